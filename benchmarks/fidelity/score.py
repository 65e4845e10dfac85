"""Scores renderers against path-traced references: `python -m benchmarks.fidelity.score`. Lower is better.

The figure is the mean FLIP error over the pixels that the model covers, on black, after clamping to [0, 1] and sRGB
encoding. Beside it are the seconds from the files to the picture.
"""

import argparse
import json
import re
import shutil
import statistics
import sys
import tempfile
import time
from itertools import groupby
from pathlib import Path
from typing import Any

import flip_evaluator
import numpy as np
from PIL import Image

import pbrview
from benchmarks import views
from benchmarks.peers import launch
from benchmarks.pictures import read_linear
from benchmarks.views import View
from pbrview.formats.pixels import linear_to_srgb

_QUALITIES = ("fast", "high", "best")
_BLENDER = r"eevee|cycles:[1-9]\d*"
_PEER = rf"({'|'.join(launch.PEERS)})(:msaa|:best)?"
_IMAGES = "images:"

Score = tuple[float, float]  # the error and the seconds


def _display(linear: np.ndarray) -> np.ndarray:
    return linear_to_srgb(np.clip(linear[..., :3], 0, 1))


def _read_display(path: Path) -> np.ndarray:
    """sRGB in [0, 1], over black."""
    if path.suffix == ".exr":
        return _display(read_linear(path))
    rgba = np.asarray(Image.open(path).convert("RGBA"), np.float32) / 255
    return rgba[..., :3] * rgba[..., 3:] ** (1 / 2.2)


def _blender(view: View, engine: str, output: Path) -> float:
    python = views.interpreter("PBRVIEW_BLENDER_PYTHON")
    printed = views.run_module([python], "benchmarks.fidelity.blender", views.to_json(view), engine, str(output))
    return float(re.findall(r"^seconds: (\S+)", printed, re.MULTILINE)[-1])


def _reference(view: View, scratch: Path) -> np.ndarray:
    if not view.reference.exists():
        print(f"path-tracing {view.reference}", file=sys.stderr)
        try:
            _blender(view, "reference", scratch / "reference.exr")
        except ChildProcessError as error:
            sys.exit(f"Blender failed: {error}. PBRVIEW_BLENDER_PYTHON must name an interpreter that has bpy.")
        view.reference.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(scratch / "reference.exr", view.reference)
    return read_linear(view.reference)


def _draw(view: View, renderer: str, settings: dict[str, Any], scratch: Path) -> tuple[np.ndarray, float]:
    """The picture as it is displayed, and the seconds."""
    if renderer in _QUALITIES:
        start = time.perf_counter()
        env = pbrview.load_environment(view.env, intensity=view.env_intensity)
        camera = pbrview.Camera.look_at(view.eye, view.target, view.fov)
        settings = settings | {"size": view.size, "quality": renderer, "background": "transparent"}
        frame = pbrview.render(view.model, camera, env, outputs=["hdr"], **settings)
        return _display(frame.hdr), time.perf_counter() - start
    if renderer.startswith(_IMAGES):
        path = Path(renderer.removeprefix(_IMAGES), f"{view.name}.png")
        path, seconds = path if path.exists() else path.with_suffix(".exr"), 0.0
    elif re.fullmatch(_BLENDER, renderer):
        seconds = _blender(view, renderer, path := scratch / "blender.exr")
    else:
        (peer, _, mode), path = renderer.partition(":"), scratch / "peer.png"
        seconds = launch.draw(peer, view, msaa=4 * (mode == "msaa"), best=mode == "best", output=path)["first_image_s"]
    return _read_display(path), seconds


def _score(view: View, options: argparse.Namespace, scratch: Path) -> dict[str, Score]:
    reference = _reference(view, scratch)
    truth, settings = _display(reference), {"shading": options.shading, **options.settings}
    scores, rows = {}, []
    for renderer in options.renderers:
        try:
            picture, seconds = _draw(view, renderer, settings, scratch)
        except OSError as failure:
            print(f"{renderer} failed on {view.name}: {failure}", file=sys.stderr)
            continue
        pair = [np.ascontiguousarray(each, np.float32) for each in (truth, picture)]
        error = flip_evaluator.evaluate(*pair, "LDR", applyMagma=False)[0]
        scores[renderer] = float(error[reference[..., 3] > 0.5].mean()), seconds
        rows.append(np.hstack([*pair, np.repeat(error, 3, axis=2)]))
    if options.sheets and rows:
        options.sheets.mkdir(parents=True, exist_ok=True)
        Image.fromarray(np.rint(np.vstack(rows) * 255).astype(np.uint8)).save(options.sheets / f"{view.name}.png")
    return scores


def _print_row(name: str, renderers: list[str], scores: dict[str, Score]) -> None:
    cells = ("{:.3f} {:5.1f} s".format(*scores[each]) if each in scores else "failed" for each in renderers)
    print(f"{name:18}" + "".join(f"{cell:>16}" for cell in cells), flush=True)


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    views.add_arguments(parser, "objects,scenes")
    kinds = "fast, high, best, eevee, cycles:SAMPLES, PEER, PEER:msaa, PEER:best or images:FOLDER; default high"
    parser.add_argument("--with", dest="renderers", type=views.names, default="high", help=kinds)
    parser.add_argument("--shading", choices=("gltf", "occt"), default="gltf", help="pbrview's; default gltf")
    parser.add_argument("--settings", type=json.loads, default={}, metavar="JSON", help="more of RenderSettings")
    parser.add_argument("--sheets", type=Path, help="a folder for pictures of reference | render | error")
    options = parser.parse_args()
    for renderer in options.renderers:
        if not re.fullmatch("|".join([*_QUALITIES, _BLENDER, _PEER, f"{_IMAGES}.+"]), renderer):
            parser.error(f"no such renderer: {renderer}")
    return options


def main() -> None:
    options = _parse()
    with tempfile.TemporaryDirectory() as scratch:
        for group, members in groupby(views.chosen(options), lambda view: view.group):
            print(f"\n{group:18}" + "".join(f"{each[-15:]:>16}" for each in options.renderers), flush=True)
            rows = []
            for view in members:
                rows.append(_score(view, options, Path(scratch)))
                _print_row(view.name, options.renderers, rows[-1])
            means = {}
            for renderer in options.renderers:
                if scores := [row[renderer] for row in rows if renderer in row]:
                    errors, seconds = zip(*scores, strict=True)
                    means[renderer] = statistics.mean(errors), statistics.mean(seconds)
            _print_row("mean", options.renderers, means)


if __name__ == "__main__":
    main()
