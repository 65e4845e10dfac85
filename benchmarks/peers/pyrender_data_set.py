"""pyrender draws the cameras of a transforms.json, as PNGs with depth. Arguments: a job as JSON, and that file."""

import json
import sys
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.peers.job import Job
from benchmarks.peers.peer_pyrender import Renderer


def draw(job: Job, cameras: Path) -> None:
    renderer = Renderer(job)
    for index, frame in enumerate(json.loads(cameras.read_text())["frames"]):
        color, depth = renderer.color_and_depth(np.array(frame["transform_matrix"]))
        Image.fromarray(color).save(cameras.parent / f"pyrender-{index}.png")
        np.save(cameras.parent / f"pyrender-{index}.npy", depth)


if __name__ == "__main__":
    draw(Job.from_json(sys.argv[1]), Path(sys.argv[2]))
