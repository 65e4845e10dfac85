"""This clone over an earlier commit: a frame at `fast`, and the first picture at `high` with cold and warm caches."""

import compileall
import subprocess
import sys
import tempfile
from argparse import Namespace
from pathlib import Path

from benchmarks.measure import sized_views
from benchmarks.peers import launch
from benchmarks.report import Ratios
from benchmarks.views import ROOT, View


def _unpack(revision: str, folder: Path) -> None:
    archive = subprocess.run(["git", "archive", "--end-of-options", revision], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode:
        sys.exit(f"cannot take {revision} from git")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)


def _figures(view: View, source: Path, frames: int) -> list[float]:
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (launch.draw("pbrview", view, msaa=4, best=True, source=source, cache=Path(cache)) for _ in "12")
        fast = launch.draw("pbrview", view, frames=frames, source=source, cache=Path(cache))
    return [fast["frame_ms"], cold["first_image_s"], warm["first_image_s"]]


def run(options: Namespace) -> None:
    ratios = Ratios()
    with tempfile.TemporaryDirectory() as scratch:
        _unpack(options.against, Path(scratch))
        sources = (ROOT, Path(scratch))
        for source in sources:
            compileall.compile_dir(source / "pbrview", quiet=1)
        for view in sized_views(options):
            rounds = [[_figures(view, source, options.frames) for source in sources] for _ in range(options.rounds)]
            kind, most = ("objects", 1.25) if view.group in ("objects", "extra") else ("scenes", 3)
            measures = {"fast frame, ms": 1, f"first high, cold, {kind}, s": most, f"first high, warm, {kind}, s": most}
            for index, (measure, target) in enumerate(measures.items()):
                now, then = (min(each[side][index] for each in rounds) for side in (0, 1))
                ratios.add(measure, view.name, now / then, target, f"{now:.3g} and {then:.3g} at {options.against}")
    ratios.summarise()
