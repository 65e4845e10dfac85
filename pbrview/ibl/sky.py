"""The environment as a background, sharp or blurred."""

import math
from functools import cached_property

import moderngl

from pbrview.gl import textures
from pbrview.gl.device import Gpu
from pbrview.ibl.bake import draw_cube, to_cube, upload_panorama, weighted_cube
from pbrview.scene.environment import Panorama
from pbrview.scene.resample import shrink_panorama
from pbrview.steps import finish

_WIDEST = 8192
_SOURCE_SIDE = 256


class Sky:
    def __init__(self, gpu: Gpu, panorama: Panorama) -> None:
        self.gpu, self.panorama = gpu, panorama
        self._blurred: tuple[float, moderngl.TextureCube] | None = None

    @cached_property
    def sharp(self) -> moderngl.Texture | moderngl.TextureCube:
        return upload_panorama(self.gpu, shrink_panorama(self.panorama.pixels, min(_WIDEST, self.gpu.max_texture_size)))

    @cached_property
    def _source(self) -> moderngl.TextureCube:
        return weighted_cube(self.gpu, finish(to_cube(self.gpu, self.panorama, _SOURCE_SIDE)))

    def blurred(self, blur: float) -> moderngl.TextureCube:
        """A Gaussian blur needs only a small cube, which is quick enough to make while a slider moves."""
        if not self._blurred or self._blurred[0] != blur:
            angle = 0.004 + 0.4 * blur**2
            side = min(max(math.ceil(3 / angle), 32), 160)
            inputs = {"u_source": self._source, "u_angle": angle}
            faces = finish(draw_cube(self.gpu, side, 96, ("", 0), "bake/blur_sky.frag", {}, inputs))
            self._blurred = (blur, textures.cube(self.gpu, [faces]))
        return self._blurred[1]
