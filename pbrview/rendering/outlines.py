"""The model's outline along many axes, which tells what can see the sky. See shaders/lib/axes.glsl."""

import math
from typing import Any

import moderngl
import numpy as np

from pbrview.gl.device import Gpu
from pbrview.gl.state import LEAST, set_state
from pbrview.gl.target import Target, color_texture
from pbrview.ibl.bake import Steps
from pbrview.ibl.directions import hemisphere_spiral
from pbrview.rendering.draw import Pass, draw
from pbrview.rendering.model import Model

_TILE_SIDE = 256
_MOST_AXES, _FEWEST_AXES, _AXES_IN_SHADER = 64, 9, 128
# Triangles drawn over all axes. A heavier model gets fewer axes, so that the time stays bounded.
_BUDGET_SOFTWARE, _BUDGET_GPU = 10_000_000, 600_000_000


class Outlines:
    def __init__(self, gpu: Gpu) -> None:
        self.gpu = gpu
        self.inputs: dict[str, Any] = {}
        self.version = -1  # the model's shape_version
        self.target = Target.plain(gpu, (1, 1), "f1")

    def update(self, model: Model) -> Steps[None]:
        if self.version == model.shape_version:
            return
        gpu, self.version = self.gpu, -1
        budget = _BUDGET_SOFTWARE if gpu.is_software else _BUDGET_GPU
        columns = math.isqrt(min(max(budget // max(model.batches.triangles, 1), _FEWEST_AXES), _MOST_AXES))
        size = (columns * _TILE_SIDE,) * 2
        if self.target.size != size:
            self.target = Target(gpu, [color_texture(gpu, size, "nu2", components=2)])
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
        step = Pass.of("passes/caster.frag", defines, shape_only=True, cull=False, repeat=columns**2)
        casters = [batch for batch in model.batches.select(model.layout.drawn) if batch.geometry.is_triangles]
        for first in range(0, len(casters), stride := max(len(casters) // 16, 1)):
            yield "Finding occlusion", 0.7 * first / len(casters)
            self.target.use()
            set_state(gpu.gl, blend=LEAST)
            draw(gpu, casters[first : first + stride], step, shape | {"u_objects": model.objects.texture})
        self.inputs = shape | {"u_outlines": (self.target.color, gpu.sampler(moderngl.NEAREST, moderngl.NEAREST))}
        self.version = model.shape_version
