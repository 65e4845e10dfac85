"""Pictures of a model from random directions and under random light, each with its depth, object ids and labels.

python examples/labelled_data_set.py MODEL folder
"""

import argparse
import json
from pathlib import Path

import numpy as np

import pbrview

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("model")
parser.add_argument("folder", type=Path)
parser.add_argument("--count", type=int, default=20)
parser.add_argument("--side", type=int, default=512)
arguments = parser.parse_args()

size, random = (arguments.side, arguments.side), np.random.default_rng(0)
scene = pbrview.load(arguments.model)

with pbrview.Renderer(size) as renderer:
    for index in range(arguments.count):
        camera = pbrview.Camera.framing(scene, size, azimuth=random.uniform(0, 360), elevation=random.uniform(5, 60))
        env = pbrview.load_environment("studio", intensity=random.uniform(0.5, 1.5), rotation=random.uniform(0, 360))
        frame = renderer.render(scene, camera, env, outputs=["depth", "ids"])

        stem = arguments.folder / f"{index:04}"
        frame.save(f"{stem}.png")
        frame.save(f"{stem}_depth.npy", "depth")
        frame.save(f"{stem}_ids.png", "ids")

        objects = []
        for number in np.unique(frame.ids[frame.ids > 0]).tolist():
            rows, columns = np.nonzero(frame.ids == number)
            box = [int(edge) for edge in (columns.min(), rows.min(), columns.max(), rows.max())]
            objects.append({"id": number, "name": scene.nodes[number - 1].name, "box": box})
        intrinsics, extrinsics = camera.to_opencv(size)
        labels = {"intrinsics": intrinsics.tolist(), "extrinsics": extrinsics.tolist(), "objects": objects}
        Path(f"{stem}.json").write_text(json.dumps(labels, indent=2))
