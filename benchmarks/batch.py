"""A hundred small models as one batch, and as a hundred commands."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measure import report, write_model

_MODELS = 100


def _seconds(*arguments: str | Path) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "pbrview", "render", *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def run() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        models, out = Path(scratch) / "models", Path(scratch) / "out"
        models.mkdir()
        paths = [models / f"{index}.gltf" for index in range(_MODELS)]
        for index, path in enumerate(paths):
            write_model(path, triangles=200 + 10 * index, seed=index)
        for options in (["--size=256x256"], ["--size=256x256", "--quality=fast"], []):
            _seconds(paths[0], *options, "-o", out / "warm.png")
            apart = sum(_seconds(path, *options, "-o", out / f"{path.stem}.png") for path in paths)
            together = _seconds(models, *options, f"--jobs={os.cpu_count()}", "-o", out / "{name}.png")
            what = f"batch over separate commands, {' '.join(options) or 'defaults'}"
            report(what, together / apart, 0.2, f"{together:.1f} and {apart:.1f} s")
