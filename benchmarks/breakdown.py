"""Where the time goes: a frame by shader, and a cold start by what the caches would save."""

import shutil
import tempfile
import time
from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import moderngl

import pbrview
from benchmarks.clocks import seconds
from benchmarks.driver_calls import driver_calls
from benchmarks.measure import drawing, sized_views
from benchmarks.peers import launch
from benchmarks.report import report
from benchmarks.views import View
from pbrview.gl.device import Gpu

_LISTED = 5


def _by_shader(gpu: Gpu, draw: Callable[[], object]) -> dict[str, float]:
    """Each draw is finished before the next, so the sum is somewhat more than a frame."""
    names = {program.glo: Path(key[1] or key[0]).stem for key, (program, _) in gpu._programs.items()}
    times: defaultdict[str, float] = defaultdict(float)
    render = gpu.render

    def timed(array: moderngl.VertexArray, *arguments: Any, **keywords: Any) -> None:
        gpu.gl.Finish()
        start = time.perf_counter()
        render(array, *arguments, **keywords)
        gpu.gl.Finish()
        times[names.get(array.program.glo, "new shaders")] += time.perf_counter() - start

    with patch.object(gpu, "render", timed):
        draw()
    return times


def _frame(view: View, quality: str, options: Namespace) -> tuple[float, str]:
    """The share of a frame that is spent in the driver, and the dearest shaders."""
    scene, env = pbrview.load(view.model), pbrview.load_environment(view.env, intensity=view.env_intensity)
    own: dict[str, Any] = {"msaa": 0} if quality == "fast" else {"msaa": options.msaa, "shading": "gltf"}
    with pbrview.Renderer(view.size, quality=quality, tonemap="none", background="#000000", **own) as renderer:
        draw = drawing(renderer, scene, env, view.target, view.fov)
        draw(view.eye)
        gpu, eyes = renderer._open_canvas().gpu, [view.orbit(frame + 1) for frame in range(options.frames)]
        with driver_calls(gpu) as calls:
            total = sum(seconds(draw, eye) for eye in eyes)
        frames = [_by_shader(gpu, partial(draw, eye)) for eye in eyes]
    least = {name: min(each[name] for each in frames) for name in list(frames[-1])}
    dearest = sorted(least, key=least.__getitem__, reverse=True)[:_LISTED]
    listed = ", ".join(f"{name} {1000 * least[name]:.1f}" for name in dearest)
    return calls.seconds / total, f"of {1000 * total / len(eyes):.1f} ms; {listed}"


def _start(view: View, quality: str, options: Namespace) -> tuple[float, str]:
    """The share of a cold start that the driver's cache of compiled shaders saves."""
    is_high, rounds = quality == "high", []

    def first_picture(cache: str) -> float:
        figures = launch.draw("pbrview", view, msaa=options.msaa * is_high, best=is_high, cache=Path(cache))
        return figures["first_image_s"]

    for _ in range(options.rounds):
        with tempfile.TemporaryDirectory() as cache:
            cold = first_picture(cache)
            shutil.rmtree(Path(cache, "pbrview"), ignore_errors=True)
            rounds.append((cold, first_picture(cache), first_picture(cache)))
    cold, compiled, baked = map(min, zip(*rounds, strict=True))
    return 1 - compiled / cold, f"of {cold:.2f} s; {compiled:.2f} with shaders cached, {baked:.2f} with bakes too"


def run(options: Namespace) -> None:
    for view in sized_views(options):
        for quality in ("fast", "high"):
            for measure, split in (("frame in the driver", _frame), ("cold start in its compiler", _start)):
                share, detail = split(view, quality, options)
                report(f"{view.name}: {quality} {measure}", share, None, detail)
