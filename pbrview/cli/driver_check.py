"""`pbrview info --check`: draws the known scenes on this driver, and times a frame."""

import statistics
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pbrview.cli.console import explain
from pbrview.cli.known_scenes import FRONT, SCENES, SIDE, KnownScene
from pbrview.formats.view import View, build_scene
from pbrview.rendering.frame import Frame
from pbrview.rendering.renderer import Renderer
from pbrview.scene.camera import Camera
from pbrview.scene.environment import Environment
from pbrview.scene.graph import Scene
from pbrview.settings import BakeSettings, RenderSettings

# MSAA and filtering keep the driver's defaults, so that the check draws as the user's pictures are drawn.
_PLAIN = RenderSettings(
    size=(SIDE, SIDE), quality="fast", tonemap="none", background="transparent", bake=BakeSettings(size=64)
)
TIMED = RenderSettings(size=(640, 360), quality="fast", bake=_PLAIN.bake)
_TIMED_FRAMES = 5


@dataclass(frozen=True)
class Outcome:
    """`drawn` and `expected` are the pair of values that differ most. With an `error`, nothing could be measured."""

    name: str
    passed: bool
    tolerance: float
    drawn: float | None = None
    expected: float | None = None
    error: str | None = None

    def __str__(self) -> str:
        detail = self.error or f"{self.drawn:.4f}, expected {self.expected:.4f} +/- {self.tolerance:.2g}"
        return f"{'ok' if self.passed else 'MISS':<4}  {self.name:<12}  {detail}"


def check_scenes(renderer: Renderer) -> Iterator[Outcome]:
    return (_check(renderer, scene) for scene in SCENES)


def _check(renderer: Renderer, scene: KnownScene) -> Outcome:
    try:
        drawn, expected = np.broadcast_arrays(*scene.measure(partial(_draw, renderer)))
    except Exception as error:  # a report on a faulty driver is worth more when it is whole
        return Outcome(scene.name, False, scene.tolerance, error=explain(error))
    if not np.isfinite(drawn).all():
        return Outcome(scene.name, False, scene.tolerance, error="the picture holds NaN or infinity")
    worst = np.argmax(np.abs(drawn - expected))
    value, right = float(drawn.flat[worst]), float(expected.flat[worst])
    return Outcome(scene.name, abs(value - right) <= scene.tolerance, scene.tolerance, value, right)


def _draw(
    renderer: Renderer,
    items: list[Any],
    camera: Camera = FRONT,
    env: Environment | None = None,
    outputs: Iterable[str] = ("hdr",),
    **settings: Any,
) -> Frame:
    renderer.configure(**vars(replace(_PLAIN, **settings)))
    return renderer.render(Scene(items), camera, env, outputs=outputs)


def frame_time(renderer: Renderer) -> float:
    """The median seconds to draw and read back the built-in scene with `TIMED`, while the camera turns."""
    renderer.configure(**vars(TIMED))
    scene, seconds = build_scene(View()), []
    for azimuth in range(1 + _TIMED_FRAMES):
        camera, start = Camera.framing(scene, TIMED.size, azimuth=azimuth), time.perf_counter()
        renderer.render(scene, camera)
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds[1:])  # the first also compiles, bakes and uploads
