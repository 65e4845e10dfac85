"""pygfx (wgpu over Vulkan)."""

import math

import numpy as np
import pygfx
from rendercanvas import offscreen

from benchmarks.peers.convert import cube_faces, encode_srgb, read_environment, spread_highlights
from benchmarks.peers.job import Job
from benchmarks.views import Vector

SIDE = 256


def prepare(job: Job) -> None:
    """pygfx mirrors X when it samples a cube map, and decodes even float texels as sRGB."""
    faces = cube_faces(spread_highlights(read_environment(job)), SIDE, axes=((-1, 0, 0), (0, 1, 0), (0, 0, 1)))
    encoded = encode_srgb(faces)
    np.save(job.prepared / "env.npy", np.concatenate([encoded, np.ones_like(faces[..., :1])], -1).astype("f2"))


class Renderer:
    def __init__(self, job: Job) -> None:
        self.job = job
        faces = np.load(job.prepared / "env.npy")
        self.scene = pygfx.Scene(pygfx.Texture(faces, dim=2, size=(SIDE, SIDE, 6), generate_mipmaps=True))
        self.scene.add(pygfx.load_gltf(job.view.model, quiet=True).scene)
        self.camera = pygfx.PerspectiveCamera(depth_range=job.view.clip)
        self.canvas = offscreen.RenderCanvas(size=job.view.size, pixel_ratio=1)
        self.renderer = pygfx.WgpuRenderer(
            self.canvas,
            pixel_scale=2 if job.best else 1,
            pixel_filter="mitchell" if job.best else "nearest",
            ppaa="ddaa" if job.best or job.msaa else "none",
        )
        self.canvas.request_draw(lambda: self.renderer.render(self.scene, self.camera))
        # pygfx's field of view spans the mean of the width and the height.
        width, height = job.view.size
        stretch = (width + height) / (2 * height)
        self.camera.fov = math.degrees(2 * math.atan(math.tan(math.radians(job.view.fov / 2)) * stretch))
        self.camera.aspect = width / height

    def render(self, eye: Vector) -> np.ndarray:
        self.camera.local.position = eye
        self.camera.look_at(self.job.view.target)
        return np.asarray(self.canvas.draw())
