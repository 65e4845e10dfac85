"""F3D (VTK) over EGL."""

import f3d
import numpy as np

from benchmarks.peers.convert import gamma_to_srgb, read_environment, write_hdr
from benchmarks.peers.job import Job
from benchmarks.views import Vector


def prepare(job: Job) -> None:
    write_hdr(job.prepared / "env.hdr", read_environment(job))


def to_srgb(job: Job, image: np.ndarray) -> np.ndarray:
    return gamma_to_srgb(image, 2.2)


class Renderer:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.engine = f3d.Engine.create_egl()
        self.engine.cache_path = job.cache / "f3d"
        self.engine.options.update(
            {
                "render.hdri.file": str(job.prepared / "env.hdr"),
                "render.hdri.ambient": True,
                "render.background.color": [0.0, 0.0, 0.0],
                "render.effect.tone_mapping": False,
                "render.effect.ambient_occlusion": job.best,
                "render.effect.blending.mode": "ddp" if job.best else "none",
                "render.effect.antialiasing.mode": "ssaa" if job.best else "fxaa" if job.msaa else "none",
            }
        )
        self.engine.window.size = job.view.size
        self.engine.scene.add(job.view.model)
        # F3D adds five lights to a scene that has none, so it is given one that emits nothing.
        self.engine.scene.remove_all_lights()
        self.engine.scene.add_light(f3d.LightState(intensity=0.0))

    def render(self, eye: Vector) -> np.ndarray:
        window = self.engine.window
        window.camera.state = f3d.CameraState(eye, self.job.view.target, (0, 1, 0), self.job.view.fov)
        image = window.render_to_image()
        return np.frombuffer(image.content, np.uint8).reshape(image.height, image.width, -1)[::-1]
