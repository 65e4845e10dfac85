"""Many views of one model as PNGs with depth, from the start of the process to its end, over pyrender."""

import sys
import tempfile
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from benchmarks.clocks import seconds
from benchmarks.peers import launch
from benchmarks.report import Ratios
from benchmarks.views import View, chosen, run_module, to_json

_SIDE, _MODEL = 512, "damaged_helmet"


def _times(view: View, count: int) -> tuple[float, float]:
    """pyrender draws the cameras that pbrview chose. It always takes 4 samples a pixel."""
    (job,) = launch.prepared_jobs("pyrender", [replace(view, size=(_SIDE, _SIDE))])
    with tempfile.TemporaryDirectory() as scratch:
        flags = [f"--views={count}", f"--size={_SIDE}", f"--fov={view.fov}", f"--env={view.env}", "--quality=fast"]
        flags += ["--msaa=4", "--anisotropy=1", "--background=#000000"]
        flags += ["-o", f"{scratch}/{{frame}}.png", f"--save=depth={scratch}/{{frame}}.npy"]
        ours = seconds(run_module, [sys.executable], "pbrview", "render", str(view.model), *flags)
        arguments = ("benchmarks.peers.pyrender_data_set", to_json(job), f"{scratch}/transforms.json")
        theirs = seconds(run_module, launch.python_for("pyrender"), *arguments)
        assert all(len(list(Path(scratch).glob(files))) == 2 * count for files in ("*.png", "*.npy"))
    return ours, theirs


def run(options: Namespace) -> None:
    ratios, count, views = Ratios(), options.count, chosen(options)
    if not options.only:
        views = [view for view in views if view.name == _MODEL] or views[:1]
    for view in views:
        _times(view, 2)  # fills the caches of shaders and bakes
        ours, theirs = map(min, zip(*(_times(view, count) for _ in range(options.rounds)), strict=True))
        ratios.add(f"{count} views over pyrender", view.name, ours / theirs, 0.4, f"{ours:.1f} and {theirs:.1f} s")
    ratios.summarise()
