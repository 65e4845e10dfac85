"""What a moving camera or a slider costs."""

import json
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import moderngl
import numpy as np
from measure import SHARED, SIZE, frame_seconds, report, write_model

import pbrview
from pbrview.gl.target import RenderTarget

_ROUNDS = 3


def _qualities() -> None:
    """The floor is the same triangles, unlit and with no textures."""
    cases = json.loads((SHARED / "fidelity" / "cases.json").read_text())
    for name, case in cases.items():
        scene, bare = (pbrview.load(SHARED / "samples" / case["model"]) for _ in range(2))
        for node in bare.nodes:
            for mesh in node.meshes:
                mesh.material = pbrview.Material(unlit=True, double_sided=mesh.material.double_sided)
        env = pbrview.load_environment(SHARED / "samples" / case["env"], intensity=case["env_intensity"])
        view = (env, np.array(case["eye"]), np.array(case["target"]), case["fov"])
        options: dict[str, Any] = {"msaa": 0, "shading": "gltf", "tonemap": "none", "background": "#000000"}
        with (
            pbrview.Renderer(SIZE, quality="fast", **options) as floor,
            pbrview.Renderer(SIZE, quality="fast", **options) as fast,
            pbrview.Renderer(SIZE, quality="high", **options) as high,
        ):
            jobs = ((floor, bare), (fast, scene), (high, scene))
            rounds = [[frame_seconds(renderer, shown, *view) for renderer, shown in jobs] for _ in range(_ROUNDS)]
        floor_ms, fast_ms, high_ms = np.median(rounds, axis=0) * 1000
        report(f"{name}: fast frame over the floor", fast_ms / floor_ms, None, f"{fast_ms:.0f} and {floor_ms:.0f} ms")
        report(f"{name}: high frame over fast", high_ms / fast_ms, 2, f"{high_ms:.0f} and {fast_ms:.0f} ms")


@contextmanager
def _driver_clock() -> Iterator[list[float]]:
    """The seconds spent in draw calls and in waiting for pixels, where a software driver does its work."""
    spent = [0.0]

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*arguments: Any, **keywords: Any) -> Any:
            start = time.perf_counter()
            result = function(*arguments, **keywords)
            spent[0] += time.perf_counter() - start
            return result

        return wrapper

    with (
        patch.object(moderngl.VertexArray, "render", timed(moderngl.VertexArray.render)),
        patch.object(RenderTarget, "read", timed(RenderTarget.read)),
    ):
        yield spent


def _many_nodes(env: pbrview.Environment) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        write_model(Path(scratch) / "many.gltf", triangles=32, nodes=10_000)
        scene = pbrview.load(Path(scratch) / "many.gltf")
    for quality in ("fast", "high"):
        with pbrview.Renderer((160, 90), quality=quality, msaa=0) as renderer:
            renderer.render(scene, None, env)
            times = []
            for frame in range(20):
                with _driver_clock() as spent:
                    start = time.perf_counter()
                    renderer.render(scene, pbrview.Camera.look_at((frame, 10, 70), (0, 0, 0)), env)
                    times.append(time.perf_counter() - start - spent[0])
        report(f"10,000 nodes, {quality}: ms of Python a frame", float(np.median(times)) * 1000, 5)


def _sliders(env: pbrview.Environment) -> None:
    from pbrview.formats.builtin import default_scene

    scene = default_scene()
    with pbrview.Renderer((160, 90)) as renderer:
        renderer.render(scene, None, env)
        stage = renderer._open_canvas().stage
        before = np.array([stage.gpu.compiles, stage.bakes.count])
        for value in np.linspace(0, 1, 6):
            scene.materials[0].roughness = value
            renderer.configure(metallic=value, exposure=value)
            renderer.render(scene, None, replace(env, rotation=90 * value, intensity=value))
        after = np.array([stage.gpu.compiles, stage.bakes.count])
    report("sliders and rotation: compiles and bakes", float((after - before).sum()), 0)


def run() -> None:
    env = pbrview.load_environment("studio")
    _many_nodes(env)
    _sliders(env)
    _qualities()
