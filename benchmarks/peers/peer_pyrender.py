"""pyrender over EGL. It has no image-based lighting, so it is for timing only."""

import math
import os

import numpy as np

os.environ.setdefault("PYOPENGL_PLATFORM", "egl")
import pyrender
import trimesh

from benchmarks.peers.convert import gamma_to_srgb
from benchmarks.peers.job import Job
from benchmarks.views import Vector

LIGHTS = {(1, 2, 2): 2.0, (-2, 0.5, 1): 1.0, (0, 1, -2): 1.0}  # direction towards the light: intensity


def to_srgb(job: Job, image: np.ndarray) -> np.ndarray:
    return gamma_to_srgb(image, 2.2)


def look_at(eye: Vector, target: Vector) -> np.ndarray:
    back = np.subtract(eye, target)
    right = np.cross((0, 1, 0), back)
    axes = np.array([right, np.cross(back, right), back], float)
    pose = np.eye(4)
    pose[:3, :3] = (axes / np.linalg.norm(axes, axis=1, keepdims=True)).T
    pose[:3, 3] = eye
    return pose


class Renderer:
    def __init__(self, job: Job) -> None:
        self.job = job
        model = trimesh.load(job.view.model, force="scene", process=False)
        self.scene = pyrender.Scene.from_trimesh_scene(model, bg_color=(0.0, 0.0, 0.0, 0.0))
        for direction, intensity in LIGHTS.items():
            self.scene.add(pyrender.DirectionalLight(intensity=intensity), pose=look_at(direction, (0, 0, 0)))
        self.camera = self.scene.add(pyrender.PerspectiveCamera(math.radians(job.view.fov), *job.view.clip))
        self.renderer = pyrender.OffscreenRenderer(*job.view.size)

    def render(self, eye: Vector) -> np.ndarray:
        return self.color_and_depth(look_at(eye, self.job.view.target))[0]

    def color_and_depth(self, pose: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        self.scene.set_pose(self.camera, pose)
        return self.renderer.render(self.scene)
