"""Filament, through the filly bindings, over EGL."""

import filly
import numpy as np

from benchmarks.peers.convert import read_environment, spread_highlights, write_hdr
from benchmarks.peers.job import Job
from benchmarks.views import Vector


def prepare(job: Job) -> None:
    environment = read_environment(job)
    write_hdr(job.prepared / "env.hdr", spread_highlights(environment, ceiling=512, degrees=1))


class Renderer:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.renderer = filly.Renderer()
        self.scene = scene = self.renderer.create_scene()
        self.model = scene.load(str(job.view.model))
        scene.camera = self.renderer.create_camera()
        scene.camera.set_perspective(fov_y_deg=job.view.fov, near=job.view.clip[0], far=job.view.clip[1])
        scene.environment = self.renderer.load_environment(str(job.prepared / "env.hdr"))
        scene.environment_intensity = 1.2 * 2**scene.camera.exposure  # undoes the camera's exposure
        scene.environment_rotation_deg = 90
        scene.msaa = 4 if job.msaa or job.best else 1
        scene.ssao = job.best
        self.target = self.renderer.create_render_target(width=job.view.size[0], height=job.view.size[1])

    def render(self, eye: Vector) -> np.ndarray:
        self.scene.camera.position = eye
        self.scene.camera.look_at(self.job.view.target)
        self.renderer.render(self.scene, self.target)
        return self.target.read()
