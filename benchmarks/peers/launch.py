"""Starts a peer's process, and returns its figures."""

import hashlib
import json
import os
import re
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.peers.job import Job
from benchmarks.pictures import read_linear
from benchmarks.views import CACHE, ROOT, View, interpreter, names, run_module, to_json

PEERS = ("occt", "filly", "pygfx", "pyrender", "open3d", "f3d")
_HERE, _WORKER = Path(__file__).parent, "benchmarks.peers.worker"

Figures = dict[str, float]  # first_image_s, peak_mb and, where frames were timed, frame_ms


def chosen_peers() -> list[str]:
    peers = names(os.environ.get("PBRVIEW_PEERS", "")) or list(PEERS)
    if unknown := set(peers) - set(PEERS):
        sys.exit(f"PBRVIEW_PEERS: no such peer: {', '.join(sorted(unknown))}; there are {', '.join(PEERS)}")
    return peers


def python_for(peer: str) -> list[str]:
    if peer == "pbrview":
        return [sys.executable]
    return [*(["xvfb-run", "-a"] if peer == "occt" else []), interpreter("PBRVIEW_PEERS_PYTHON")]


def _job(peer: str, view: View, best: bool) -> Job:
    inputs = b"".join(path.read_bytes() for path in (view.env, _HERE / f"peer_{peer}.py", _HERE / "convert.py"))
    folder = CACHE / "environments" / f"{peer}-{hashlib.sha256(inputs).hexdigest()[:16]}-{view.env_intensity}-{best}"
    return Job(peer, view, msaa=0, best=best, frames=0, prepared=folder, cache=folder, source=ROOT, output=None)


def prepared_jobs(peer: str, views: list[View], best: bool = False) -> list[Job]:
    """Converts the views' environments for the peer, but for those that an earlier run has."""
    jobs = [_job(peer, view, best) for view in views]
    waiting = {job.prepared: job for job in jobs if not (job.prepared / "done").exists()}
    if waiting and peer not in ("pbrview", "pyrender"):
        for folder, job in waiting.items():
            folder.mkdir(parents=True, exist_ok=True)
            np.save(folder / "source.npy", read_linear(job.view.env)[..., :3] * np.float32(job.view.env_intensity))
        run_module(python_for(peer), _WORKER, "prepare", *map(to_json, waiting.values()))
    return jobs


def draw(
    peer: str,
    view: View,
    *,
    msaa: int = 0,
    best: bool = False,
    frames: int = 0,
    cache: Path | None = None,
    source: Path = ROOT,
    output: Path | None = None,
) -> Figures:
    """With no `cache`, shaders and bakes start cold. Raises ChildProcessError if the peer fails."""
    (job,) = prepared_jobs(peer, [view], best)
    with tempfile.TemporaryDirectory() as empty:
        job = replace(job, msaa=msaa, frames=frames, cache=cache or Path(empty), source=source, output=output)
        printed = run_module(python_for(peer), _WORKER, "draw", to_json(job))
    return json.loads(re.findall(r"^figures: (.*)", printed, re.MULTILINE)[-1])
