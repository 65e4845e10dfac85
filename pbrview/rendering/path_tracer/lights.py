"""What shadow rays need of the sky, for shaders/path_tracer/light_sampling.glsl."""

from typing import Any

import moderngl

from pbrview.gl.device import Gpu
from pbrview.rendering.path_tracer.sky import sky_inputs
from pbrview.rendering.render_pass import Pass, Setup, ShaderInputs
from pbrview.steps import Steps


class LightSampling(Pass):
    writes = ("light_sampling",)

    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu)
        self._sky: tuple[object, dict[str, Any]] = (None, {})

    def prepare(self, setup: Setup) -> Steps[ShaderInputs]:
        panorama, side = setup.env.radiance, setup.settings.bake.size
        if self._sky[0] != (key := (panorama.key, side)):
            self._sky = (key, (yield from sky_inputs(self.gpu, panorama, side)))
        sharp = setup.bakes.sky(panorama, 0)
        uniforms = {"u_panorama": sharp}
        return ShaderInputs({"SKY_CUBE": isinstance(sharp, moderngl.TextureCube)}, self._sky[1] | uniforms)
