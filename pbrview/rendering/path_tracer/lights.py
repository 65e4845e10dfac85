"""What shadow rays need of the sky and of punctual lights, for shaders/path_tracer/light_sampling.glsl."""

import math
from typing import Any

import moderngl
import numpy as np

from pbrview.gl.buffer_texture import BufferTexture
from pbrview.gl.device import Gpu
from pbrview.rendering.path_tracer.sky import sky_inputs
from pbrview.rendering.render_pass import Pass, Setup, ShaderInputs
from pbrview.rendering.resources.lights import source_radius
from pbrview.steps import Steps


class LightSampling(Pass):
    writes = ("light_sampling",)

    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu)
        self._sky: tuple[object, dict[str, Any]] = (None, {})

    def prepare(self, setup: Setup) -> Steps[ShaderInputs]:
        panorama, side, model = setup.env.radiance, setup.settings.bake.size, setup.model
        if self._sky[0] != (key := (panorama.key, side)):
            self._sky = (key, (yield from sky_inputs(self.gpu, panorama, side)))
        whole = setup.region.lit_box(model)
        focus, radii = setup.region.focus_within(whole), np.zeros((len(setup.lights), 4), np.float32)
        radii[:, 0] = [
            source_radius(light, whole if focus is None else focus) if light.position else math.tan(light.softness)
            for light in setup.lights
        ]
        sharp = setup.bakes.sky(panorama, 0)
        uniforms = {"u_light_radii": BufferTexture(self.gpu, radii), "u_panorama": sharp}
        return ShaderInputs({"SKY_CUBE": isinstance(sharp, moderngl.TextureCube)}, self._sky[1] | uniforms)
