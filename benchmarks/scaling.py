"""How load time, frame time and memory grow with ten times the triangles, nodes, lights or texels."""

import multiprocessing
import tempfile
import time
from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

import pbrview
from benchmarks.clocks import frame_seconds, peak_megabytes
from benchmarks.measure import drawing, narrowed, write_model
from benchmarks.report import report
from benchmarks.views import orbit

_SERIES = {
    "triangles": (100_000, 1_000_000, 10_000_000),
    "nodes": (1_000, 10_000, 100_000),
    "lights": (6, 60),
    "texels": (1_600_000, 16_000_000, 160_000_000),
}
_ABOUT_TENFOLD = 12


def _measure(path: Path, quality: str, size: tuple[int, int]) -> tuple[float, float, float]:
    """Seconds from the file to the first picture, seconds a frame, and peak megabytes."""
    env = pbrview.load_environment("studio")
    with pbrview.Renderer(size, quality=quality, msaa=0, background="#000000") as renderer:
        start = time.perf_counter()
        scene = pbrview.load(path)
        camera = renderer.render(scene, None, env).camera
        load = time.perf_counter() - start
        eye, target = tuple(camera.eye), tuple(scene.bounds().mean(axis=0))
        frame = frame_seconds(drawing(renderer, scene, env, target, camera.fov), partial(orbit, eye, target), 3)
    return load, frame, peak_megabytes()


def _in_new_process(path: Path, quality: str, size: tuple[int, int]) -> np.ndarray:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return np.array(pool.submit(_measure, path, quality, size).result())


def run(options: Namespace) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for what, series in narrowed(_SERIES, options).items():
            counts = series[: options.steps + 1]
            paths = [Path(scratch) / f"{what}-{count}.gltf" for count in counts]
            for path, count in zip(paths, counts, strict=True):
                write_model(path, **({"triangles": 32} if what == "nodes" else {}) | {what: count})
            for quality in ("fast", "high"):
                _in_new_process(paths[0], quality, options.size)  # fills the caches of shaders and bakes
                figures = [_in_new_process(path, quality, options.size) for path in paths]
                for count, (small, large) in zip(counts[1:], pairwise(figures), strict=True):
                    growth = " / ".join(f"{ratio:.1f}" for ratio in large / small)
                    detail = "load / frame / memory grew {}, to {:.1f} s / {:.2f} s / {:.0f} MB".format(growth, *large)
                    report(f"{count:,} {what}, {quality}: the most growth", max(large / small), _ABOUT_TENFOLD, detail)
