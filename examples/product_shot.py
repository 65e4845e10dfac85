"""A catalogue picture of a model: on white, under a softbox, through a real lens.

python examples/product_shot.py MODEL shot.png
"""

import argparse
from dataclasses import replace

import numpy as np

import pbrview

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("model")
parser.add_argument("output")
parser.add_argument("--width", type=int, default=1600)
parser.add_argument("--quality", default="high", help="`best` traces paths")
parser.add_argument("--refine", type=int, default=32, help="frames to average")
arguments = parser.parse_args()

size = arguments.width, arguments.width * 3 // 4
scene = pbrview.load(arguments.model, lights=False)
low, high = scene.bounds()
centre, reach = (low + high) / 2, float(np.linalg.norm(high - low))

away = np.array([-0.5, 1, 0.6]) * reach
scene.add(pbrview.Light("area", position=centre + away, direction=-away, size=(reach, 0.7 * reach), intensity=4))
camera = pbrview.Camera.framing(scene, size, azimuth=35, elevation=20, fov=25)
depth = pbrview.render(scene, camera, None, size=(64, 48), quality="fast", outputs=["depth"]).depth
camera = replace(camera, aperture=reach / 60, focus=float(np.quantile(depth[depth > 0], 0.3)))  # on its front

studio = {"background": "#ffffff", "ground": True, "refine": arguments.refine}
pbrview.render(scene, camera, "studio", size=size, quality=arguments.quality, **studio).save(arguments.output)
