"""A catalogue picture of a model: on white, with a key light and a soft shadow.

python examples/product_shot.py MODEL shot.png
"""

import argparse

import pbrview

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("model")
parser.add_argument("output")
parser.add_argument("--width", type=int, default=1600)
parser.add_argument("--quality", default="high", help="`best` traces paths")
arguments = parser.parse_args()

size = arguments.width, arguments.width * 3 // 4
scene = pbrview.load(arguments.model, lights=False)
scene.add(pbrview.Light("directional", direction=(0.5, -1, -0.6), intensity=1.5, softness=8))
camera = pbrview.Camera.framing(scene, size, azimuth=35, elevation=20, fov=25)

frame = pbrview.render(scene, camera, "studio", size=size, quality=arguments.quality, background="#ffffff", ground=True)
frame.save(arguments.output)
