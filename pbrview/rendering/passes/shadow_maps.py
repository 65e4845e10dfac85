"""Shadow maps of all the lights, as tiles of one atlas. Each is drawn again when its light or the model moves.

Williams 1978, "Casting Curved Shadows on Curved Surfaces". shaders/lib/shadow_maps.glsl filters them with PCSS.
"""

import math
from dataclasses import dataclass
from typing import Any

import moderngl
import numpy as np

from pbrview.gl import raw
from pbrview.gl.device import Gpu
from pbrview.gl.state import set_state
from pbrview.gl.target import Rect, RenderTarget, depth_texture
from pbrview.rendering.draw import MeshProgram, draw
from pbrview.rendering.render_pass import Pass, Setup, ShaderInputs
from pbrview.rendering.resources.lights import PlacedLight
from pbrview.rendering.resources.model import GpuModel
from pbrview.scene.transforms import corners, frame_along
from pbrview.steps import Steps

_CASTERS = MeshProgram.of("passes/shadow_maps.frag", {"FROM_LIGHT": True, "WITH_ID": True}, shape_only=True, cull=False)
_UP = np.array([0.0, 1.0, 0.0])
_ATLAS_SIDE, _MOST_COLUMNS = 4096, 64
_WIDEST_SLOPE = 1.8  # the tangent of half the angle that one view may cover
_CUBE_SLOPE = 1.12  # a cube's faces overlap, so that the filter does not run off their edges
_CUBE_AXES = [sign * axis for axis in np.eye(3) for sign in (1, -1)]  # in the order of punctual_shadow


@dataclass(frozen=True)
class _View:
    matrix: np.ndarray  # world to clip space
    spread: float  # the penumbra's radius, as a share of the tile, per unit of depth
    width: float  # of the tile in the world, at w = 1
    search: float


def _to_light(position: np.ndarray, direction: np.ndarray) -> np.ndarray:
    matrix = np.eye(4)
    matrix[:3, :3] = frame_along(direction, _UP).T
    matrix[:3, 3] = -matrix[:3, :3] @ position
    return matrix


def _parallel_view(light: PlacedLight, model: GpuModel) -> _View:
    import pyrr

    to_light = _to_light(model.box.mean(axis=0), np.array(light.direction))
    extent = np.abs(corners(model.box) @ to_light[:3, :3].T + to_light[:3, 3]).max(axis=0) + 0.01 * model.diagonal
    slope = math.tan(light.softness)
    half = extent[:2].max() * (1 + min(3 * slope, 0.4))  # with room for the penumbra
    near, far = -extent[2], extent[2] + model.diagonal  # with room for the floor
    projection = pyrr.matrix44.create_orthogonal_projection(-half, half, -half, half, near, far, np.float64).T
    return _View(projection @ to_light, slope * (far - near) / (2 * half), 2 * half, 2 * extent[2] / (far - near))


def _perspective_view(light: PlacedLight, model: GpuModel, direction: np.ndarray, slope: float) -> _View:
    import pyrr

    position = np.array(light.position)
    to_light = _to_light(position, direction)
    depths = -(corners(model.box) @ to_light[2, :3] + to_light[2, 3])
    far = max(depths.max(), 0) + model.diagonal
    near = max(0.9 * depths.min(), far * 5e-4)
    edge = near * slope
    projection = pyrr.matrix44.create_perspective_projection_from_bounds(
        -edge, edge, -edge, edge, near, far, np.float64
    )
    radius = math.tan(light.softness) * max(math.dist(position, model.box.mean(axis=0)), model.diagonal / 4)
    span = 1 / near - 1 / far  # depth is linear in 1 / distance
    return _View(projection.T @ to_light, radius * span / (2 * slope), 2 * slope, 2 / span)


def _views(light: PlacedLight, model: GpuModel) -> list[_View]:
    """As few as cover all that the light can light of the model."""
    if not light.shadows:
        return []
    if light.position is None:
        return [_parallel_view(light, model)]
    choices = [(math.tan(light.cone[1]) * 1.05 + 0.01, np.array(light.direction))] if light.cone else []
    if (towards := model.box.mean(axis=0) - light.position).any():
        seen = (corners(model.box) - light.position) @ frame_along(towards, _UP)
        if seen[:, 2].max() < 0:
            choices.append((float(np.abs(seen[:, :2] / seen[:, 2:]).max()) * 1.15 + 1e-6, towards))
    slope, direction = min(choices, key=lambda choice: choice[0], default=(math.inf, _UP))
    if slope <= _WIDEST_SLOPE:
        return [_perspective_view(light, model, direction, slope)]
    return [_perspective_view(light, model, axis, _CUBE_SLOPE) for axis in _CUBE_AXES]


class ShadowMaps(Pass):
    reads = ("model",)
    writes = ("shadows",)

    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu)
        self._uniforms: dict[str, Any] = {}
        self._atlas: RenderTarget | None = None
        self._tiles: dict[Rect, object] = {}  # what each holds now

    @staticmethod
    def applies(setup: Setup) -> bool:
        return setup.quality != "fast" or setup.settings.ground

    def prepare(self, setup: Setup) -> Steps[ShaderInputs]:
        lights = [*setup.lights, setup.sun] if setup.sun else setup.lights
        views = yield from self._update(lights, setup.model)
        setup.shadow_views = {light: own for light, own in zip(lights, views, strict=True) if len(own)}
        defines = {
            "SHADOW_TAPS": bool(setup.shadow_views) and self.gpu.profile.shadow_taps,
            "LIGHT_SHADOWS": any(light in setup.shadow_views for light in setup.lights),
        }
        return ShaderInputs(defines, self._uniforms)

    def _update(self, lights: list[PlacedLight], model: GpuModel) -> Steps[list[np.ndarray]]:
        """For each light, six entries (a ShadowView of shaders/lib/frame.glsl) for each of its views."""
        views, room = [], _MOST_COLUMNS**2
        for light in lights:
            own = _views(light, model) if room >= 6 else []
            views.append(own)
            room -= len(own)
        count = _MOST_COLUMNS**2 - room
        columns = math.ceil(math.sqrt(count)) or 1
        side = min(min(_ATLAS_SIDE, self.gpu.max_target_size) // columns, self.gpu.profile.shadow_map_side)
        if count and (self._atlas is None or self._atlas.size[0] != side * columns):
            self._allocate(side * columns)
        entries, index = [], 0
        for own in views:
            rows = [np.zeros((0, 4))]
            for view in own:
                rect = (index % columns * side, index // columns * side, side, side)
                if self._tiles.get(rect) != (content := (view.matrix.tobytes(), model.shape_version)):
                    yield "Drawing shadows", index / count
                    self._tiles = {other: held for other, held in self._tiles.items() if other[2] == side}
                    self._draw(view, rect, model)
                    self._tiles[rect] = content
                rows.append(_entries(view, rect, side * columns))
                index += 1
            entries.append(np.concatenate(rows))
        return entries

    def _allocate(self, side: int) -> None:
        gpu, depth = self.gpu, depth_texture(self.gpu, (side, side))
        self._atlas, self._tiles = RenderTarget(gpu, [], depth), {}
        self._uniforms = {
            "u_shadow_depths": (depth, gpu.sampler(moderngl.NEAREST, moderngl.NEAREST)),
            "u_shadow_tests": (depth, gpu.sampler(compare=True)),
        }

    def _draw(self, view: _View, rect: Rect, model: GpuModel) -> None:
        assert self._atlas
        self._atlas.use(scissor=rect, viewport=rect)
        self._atlas.clear()
        set_state(self.gpu.gl, depth=raw.LESS)
        casters = [batch for batch in model.batches.select(model.inside(view.matrix)) if batch.geometry.is_triangles]
        draw(
            self.gpu, casters, _CASTERS, {"u_objects": model.objects.texture, "u_light_view_projection": view.matrix.T}
        )


def _entries(view: _View, rect: Rect, atlas_side: int) -> np.ndarray:
    x, y, share, _ = np.array(rect) / atlas_side
    to_atlas = np.diag([share / 2, share / 2, 0.5, 1])
    to_atlas[:3, 3] = x + share / 2, y + share / 2, 0.5
    texel = 1 / atlas_side
    bounds = [x + texel, y + texel, x + share - texel, y + share - texel]
    return np.vstack(
        [(to_atlas @ view.matrix).T, bounds, [view.spread * share, texel, view.width / rect[2], view.search]]
    )
