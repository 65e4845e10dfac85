"""How load time, frame time and memory grow with ten times the triangles, nodes, lights or texels."""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from pathlib import Path

import numpy as np
from measure import SIZE, frame_seconds, report, write_model

import pbrview

_SERIES = {
    "triangles": (100_000, 1_000_000, 10_000_000),
    "nodes": (1_000, 10_000, 100_000),
    "lights": (6, 60),
    "texels": (1_600_000, 16_000_000, 160_000_000),
}
_ABOUT_TENFOLD = 12


def _measure(path: Path, quality: str) -> tuple[float, float, float]:
    """Seconds from the file to the first picture, seconds a frame, and peak megabytes."""
    env = pbrview.load_environment("studio")
    with pbrview.Renderer(SIZE, quality=quality, msaa=0, background="#000000") as renderer:
        start = time.perf_counter()
        scene = pbrview.load(path)
        camera = renderer.render(scene, None, env).camera
        load = time.perf_counter() - start
        frame = frame_seconds(renderer, scene, env, camera.eye, scene.bounds().mean(axis=0), camera.fov, frames=3)
    return load, frame, int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def _in_new_process(path: Path, quality: str) -> np.ndarray:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return np.array(pool.submit(_measure, path, quality).result())


def run() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for what, counts in _SERIES.items():
            paths = [Path(scratch) / f"{what}-{count}.gltf" for count in counts]
            for path, count in zip(paths, counts, strict=True):
                write_model(path, **({"triangles": 32} if what == "nodes" else {}) | {what: count})
            for quality in ("fast", "high"):
                _in_new_process(paths[0], quality)  # fills the caches of shaders and bakes
                figures = [_in_new_process(path, quality) for path in paths]
                for count, (small, large) in zip(counts[1:], pairwise(figures), strict=True):
                    growth = " / ".join(f"{ratio:.1f}" for ratio in large / small)
                    detail = "load / frame / memory grew {}, to {:.1f} s / {:.2f} s / {:.0f} MB".format(growth, *large)
                    report(f"{count:,} {what}, {quality}: the most growth", max(large / small), _ABOUT_TENFOLD, detail)
