"""Depth maps of the model along many axes, which tell what can see the sky. See shaders/lib/sky_depth_maps.glsl."""

import math
from typing import Any

import moderngl
import numpy as np

from pbrview.gl.device import Gpu
from pbrview.gl.state import LEAST, set_state
from pbrview.gl.target import RenderTarget, color_texture
from pbrview.ibl.directions import hemisphere_spiral
from pbrview.rendering.draw import MeshProgram, draw
from pbrview.rendering.render_pass import Pass, Setup, ShaderInputs
from pbrview.rendering.resources.model import GpuModel
from pbrview.steps import Steps

_TILE_SIDE = 256
_MOST_AXES, _FEWEST_AXES, _AXES_IN_SHADER = 64, 9, 128


class SkyDepthMaps(Pass):
    reads = ("model",)
    writes = ("sky_depth_maps",)

    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu)
        self.version = -1  # the model's shape_version
        self.target = RenderTarget.plain(gpu, (1, 1), "f1")
        self._uniforms: dict[str, Any] = {}

    @staticmethod
    def applies(setup: Setup) -> bool:
        return setup.settings.ground

    def prepare(self, setup: Setup) -> Steps[ShaderInputs]:
        if self.version != setup.model.shape_version and not (setup.draft and self.version >= 0):
            yield from self._draw_maps(setup.model)
        return ShaderInputs(uniforms=self._uniforms)

    def _draw_maps(self, model: GpuModel) -> Steps[None]:
        """A heavier model gets fewer axes, so that the time stays bounded."""
        gpu, self.version = self.gpu, -1
        budget = gpu.profile.sky_depth_triangles
        columns = math.isqrt(min(max(budget // max(model.batches.triangles, 1), _FEWEST_AXES), _MOST_AXES))
        size = (columns * _TILE_SIDE,) * 2
        if self.target.size != size:
            self.target = RenderTarget(gpu, [color_texture(gpu, size, "nu2", components=2)])
        axes = np.zeros((_AXES_IN_SHADER, 4))
        axes[: columns**2, :3] = hemisphere_spiral(columns**2)
        shape = {
            "u_axis_count": columns**2,
            "u_axis_columns": columns,
            "u_axes": axes,
            "u_axis_sphere": (*model.box.mean(axis=0), model.diagonal / 2 * 1.02),
        }
        self.target.use()
        self.target.clear((1, 1, 1, 1))
        defines = {"ALONG_AXES": True, "WITH_ID": True}
        program = MeshProgram.of("passes/shadow_maps.frag", defines, shape_only=True, cull=False, repeat=columns**2)
        casters = [batch for batch in model.batches.select(model.layout.drawn) if batch.geometry.is_triangles]
        for first in range(0, len(casters), stride := max(len(casters) // 16, 1)):
            yield "Finding occlusion", 0.7 * first / len(casters)
            self.target.use()
            set_state(gpu.gl, blend=LEAST)
            draw(gpu, casters[first : first + stride], program, shape | {"u_objects": model.objects.texture})
        self._uniforms = shape | {
            "u_sky_depth_maps": (self.target.color, gpu.sampler(moderngl.NEAREST, moderngl.NEAREST))
        }
        self.version = model.shape_version
