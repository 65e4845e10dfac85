"""What rays need of a scene: its triangles in a BVH, its materials with a texture atlas, and its emitters."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pbrview.gl.buffer_texture import BufferTexture
from pbrview.gl.device import Gpu
from pbrview.rendering.ray_tracing.atlas import Atlas
from pbrview.rendering.ray_tracing.emitters import emitter_points
from pbrview.rendering.ray_tracing.geometry import RayGeometry, Wanted
from pbrview.rendering.ray_tracing.materials import RayMaterial, material_defines
from pbrview.rendering.render_pass import Pass, Setup, ShaderInputs
from pbrview.rendering.resources.anchor import Anchor, Movers
from pbrview.rendering.resources.materials import GpuMaterial
from pbrview.steps import Latest, Steps

_EMITTER_POINTS = {"high": 1 << 12, "best": 1 << 15}


@dataclass(frozen=True, eq=False)
class Emitters:
    power: float  # luminance times area
    glows: object  # equal where they differ only in their places
    objects: np.ndarray


class RayScene(Pass):
    reads = ("model",)
    writes = ("ray_scene",)

    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu)
        self._movers = Movers()
        self._geometry: RayGeometry | None = None
        self._building: Latest[None] = Latest()
        self._focus: object = None
        self._ray_materials: dict[GpuMaterial, RayMaterial] = {}
        self._entries: dict[RayMaterial, np.ndarray] = {}
        self._uniforms: dict[str, Any] = {}
        self._built: dict[str, object] = {}

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.settings.indirect or setup.quality == "best"

    def prepare(self, setup: Setup) -> Steps[ShaderInputs]:
        model, known = setup.model, self._ray_materials
        self._ray_materials = {
            own: known[own] if own in known and known[own].state == own.state else RayMaterial(each, own)
            for each, own in model.materials.uploaded.items()
        }
        materials = list(self._ray_materials.values())
        geometry = yield from self._update_geometry(setup, materials)
        self._update_materials(setup, materials)
        self._update_emitters(setup, geometry, materials)
        defines = material_defines(materials) | {"RAY_CUTAWAY": setup.region.is_cutaway}
        if section := model.section:
            defines["RAY_SECTION"], self._uniforms["u_ray_section"] = True, section
        return geometry.inputs | ShaderInputs(defines, dict(self._uniforms), (geometry, self._emitters))

    def _outdated(self, name: str, state: object) -> bool:
        was, self._built[name] = self._built.get(name), state
        return was != state

    def _update_geometry(self, setup: Setup, materials: list[RayMaterial]) -> Steps[RayGeometry]:
        model, is_best, budget = setup.model, setup.settings.quality == "best", self.gpu.profile.ray_triangles
        wanted = Wanted(
            model.topology_version,
            tuple(self._ray_materials),
            setup.region.see_through,
            is_best and bool(setup.region.see_through),
            model.layout.tree.always_casts.tobytes(),
            1 + max((each.uv_set for one in materials for each in one.textures.values()), default=0),
            budget if not is_best and model.batches.triangles > budget else None,
        )

        def serves(geometry: RayGeometry) -> bool:
            anchor = geometry.anchor
            if geometry.wanted != wanted:
                return False
            if not setup.is_incremental:
                return anchor.pose is model.pose and not anchor.moves.any()
            return anchor.holds(model.pose) and (anchor.pose is model.pose or self._focus == setup.region.focus)

        if not ((geometry := self._geometry) and serves(geometry)):
            if setup.is_incremental and geometry and geometry.wanted.topology == wanted.topology:
                self._movers.note(model, geometry.anchor)
            geometry = self._geometry = RayGeometry(
                wanted, Anchor(model, self._movers if setup.is_incremental else None)
            )
        self._focus = setup.region.focus
        yield from self._building.get(geometry, lambda: geometry.build(model))
        geometry.follow(model)
        return geometry

    def _update_materials(self, setup: Setup, materials: list[RayMaterial]) -> None:
        gpu, settings = self.gpu, setup.settings
        sources = list(dict.fromkeys(each.source for material in materials for each in material.textures.values()))
        longest = gpu.profile.ray_texture_side
        if settings.quality == "best":  # also for its drafts, so that the window need not draw the atlas again
            longest = min(max(2 << (max(settings.size) - 1).bit_length(), longest), 4096)
        if self._outdated("atlas", (sources, longest, gpu.generation)):
            self._atlas, self._entries = Atlas(gpu, sources, longest, gpu.profile.ray_atlas_side), {}
        if self._outdated("materials", (materials, self._atlas)):
            old, slots = self._entries, self._atlas.slots
            self._entries = {each: old[each] if each in old else each.entries(slots) for each in materials}
            entries = np.concatenate([np.zeros((0, 4), np.uint32), *self._entries.values()])
            self._uniforms["u_materials"] = BufferTexture(gpu, entries)
        atlas = self._atlas.target
        self._uniforms |= {"u_atlas": atlas.color, "u_atlas_texel": (1 / atlas.size[0], 1 / atlas.size[1])}

    def _update_emitters(self, setup: Setup, geometry: RayGeometry, materials: list[RayMaterial]) -> None:
        glows = {index: material.glow for index, material in enumerate(materials) if any(material.emission)}
        count = _EMITTER_POINTS.get(setup.settings.quality, 1)
        state = (glows, geometry, self._atlas, count) if glows else ()
        if self._outdated("glows", state):
            self._glowing = np.isin(geometry.material_indices, list(glows))
            self._lamps = np.unique(geometry.objects[self._glowing])
        if not self._outdated("emitters", (state, geometry.pose.stamps[self._lamps].tobytes())):
            return
        points, power = emitter_points(geometry.current_records(self._glowing), materials, self._atlas, count)
        self._uniforms |= {"u_emitters": BufferTexture(self.gpu, points), "u_emitter_count": len(points) // 2}
        self._uniforms["u_emitter_power"] = min(max(power, 1e-30), 1e37)
        self._emitters = Emitters(power, glows and (glows, count), self._lamps)
