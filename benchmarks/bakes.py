"""Prints bake time and error with each of the three optimisations on and off: `python -m benchmarks.bakes [ENV]`."""

import argparse
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.views import ROOT
from pbrview import BakeSettings, load_environment
from pbrview.gl.context import Context
from pbrview.gl.device import Gpu
from pbrview.ibl.bake import bake_environment
from pbrview.scene.environment import Panorama
from pbrview.steps import finish

sys.path.insert(0, str(ROOT / "tests"))
from reference import sphere

OFF: dict[str, dict[str, Any]] = {
    "Smaller levels": {"smaller_levels": False},
    "Fewer samples": {"u": 1.0},
    "LOD-biased fetch": {"lod_fetch": False},
}
ROWS = [(), *((name,) for name in OFF), tuple(OFF)]


def filtered(level: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """A cube read bilinearly, as a shader reads it, so that a smaller level's coarseness counts as error."""
    side = level.shape[1]
    axes = sphere.cube(2)[0] * np.sqrt(1.5)  # texel centres on the faces of the cube from -1 to 1
    forward, right, down = axes.mean(axis=(1, 2)), axes[:, 0, 1] - axes[:, 0, 0], axes[:, 1, 0] - axes[:, 0, 0]

    def locate(rays: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        face = np.argmax(rays @ forward.T, axis=1)
        depth, s, t = ((rays * axis[face]).sum(axis=1) for axis in (forward, right, down))
        return face, (s / depth + 1) / 2 * side - 0.5, (t / depth + 1) / 2 * side - 0.5

    face, x, y = locate(directions)
    total = np.zeros((len(directions), 3))
    for column, row in [(np.floor(x) + i, np.floor(y) + j) for i in (0, 1) for j in (0, 1)]:
        s, t = ((index[:, None] + 0.5) / side * 2 - 1 for index in (column, row))
        # A texel beyond the face's edge is found again on the next face.
        other, *place = locate(forward[face] + s * right[face] + t * down[face])
        i, j = (np.clip(np.rint(index), 0, side - 1).astype(int) for index in place)
        total += level[other, j, i, :3] * ((1 - abs(x - column)) * (1 - abs(y - row)))[:, None]
    return total


def timed_bake(gpu: Gpu, panorama: Panorama, settings: BakeSettings) -> tuple[float, list[np.ndarray]]:
    with gpu.working():
        start = time.perf_counter()
        levels = finish(bake_environment(gpu, panorama, settings)).levels
        return time.perf_counter() - start, levels


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("env", nargs="?", default="studio", help="a file or a built-in name")
    parser.add_argument("--size", type=int, default=BakeSettings().size, help="of the cube")
    parser.add_argument("--directions", type=int, default=500, help="at which the error is taken")
    parser.add_argument("--runs", type=int, default=3, help="the quickest counts")
    options = parser.parse_args()

    panorama, defaults = load_environment(options.env).radiance, BakeSettings(size=options.size)
    directions = sphere.unit(np.random.default_rng(0).normal(size=(options.directions, 3)))
    roughnesses = np.linspace(0, 1, defaults.levels)[1:]
    exact = [sphere.prefiltered(panorama.pixels, directions, r) for r in roughnesses]
    context = Context.create()
    gpu = Gpu(context)
    timed_bake(gpu, panorama, replace(defaults, size=32))  # compiles the shaders

    print(f"{Path(options.env).name}, a cube of {options.size} texels, {context.description}\n")
    columns = [*OFF, "Bake, s", *(f"Error at r = {r:g}" for r in roughnesses)]
    print("| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|")
    for off in ROWS:
        settings = replace(defaults, **{field: value for name in off for field, value in OFF[name].items()})
        seconds, levels = min((timed_bake(gpu, panorama, settings) for _ in range(options.runs)), key=lambda r: r[0])
        errors = [np.abs(filtered(a, directions) - b).mean() / b.mean() for a, b in zip(levels[1:], exact, strict=True)]
        cells = [*("off" if name in off else "on" for name in OFF), f"{seconds:.2f}", *(f"{e:.1%}" for e in errors)]
        print("| " + " | ".join(cells) + " |", flush=True)
    context.close()


if __name__ == "__main__":
    main()
