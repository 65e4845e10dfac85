"""Shader warm-up: another process draws a small picture of the scene, which fills the driver's cache of shaders.

A driver compiles in the middle of a draw, and takes seconds over the shaders that trace rays. The window shows quality
fast meanwhile. A thread would not do: moderngl holds Python's lock while it links, and a compile cannot be cancelled.
"""

import io
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pbrview import data
from pbrview.gl.context import Context
from pbrview.gl.device import Gpu
from pbrview.ibl import cache
from pbrview.rendering.canvas import Canvas
from pbrview.rendering.resources.model import GpuModel
from pbrview.rendering.stage import Stage
from pbrview.scene.camera import Camera
from pbrview.scene.environment import Environment
from pbrview.scene.graph import Scene
from pbrview.scene.texture import Image
from pbrview.settings import RenderSettings

_MOST_TRIANGLES = 3_000_000  # a second copy of more is not worth its memory
_HEIGHT = 90
_SMALL = {"ray_triangles": 5000, "surfels": 2000, "surfel_rays": 20_000, "sky_depth_triangles": 1}


class _Pickler(pickle.Pickler):
    """Leaves out all of a scene's images that shaders do not depend on."""

    def __init__(self, file: io.BytesIO, model: GpuModel) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._alphas = model.materials.alphas

    def reducer_override(self, item: object) -> Any:
        if isinstance(item, Image):
            # llvmpipe has other code for sides that are powers of two.
            pixels = np.full(
                [min(side, 4 if side.bit_count() == 1 else 3) for side in item.size[::-1]] + [4], 255, np.uint8
            )
            pixels[..., 3] = np.resize(np.rint(np.multiply(self._alphas.get(item, 1), 255)), pixels.shape[:2])
            return Image, (item.size, pixels.copy)
        return NotImplemented


class WarmUp:
    def __init__(self, gpu: Gpu, wake: Callable[[], None] | None) -> None:
        self._gpu, self._wake = gpu, wake
        self._key = ""
        self._process: subprocess.Popen[bytes] | None = None
        self._shaders = sorted((path.name, path.stat().st_mtime_ns) for path in data.SHADERS.rglob("*.*"))

    @property
    def is_running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def has_compiled(
        self, scene: Scene, camera: Camera, env: Environment, sides: Sequence[RenderSettings], model: GpuModel
    ) -> bool:
        """Starts the process, unless one has drawn the like before. Whatever fails, the window then compiles itself."""
        variants = {repr((batch.material.variant, batch.geometry.defines)) for batch in model.batches.all}
        options: list[object] = [
            (s.quality, s.indirect, s.update, s.shading, s.msaa, s.ground, s.tonemap) for s in sides
        ]
        options += [(s.refine > 1, s.bloom > 0, s.ground_reflection > 0, camera.aperture > 0) for s in sides]
        lights = (env.radiance.key, sorted({light.kind == "area" for light in scene.lights}))
        key = repr(("shaders", self._gpu.driver, self._shaders, sorted(variants), options, lights))
        if key != self._key:
            self.close()
            self._key = key
            is_cached = os.environ.get("MESA_SHADER_CACHE_DISABLE", "false") in ("false", "0")
            is_light = model.batches.triangles <= _MOST_TRIANGLES and not model.has_splats
            if self._wake and is_cached and is_light and not cache.has(key):
                with suppress(OSError, RecursionError), io.BytesIO() as request:
                    _Pickler(request, model).dump((self._gpu.context.name, key, scene, camera, env, sides))
                    self._start(request.getvalue(), self._wake)
        return not self.is_running

    def _start(self, request: bytes, wake: Callable[[], None]) -> None:
        # -P and the path keep a folder of models, where the window may have been started, from supplying modules.
        paths = [str(Path(data.__file__).parent.parent), *filter(None, [os.environ.get("PYTHONPATH")])]
        self._process = process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
        )

        def wait() -> None:
            process.communicate(request)
            wake()

        threading.Thread(target=wait, name="pbrview-warm-up", daemon=True).start()

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process = None


def _draw(
    device: str, key: str, scene: Scene, camera: Camera, env: Environment, sides: Sequence[RenderSettings]
) -> None:
    with Context.create(device) as context, closing(Gpu(context)) as gpu:
        gpu.profile = replace(gpu.profile, **_SMALL)  # type: ignore[arg-type]
        canvas = Canvas(Stage(gpu))
        for side in sides:
            size = (_HEIGHT * side.size[0] // side.size[1] | 1, _HEIGHT)
            for draft, msaa in ((False, side.msaa), (True, side.msaa), (True, 0)):
                canvas.draw(scene, camera, env, replace(side, size=size, msaa=msaa, passes=1), draft=draft)
    cache.store(key, [np.zeros(1, np.float32)])


if __name__ == "__main__":
    if sys.platform != "win32":
        os.nice(10)
    _draw(*pickle.load(sys.stdin.buffer))
