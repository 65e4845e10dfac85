"""pbrview itself, through its public interface."""

import os
from pathlib import Path

import numpy as np

import pbrview
from benchmarks.peers.job import Job
from benchmarks.views import Vector


class Renderer:
    def __init__(self, job: Job) -> None:
        os.environ["PBRVIEW_CACHE"] = str(job.cache / "pbrview")
        assert Path(pbrview.__file__).is_relative_to(job.source), f"pbrview came from {pbrview.__file__}"
        self.job = job
        self.scene = pbrview.load(job.view.model)
        self.env = pbrview.load_environment(job.view.env, intensity=job.view.env_intensity)
        self.renderer = pbrview.Renderer(
            size=job.view.size,
            msaa=job.msaa,
            tonemap="none",
            background="#000000",
            anisotropy=1,  # trilinear, as the files ask and the peers do
            quality="high" if job.best else "fast",
            shading="gltf" if job.best else "occt",
        )

    def render(self, eye: Vector) -> np.ndarray:
        camera = pbrview.Camera.look_at(eye, self.job.view.target, fov=self.job.view.fov)
        return self.renderer.render(self.scene, camera, self.env).color
