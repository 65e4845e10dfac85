"""The process in which a peer draws. Arguments: `prepare` or `draw`, and jobs as JSON. It prints its figures last.

Each `peer_NAME.py` has a class `Renderer`. It may have `prepare(job)`, which converts the environment, and
`to_srgb(job, image)`, which undoes the peer's own encoding. Neither is timed.
"""

import importlib
import json
import os
import sys
import time
from types import ModuleType

import numpy as np

from benchmarks.clocks import frame_seconds, peak_megabytes
from benchmarks.peers.job import Job


def _adapter(job: Job) -> ModuleType:
    return importlib.import_module(f"benchmarks.peers.peer_{job.peer}")


def prepare(job: Job) -> None:
    if hasattr(peer := _adapter(job), "prepare"):
        peer.prepare(job)
    (job.prepared / "source.npy").unlink()
    (job.prepared / "done").touch()


def draw(job: Job) -> None:
    os.environ["MESA_SHADER_CACHE_DIR"] = str(job.cache)
    if job.peer == "pbrview":
        sys.path.insert(0, str(job.source))
    start = time.perf_counter()
    peer = _adapter(job)
    renderer = peer.Renderer(job)
    image = renderer.render(job.view.eye).copy()
    figures = {"first_image_s": time.perf_counter() - start}
    if job.frames:
        figures["frame_ms"] = 1000 * frame_seconds(renderer.render, job.view.orbit, job.frames)
    figures["peak_mb"] = peak_megabytes()
    if job.output:
        from PIL import Image  # only now, so that it counts for the peers that use it and for no other

        image = peer.to_srgb(job, image) if hasattr(peer, "to_srgb") else image
        Image.fromarray(np.ascontiguousarray(image[..., :3])).save(job.output)
    print(f"\nfigures: {json.dumps(figures)}", flush=True)


if __name__ == "__main__":
    for text in sys.argv[2:]:
        {"prepare": prepare, "draw": draw}[sys.argv[1]](Job.from_json(text))
