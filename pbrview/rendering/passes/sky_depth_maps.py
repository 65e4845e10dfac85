"""Depth maps of the model along many axes, which tell what can see the sky. See shaders/lib/sky_depth_maps.glsl."""

import math
from dataclasses import dataclass
from typing import Any

import moderngl
import numpy as np

from pbrview.gl.device import Gpu
from pbrview.gl.sources import Defines
from pbrview.gl.state import LEAST, set_state
from pbrview.gl.target import RenderTarget, color_texture
from pbrview.ibl.directions import hemisphere_spiral
from pbrview.rendering.draw import MeshProgram, draw
from pbrview.rendering.passes.shadow_maps import DEPTH_CLAMP, DRAWING_SHADOWS
from pbrview.rendering.render_pass import Pass, Setup, ShaderInputs, Unsettled
from pbrview.rendering.resources.batches import Batch
from pbrview.rendering.resources.model import GpuModel
from pbrview.rendering.resources.shadow_views import to_light_space
from pbrview.steps import Steps

_TILE_SIDE = 256
_MOST_AXES, _FEWEST_AXES, _AXES_IN_SHADER = 64, 9, 128
_MOVING_SAVING = 30  # of triangles, in incremental frames while things move
_ALL_AXES, _ONE_AXIS = ({view: True, "WITH_ID": True} for view in ("ALONG_AXES", "FROM_LIGHT"))


@dataclass(frozen=True, eq=False)
class SkyLayer:
    """The maps of one box."""

    box: np.ndarray
    state: object
    is_moving: bool
    target: RenderTarget
    uniforms: dict[str, Any]


class SkyDepthMaps(Pass):
    reads = ("model",)
    writes = ("sky_depth_maps",)

    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu)
        self._layers: dict[bool, list[SkyLayer]] = {}  # plain and refined: of the model, then of its focus
        self._is_refined = False
        self._pose: object = None

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.settings.ground

    def prepare(self, setup: Setup) -> Steps[ShaderInputs]:
        model, region = setup.model, setup.region
        is_moving = setup.is_incremental and self._pose is not None and self._pose is not model.pose
        self._is_refined = self._is_refined if setup.draft else setup.frames > 1  # a draft takes what is there
        old, flags = [*self._layers.pop(self._is_refined, []), None, None], region.blockers(model)
        self._pose = model.pose
        state, whole, layers = (model.shape_version, flags.tobytes(), is_moving), region.standing_box(model), []
        for box, layer in zip((whole, region.focus_within(whole)), old, strict=False):
            if box is not None:
                if not (layer and layer.state == state and np.array_equal(layer.box, box)):
                    layer = yield from self._draw_maps(model, flags, box, box is whole, state, is_moving, layer)
                layers.append(layer)
        self._layers[self._is_refined] = layers
        return ShaderInputs(products=(*layers, *[Unsettled()] * is_moving))

    def _draw_maps(
        self,
        model: GpuModel,
        flags: np.ndarray,
        box: np.ndarray,
        is_whole: bool,
        state: object,
        is_moving: bool,
        old: SkyLayer | None,
    ) -> Steps[SkyLayer]:
        """A heavier model gets fewer axes, so that the time stays bounded. A refined picture gets twice as many."""
        gpu, budget = self.gpu, self.gpu.profile.sky_depth_triangles // (_MOVING_SAVING if is_moving else 1)
        count = min(max(budget // max(model.batches.triangles, 1), _FEWEST_AXES), _MOST_AXES)
        columns = math.isqrt(count * (1 + self._is_refined))
        size, centre, radius = (columns * _TILE_SIDE,) * 2, box.mean(axis=0), math.dist(*box) / 2 * 1.02
        is_reusable = old and old.target.size == size
        target = (
            old.target if old and is_reusable else RenderTarget(gpu, [color_texture(gpu, size, "nu2", components=2)])
        )
        axes = np.zeros((_AXES_IN_SHADER, 4))
        axes[: columns**2, :3] = hemisphere_spiral(columns**2)
        shape = {
            "u_axis_count": columns**2,
            "u_axis_columns": columns,
            "u_axes": axes,
            "u_axis_sphere": (*centre, radius),
        }
        target.use()
        target.clear((1, 1, 1, 1))

        def draw_batches(batches: list[Batch], defines: Defines, repeat: int, **uniforms: Any) -> None:
            options = {"shape_only": True, "cull": False, "repeat": repeat}
            set_state(gpu.gl, blend=LEAST)
            triangles = [batch for batch in batches if batch.geometry.is_triangles]
            program = MeshProgram.of("passes/sky_depth_maps.frag", defines, **options)
            draw(gpu, triangles, program, uniforms | {"u_objects": model.objects.texture})

        if is_whole:  # nothing reaches out of its tile, so one draw serves all axes
            casters = model.batches.select(flags)
            for first in range(0, len(casters), stride := max(len(casters) // 16, 1)):
                yield DRAWING_SHADOWS, first / len(casters)
                target.use()
                draw_batches(casters[first : first + stride], _ALL_AXES, columns**2, **shape)
        for index in range(0 if is_whole else columns**2):
            yield DRAWING_SHADOWS, index / columns**2
            matrix = to_light_space(centre, axes[index, :3]) / [[radius], [radius], [radius], [1]]
            rect = (index % columns * _TILE_SIDE, index // columns * _TILE_SIDE, _TILE_SIDE, _TILE_SIDE)
            target.use(scissor=rect, viewport=rect)
            gpu.gl.Enable(DEPTH_CLAMP)
            casters = model.batches.select(model.inside(matrix) & flags)
            draw_batches(casters, _ONE_AXIS, 1, u_light_view_projection=matrix.T)
            gpu.gl.Disable(DEPTH_CLAMP)
        sampler = gpu.sampler(moderngl.NEAREST, moderngl.NEAREST)
        return SkyLayer(box, state, is_moving, target, shape | {"u_sky_depth_maps": (target.color, sampler)})
