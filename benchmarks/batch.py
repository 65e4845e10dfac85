"""Many small models as one batch, and as a command for each. `--only` takes the names of the settings."""

import os
import statistics
import sys
import tempfile
from argparse import Namespace
from pathlib import Path

from benchmarks.clocks import seconds
from benchmarks.measure import narrowed, write_model
from benchmarks.report import report
from benchmarks.views import run_module

_SETTINGS = {"small_fast": ["--size=256x256", "--quality=fast"], "small": ["--size=256x256"], "defaults": []}
_COMMANDS = 5  # that are timed, evenly spread over the models


def _seconds(*arguments: str | Path) -> float:
    return seconds(run_module, [sys.executable], "pbrview", "render", *map(str, arguments))


def run(options: Namespace) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        models, out = Path(scratch) / "models", Path(scratch) / "out"
        models.mkdir()
        paths = [models / f"{index}.gltf" for index in range(options.count)]
        for index, path in enumerate(paths):
            write_model(path, triangles=200 + 10 * index, seed=index)
        stride = max(len(paths) // _COMMANDS, 1)
        for name, flags in narrowed(_SETTINGS, options).items():
            _seconds(paths[0], *flags, "-o", out / "warm.png")
            each = [_seconds(path, *flags, "-o", out / "one.png") for path in paths[stride // 2 :: stride]]
            apart = statistics.mean(each) * len(paths)
            together = _seconds(models, *flags, f"--jobs={os.cpu_count()}", "-o", out / "{name}.png")
            report(f"batch over separate commands, {name}", together / apart, 0.2, f"{together:.1f} and {apart:.1f} s")
