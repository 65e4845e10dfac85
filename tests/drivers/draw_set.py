"""Prints the driver and its misses among the known scenes, and saves a scene with a little of everything."""

import json
import sys
from pathlib import Path

import moderngl
import numpy as np
from scenes import box, floor, paint, quad, sphere, texel, unlit
from splat_files import random_splats, splat_model

from pbrview import BakeSettings, Camera, Light, Mesh, Renderer, Scene, Texture, load
from pbrview.cli.driver_check import check_scenes

create_context = moderngl.create_context


def with_16_units(*arguments, **named):
    """moderngl makes and changes textures on the last unit. Mesa has 32, but on macOS it is one that programs use."""
    ctx = create_context(*arguments, **named)
    ctx.default_texture_unit = 15
    return ctx


moderngl.create_context = with_16_units

checks = np.indices((8, 8)).sum(axis=0) % 2
cutout = np.dstack([np.full((8, 8, 3), 200), 255 * checks]).astype(np.uint8)
slots = ["base_color", "metallic_roughness", "normal", "emissive", "specular", "specular_color", "sheen_color"]
slots += ["clearcoat", "clearcoat_roughness", "clearcoat_normal"]
maps = {f"{slot}_texture": texel(128, 128 + index, 255) for index, slot in enumerate(slots)}
layered = paint(sheen_color=(0.2, 0.2, 0.2), clearcoat=1, emissive=(0.2, 0, 0), specular=0.9, **maps)
scene = Scene(
    [
        floor(paint(base_color_texture=Texture((120 + 100 * checks).astype(np.uint8))), 3, (0, -0.5, 0)),
        sphere(paint((0.9, 0.6, 0.2), 1, 0.1), 0.5, (-1.1, 0, 0), rings=8),
        quad(layered, 0.4, (-1, 0.9, -1)),
        sphere(paint(roughness=0, transmission=1, thickness=1), 0.5, (1.1, 0, 0.5), rings=8),
        box(paint((0.1, 0.2, 0.8), emissive=(0.3, 0, 0)), 0.4, (0, -0.1, -0.5)),
        quad(unlit((0, 1, 0), alpha=0.5, alpha_mode="blend"), 0.4, (-0.4, 0, 1)),
        quad(paint(base_color_texture=cutout, alpha_mode="mask", double_sided=True), 0.5, (1, 0.6, -1)),
        Mesh(np.linspace((-2, 0, 0), (-2, 1, 0), 5), np.arange(5)[:, None], material=unlit((1, 0, 0))),
        Light("point", position=(0, 2, 1), intensity=4),
    ]
)
splat_model(random_splats(40, 1)).save(cloud := Path(sys.argv[1]).with_suffix(".glb"))
scene.add(load(cloud), translation=(0, 0.9, 0), scale=0.3)
camera = Camera.look_at((0.5, 1.5, 4.5), (0, 0, 0))

with Renderer(size=(96, 64), msaa=4, passes=4, ground=True, bake=BakeSettings(size=64)) as renderer:
    pictures = {}
    for quality in ("fast", "high", "best"):
        renderer.configure(quality=quality)
        pictures[quality] = renderer.render(scene, camera, "sunny").color
    np.savez(sys.argv[1], **pictures)
    misses = [str(outcome) for outcome in check_scenes(renderer) if not outcome.passed]
    print(json.dumps({"device": renderer.device, "misses": misses}))
