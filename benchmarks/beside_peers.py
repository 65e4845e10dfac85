"""pbrview against six other renderers, each in its own process, through the peers' own timing script."""

import json
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from measure import SHARED, SIZE, report

PEERS = os.environ.get("PBRVIEW_PEERS", "occt,filly,pygfx,pyrender,open3d,f3d").split(",")
CASES = ("damaged_helmet", "flight_helmet", "engine")
# A machine's speed drifts, so pbrview and its closest rivals take turns, and each one's best run counts. A round is
# done again if a virtual machine's host took more than a little of its time.
ROUNDS, MOST_ROUNDS, MOST_STOLEN = 3, 8, 0.03

Figures = dict[str, float]


def _run(peer: str, case: str, *flags: str, frames: int) -> Figures | None:
    with tempfile.TemporaryDirectory() as scratch:
        command = [*(["xvfb-run", "-a"] if peer == "occt" else []), sys.executable, str(SHARED / "peers" / "run.py")]
        command += [peer, case, "--size={}x{}".format(*SIZE), f"--frames={frames}", *flags]
        done = subprocess.run([*command, "-o", str(Path(scratch) / "out.png")], capture_output=True, text=True)
    if done.returncode:
        print(f"{peer} failed on {case}: {done.stderr.strip().splitlines()[-1:]}", file=sys.stderr)
        return None
    return json.loads(done.stdout.splitlines()[-1])


def _ticks() -> np.ndarray:
    """Linux's counts of processor time by use. The last is what was stolen."""
    return np.array(Path("/proc/stat").read_text().split()[1:9], np.int64)


def _compare(case: str, flags: list[str], own_flags: list[str], targets: dict[str, tuple[str, float]]) -> None:
    """`targets` gives each measure a name and the most that our ratio to the best peer may be."""
    runs: defaultdict[str, list[Figures]] = defaultdict(list)
    timed = "frame_ms" in targets
    for peer in PEERS:
        if figures := _run(peer, case, *flags, frames=3 if timed else 0):
            runs[peer].append(figures)
    if not runs:
        sys.exit("no peer could be run; see docs/performance.md")
    rivals: set[str] = set()
    for key in targets.keys() - {"peak_mb"}:  # memory does not drift
        quickest = min(each[0][key] for each in runs.values())
        rivals |= {peer for peer, each in runs.items() if each[0][key] < 1.3 * quickest}
    calm = 0
    for _ in range(MOST_ROUNDS):
        before = _ticks()
        for peer in (*sorted(rivals), "pbrview"):
            if figures := _run(peer, case, *flags, *(own_flags if peer == "pbrview" else []), frames=9 * timed):
                runs[peer].append(figures)
        spent = _ticks() - before
        if (calm := calm + int(spent[-1] < MOST_STOLEN * spent.sum())) == ROUNDS:
            break
    for key, (name, most) in targets.items():
        least = {peer: min(run[key] for run in each) for peer, each in runs.items()}
        best = min(value for peer, value in least.items() if peer != "pbrview")
        figures_text = ", ".join(f"{peer} {value:.4g}" for peer, value in sorted(least.items(), key=lambda x: x[1]))
        report(f"{case}: {name}", least["pbrview"] / best, most, f"{figures_text}; {calm} calm rounds")


def run() -> None:
    for case in CASES:
        # The cold runs come first. They use caches of their own, so one more run of each fills the warm ones.
        _compare(case, ["--cold"], [], {"first_image_s": ("first image, cold, s", 0.6)})
        for peer in (*PEERS, "pbrview"):
            _run(peer, case, frames=0)
        warm = {"frame_ms": ("fast frame, ms", 0.5), "first_image_s": ("first image, warm, s", 0.6)}
        _compare(case, [], [], warm | {"peak_mb": ("peak memory, MB", 1)})
        _compare(case, ["--best"], ["--msaa=4"], {"frame_ms": ("high frame with MSAA, against --best, ms", 1)})
