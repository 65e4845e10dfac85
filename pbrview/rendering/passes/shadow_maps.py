"""Shadow maps of all the lights, as tiles of one atlas. Each is drawn again where something has moved.

Williams 1978, "Casting Curved Shadows on Curved Surfaces". With each go a penumbra map, from which
shaders/lib/shadow_maps.glsl takes the width of its filter, and, where there is glass, a transmittance map.
"""

import math
from dataclasses import dataclass
from typing import Any

import moderngl
import numpy as np

from pbrview.gl import raw
from pbrview.gl.device import Gpu
from pbrview.gl.state import ADD, set_state
from pbrview.gl.target import Rect, RenderTarget, depth_texture, intersection, padded
from pbrview.rendering.draw import MeshProgram, draw
from pbrview.rendering.passes.environment_light import PlacedEnvironment
from pbrview.rendering.render_pass import Pass, Setup, ShaderInputs
from pbrview.rendering.resources.batches import Batch
from pbrview.rendering.resources.bulbs import Bulb, distances_to_boxes, find_bulbs, is_luminous
from pbrview.rendering.resources.focus import stepped
from pbrview.rendering.resources.lights import PlacedLight
from pbrview.rendering.resources.materials import GpuMaterial
from pbrview.rendering.resources.model import GpuModel
from pbrview.rendering.resources.pose import Pose
from pbrview.rendering.resources.shadow_views import CELL, View, fit_views
from pbrview.rendering.resources.shells import is_watertight
from pbrview.scene.material import PARAMETERS
from pbrview.scene.transforms import box_around, corners
from pbrview.steps import Steps

DEPTH_CLAMP = 0x864F
DRAWING_SHADOWS = "Drawing shadows"
_MULTIPLY = (raw.FUNC_ADD, 0x0306, 0)  # GL_DST_COLOR, GL_ZERO
_ATLAS_SIDE, _MOST_COLUMNS = 4096, 64
_TINT_TEXEL = 2  # the side of a texel of the transmittance maps, in shadow map texels
_WIDEST_PENUMBRA = 0.15  # of a tile, as in the shaders
_TINTING = [
    i for i, each in enumerate(PARAMETERS.values()) if each.layer in ("volume", "specular") or each.name == "ior"
]


@dataclass(frozen=True)
class ShadowAtlas:
    views: dict[PlacedLight, np.ndarray]  # each light's entries
    version: int  # changes with any map


@dataclass(frozen=True)
class _Casters:
    model: GpuModel
    flags: np.ndarray  # of the objects
    luminous: set[GpuMaterial]
    translucent: np.ndarray  # flags the closed objects with diffuse transmission
    box: np.ndarray  # around all that can show a shadow
    is_cutaway: bool


class ShadowMaps(Pass):
    reads = ("model", "environment")
    writes = ("shadows",)

    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu)
        self.version = 0  # changes with any map
        self._format: object = None
        self._tiles: dict[Rect, tuple[object, Pose]] = {}  # what each holds now
        self._atlas: RenderTarget
        self._extras: RenderTarget
        self._sharp_tint: RenderTarget | None = None

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.quality != "fast" or setup.settings.ground

    def prepare(self, setup: Setup) -> Steps[ShaderInputs]:
        gpu, model, suns = self.gpu, setup.model, setup.inputs(self)[PlacedEnvironment].suns
        lights = [light for light in dict.fromkeys([*suns, *setup.lights]) if light.shadows]
        if not lights:
            return ShaderInputs({"SHADOW_TAPS": False})
        casters = _casters(setup)
        entries, tiles = _plan(lights, setup, casters, gpu.profile.shadow_map_side)
        columns = math.ceil(math.sqrt(len(tiles)))
        side = min(min(_ATLAS_SIDE, gpu.max_target_size) // columns, gpu.profile.shadow_map_side) // CELL * CELL
        if side != gpu.profile.shadow_map_side:
            entries, tiles = _plan(lights, setup, casters, side)
        clear = [material for material in model.materials.uploaded.values() if _is_clear(material)]
        self._allocate(side, columns, bool(clear))
        tints = [material.block["u_parameters"][_TINTING].tobytes() for material in clear]
        scene = (model.coverage_version, gpu.generation, tints, casters.luminous, casters.box.tobytes())
        scene += (setup.region.see_through, casters.is_cutaway, casters.translucent.tobytes())  # type: ignore[assignment]
        for index, (view, light, bulb) in enumerate(tiles):
            rect = (index % columns * side, index // columns * side, side, side)
            content, (held, pose) = (
                (view.matrix.tobytes(), view.spread, bulb, scene),
                self._tiles.pop(rect, (None, model.pose)),
            )
            if min((part := _changed(view, side, pose, casters) if held == content else (0, 0, side, side))[2:]):
                self._draw(view, rect, part, casters, light, bulb)
                self.version += 1
            self._tiles[rect] = content, model.pose
            if min(part[2:]):
                yield DRAWING_SHADOWS, (index + 1) / len(tiles)
        uniforms = {
            "u_shadow_tests": (self._atlas.depth, gpu.sampler(compare=True)),
            "u_shadow_extras": (self._extras.color, gpu.sampler()),
            "u_shadow_atlas": (1 / columns, 1 / (side * columns)),
        }
        defines = {"SHADOW_TAPS": gpu.profile.shadow_taps, "TINTED_SHADOWS": bool(clear)}
        return ShaderInputs(defines, uniforms, (ShadowAtlas(entries, self.version),))

    def _allocate(self, side: int, columns: int, tinted: bool) -> None:
        if self._format != (side, columns, tinted):
            gpu, whole = self.gpu, side * columns
            tints = whole // _TINT_TEXEL * tinted
            self._atlas = RenderTarget(gpu, [], depth_texture(gpu, (whole, whole)))
            self._extras = RenderTarget.plain(gpu, (tints + whole // CELL, max(tints, whole // CELL)), "f4")
            self._extras.use()
            self._extras.clear()
            self._sharp_tint = RenderTarget.plain(gpu, (side // _TINT_TEXEL,) * 2, "f4") if tinted else None
            self._format, self._tiles = (side, columns, tinted), {}

    def _draw(self, view: View, rect: Rect, part: Rect, casters: _Casters, light: PlacedLight, bulb: Bulb) -> None:
        """`part` counts from the tile's corner."""
        gpu, model, side = self.gpu, casters.model, rect[2]
        crop = np.diag([side / part[2], side / part[3], 1, 1])
        crop[:2, 3] = [(side - 2 * part[axis]) / part[2 + axis] - 1 for axis in (0, 1)]
        inside = model.inside(crop @ view.matrix) & casters.flags
        batches = [batch for batch in model.batches.select(inside) if batch.geometry.is_triangles]
        texel = 2 / (view.scale * side)
        uniforms = {
            "u_objects": model.objects.texture,
            "u_light_view_projection": view.matrix.T,
            "u_light": (*np.negative(light.direction), 0) if light.is_far else (*light.position, 1),
            "u_depths": (self._atlas.depth, gpu.sampler(moderngl.NEAREST, moderngl.NEAREST)),
            "u_tile": (*rect[:2], side),
            "u_spread": view.spread * side / 2,
            "u_depth_step": (texel * view.depth, 0.0) if view.parallel else (0.0, texel),
            "u_farthest": _farthest(view, casters.box),
        }
        self._atlas.use(scissor=(rect[0] + part[0], rect[1] + part[1], *part[2:]), viewport=rect)
        self._atlas.clear()
        set_state(gpu.gl, depth=raw.LESS)
        self._draw_casters("passes/shadow_maps.frag", batches, casters, view, bulb, uniforms)
        self._draw_penumbra(view, rect, part, uniforms)
        if self._sharp_tint:
            batches = model.batches.select(model.inside(view.matrix) & casters.flags)
            clear = [batch for batch in batches if _is_clear(batch.material) and batch.geometry.is_triangles]
            self._sharp_tint.use()
            self._sharp_tint.clear((1, 1, 1, 1))
            set_state(gpu.gl, blend=_MULTIPLY)
            gpu.gl.BlendEquationSeparate(raw.FUNC_ADD, raw.MIN)
            self._draw_casters("passes/shadow_maps_tint.frag", clear, casters, view, bulb, uniforms)
            objects = np.concatenate([batch.selected for batch in clear] or [np.zeros(0, int)])
            self._blur_tint(view, rect, model, objects, uniforms | {"u_sharp_tint": self._sharp_tint.color})

    def _draw_casters(
        self, fragment: str, batches: list[Batch], casters: _Casters, view: View, bulb: Bulb, uniforms: dict[str, Any]
    ) -> None:
        groups: dict[tuple[float, bool, bool], list[Batch]] = {}
        for batch in batches:
            clearance = bulb.glow_clearance if batch.material in casters.luminous else bulb.clearance
            second = "diffuse_transmission" in batch.material.layers and bool(casters.translucent[batch.objects].all())
            is_forced = bool(casters.model.layout.tree.always_casts[batch.selected].all())
            is_open = casters.is_cutaway and not (batch.material.double_sided or is_forced or second)
            groups.setdefault((0.0 if is_forced else clearance, second, is_open), []).append(batch)
        self.gpu.gl.switch(DEPTH_CLAMP, view.parallel)  # what lies in front of a cascade still blocks
        for (clearance, second, is_open), group in groups.items():
            defines = {"FROM_LIGHT": True, "CLEARANCE": clearance > 0, "SECOND_DEPTH": second, "CUTAWAY": is_open}
            program = MeshProgram.of(fragment, defines, shape_only=True, cull=False)
            draw(self.gpu, group, program, uniforms | {"u_clearance": clearance})
        self.gpu.gl.Disable(DEPTH_CLAMP)

    def _draw_penumbra(self, view: View, rect: Rect, part: Rect, uniforms: dict[str, Any]) -> None:
        """As far around `part` as its edges' penumbrae may reach, from all the edges that may reach there."""
        gpu, extras = self.gpu, self._extras
        x, y, cells, _ = (part // CELL for part in rect)
        place = (extras.size[0] - self._atlas.size[0] // CELL + x, y, cells, cells)
        reach = int(min(uniforms["u_spread"] * uniforms["u_farthest"], _WIDEST_PENUMBRA * rect[2]) / CELL) + 2
        changed = part[0] // CELL, part[1] // CELL, part[2] // CELL, part[3] // CELL
        reached, edges = (intersection(padded(changed, 1 + times * reach), (0, 0, cells, cells)) for times in (1, 2))
        gpu.finish_for_vertex_shaders()
        extras.use(scissor=(place[0] + reached[0], y + reached[1], *reached[2:]), viewport=place)
        extras.clear()
        set_state(gpu.gl, blend=ADD)
        gpu.gl.Enable(raw.PROGRAM_POINT_SIZE)
        program = gpu.program("passes/shadow_maps_penumbra.vert", "passes/shadow_maps_penumbra.frag")
        own = {"u_first_cell": place[:2], "u_cells": edges[:3], "u_zero_depth": 0.5 if view.parallel else 1.0}
        gpu.draw_bare(program, moderngl.POINTS, edges[2] * edges[3], uniforms | own)
        gpu.gl.Disable(raw.PROGRAM_POINT_SIZE)

    def _blur_tint(
        self, view: View, rect: Rect, model: GpuModel, objects: np.ndarray, uniforms: dict[str, Any]
    ) -> None:
        """Only around these objects."""
        x, y, side, _ = (part // _TINT_TEXEL for part in rect)
        self._extras.use(scissor=(x, y, side, side))
        self._extras.clear((1, 1, 1, 1))
        if not len(objects):
            return
        seen = _projected(view, box_around(model.boxes[objects]))
        seen = np.array([[0, 0, 0], [1, 1, 1]]) if seen is None else box_around(seen).clip(0, 1)
        widest = min(view.spread / 2 * max(uniforms["u_farthest"] - seen[0, 2], 0), _WIDEST_PENUMBRA) * side + 2
        low, high = (seen[:, :2] * side + [[-widest], [widest + 1]]).clip(0, side).astype(int).tolist()
        self._extras.use(scissor=(x + low[0], y + low[1], high[0] - low[0], high[1] - low[1]))
        self.gpu.fill("passes/shadow_maps_tint_blur.frag", u_widest=widest, **uniforms)


def _is_clear(material: GpuMaterial) -> bool:
    return material.is_glass or material.is_blended


def _casters(setup: Setup) -> _Casters:
    model, tree, uploaded = setup.model, setup.model.layout.tree, setup.model.materials.uploaded
    translucent = np.zeros(len(model.centres), bool)
    if any("diffuse_transmission" in material.layers for material in uploaded.values()):
        closed = [mesh.material.diffuse_transmission > 0 and is_watertight(mesh) for mesh in tree.meshes]
        translucent = np.array(closed)[tree.object_meshes]
    luminous = {own for material, own in uploaded.items() if is_luminous(material)}
    region = setup.region
    box = stepped(region.lit_box(model))
    return _Casters(model, region.blockers(model), luminous, translucent, box, region.is_cutaway)


def _plan(
    lights: list[PlacedLight], setup: Setup, casters: _Casters, side: int
) -> tuple[dict[PlacedLight, np.ndarray], list[tuple[View, PlacedLight, Bulb]]]:
    """The entries of each light that there is room for, and what each tile shows."""
    focus = setup.region.focus_within(box := setup.region.lit_box(setup.model))
    bulbs = dict(zip(setup.lights, find_bulbs(setup.model, setup.lights), strict=True))
    entries = {}
    tiles: list[tuple[View, PlacedLight, Bulb]] = []
    for light in lights:
        gaps = () if light.is_far else distances_to_boxes(setup.model, light.position)[casters.flags]
        fitted = fit_views(light, box, focus, float(np.min(gaps)) if len(gaps) else 0.0, side)
        if len(tiles) + len(fitted.views) <= _MOST_COLUMNS**2:
            entries[light] = fitted.entries
            entries[light][2, 0] = len(tiles)
            tiles += [(view, light, bulbs.get(light, Bulb())) for view in fitted.views]
    return entries, tiles


def _changed(view: View, side: int, then: Pose, casters: _Casters) -> Rect:
    """The part of a tile that the objects which have moved cover, or did. It is of whole cells."""
    now = casters.model.pose
    if now is then:
        return 0, 0, 0, 0
    moved = now.moved_since(then) & casters.flags
    clip = corners(np.concatenate([then.boxes[moved], now.boxes[moved]])) @ view.matrix[:, :3].T + view.matrix[:, 3]
    xy, w = clip[..., :2], clip[..., 3:]
    clip = clip[~((xy > w).all(axis=1) | (xy < -w).all(axis=1)).any(axis=1)].reshape(-1, 4)
    if not len(clip) or clip[:, 3].min() <= 0:
        return 0, 0, *(side * bool(len(clip)),) * 2
    cells = (clip[:, :2] / clip[:, 3:] + 1) * (side / CELL / 2)
    low, high = (
        np.array([np.floor(cells.min(axis=0) - 0.2), np.ceil(cells.max(axis=0) + 0.2)]).clip(0, side // CELL) * CELL
    )
    return int(low[0]), int(low[1]), int(high[0] - low[0]), int(high[1] - low[1])


def _projected(view: View, box: np.ndarray) -> np.ndarray | None:
    """Its corners' places in the tile and depths, from 0 to 1. None if it reaches behind the light."""
    clip = corners(box) @ view.matrix[:, :3].T + view.matrix[:, 3]
    return clip[:, :3] / clip[:, 3:] / 2 + 0.5 if clip[:, 3].min() > 0 else None


def _farthest(view: View, box: np.ndarray) -> float:
    """The depth of the last receiver, with room for a shadow catcher."""
    seen = _projected(view, box + np.array([[-0.5, 0, -0.5], [0.5, 0, 0.5]]) * (box[1, 1] - box[0, 1]))
    return 1.0 if seen is None else float(min(seen[:, 2].max(), 1.0))
