"""What rays need of a scene: its triangles in a BVH, its materials with a texture atlas, and its emitters."""

from typing import Any

import numpy as np

from pbrview.gl.buffer_texture import BufferTexture
from pbrview.gl.device import Gpu
from pbrview.rendering.ray_tracing import materials as material_table
from pbrview.rendering.ray_tracing.atlas import Atlas
from pbrview.rendering.ray_tracing.bvh import build_bvh
from pbrview.rendering.ray_tracing.emitters import emitter_points
from pbrview.rendering.ray_tracing.materials import RayMaterial
from pbrview.rendering.ray_tracing.simplify import simplified
from pbrview.rendering.ray_tracing.triangles import (
    CORNER,
    FIRST_EDGE,
    MATERIAL,
    SECOND_EDGE,
    SEE_THROUGH,
    posed_parts,
    triangle_records,
)
from pbrview.rendering.render_pass import Pass, Setup, ShaderInputs
from pbrview.rendering.resources.materials import GpuMaterial
from pbrview.steps import Steps

_LIFT = 3e-5  # of the size of what is modelled in detail: well above rounding, well below any gap that can be seen
_LEAST_LIFT = 3e-7  # of the whole model's size
_EMITTER_POINTS = {"high": 1 << 12, "best": 1 << 15}


class RayScene(Pass):
    reads = ("model",)
    writes = ("ray_scene",)

    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu)
        self.materials: list[GpuMaterial] = []
        self.geometry_version = self.emitter_version = 0
        self.has_emitters, self.emitter_power = False, 0.0  # luminance times area
        self.is_stale = False  # a draft keeps the triangles of an earlier state
        self.error = 0.0  # about how far simplified triangles lie from the true ones
        self._records = np.zeros((0, 24), np.float32)
        self._ray_materials: dict[GpuMaterial, RayMaterial] = {}
        self._entries: dict[RayMaterial, np.ndarray] = {}
        self._geometry = ShaderInputs()
        self._uniforms: dict[str, Any] = {}
        self._built: dict[str, object] = {}

    @property
    def corners(self) -> np.ndarray:
        """Triangles x 3 x 3, in the table's order, and counter-clockwise from the front."""
        corner, first, second = (self._records[:, columns] for columns in (CORNER, FIRST_EDGE, SECOND_EDGE))
        return np.stack([corner, corner + first, corner + second], axis=1)

    @property
    def material_indices(self) -> np.ndarray:
        return self._records.view(np.uint32)[:, MATERIAL] & ~SEE_THROUGH

    @property
    def double_sided(self) -> np.ndarray:
        return np.array([material.double_sided for material in self.materials], bool)[self.material_indices]

    def prepare(self, setup: Setup) -> Steps[ShaderInputs]:
        model, known = setup.model, self._ray_materials
        for material, uploaded in model.materials.uploaded.items():
            if uploaded not in known or known[uploaded].state != uploaded.state:
                known[uploaded] = RayMaterial(material, uploaded, setup.settings)
        current = list(model.materials.uploaded.values())
        uv_sets = 1 + max((each.uv_set for one in current for each in known[one].all_textures.values()), default=0)
        budget = self.gpu.profile.ray_triangles
        limit = budget if setup.quality != "best" and model.batches.triangles > budget else None
        see_through = setup.region.see_through and (setup.region.see_through, setup.settings.quality)
        wanted = (model.draws_version, model.objects.version, current, see_through, uv_sets, limit)
        if self._built.get("geometry") != wanted and not (setup.draft and self.geometry_version):
            yield from self._build_geometry(setup, current, uv_sets, limit)
            self._built["geometry"] = wanted
        self.is_stale = self._built["geometry"] != wanted
        self._ray_materials = {uploaded: known[uploaded] for uploaded in (*self.materials, *current)}

        materials = [known[uploaded] for uploaded in self.materials]
        self._update_materials(setup, materials)
        self._update_emitters(setup, materials)
        defines = {name: value for material in materials for name, value in material.defines.items()}
        defines["RAY_MATERIAL_ENTRIES"] = material_table.ENTRIES
        if section := model.section:
            defines["RAY_SECTION"], self._uniforms["u_ray_section"] = True, section
        return self._geometry | ShaderInputs(defines, dict(self._uniforms))

    def _outdated(self, name: str, state: object) -> bool:
        was, self._built[name] = self._built.get(name), state
        return was != state

    def _build_geometry(
        self, setup: Setup, materials: list[GpuMaterial], uv_sets: int, limit: int | None
    ) -> Steps[None]:
        model, indices, error = setup.model, {material: index for index, material in enumerate(materials)}, 0.0
        if limit:
            parts, error = yield from simplified(lambda: posed_parts(model, indices), limit)
        else:
            parts = list(posed_parts(model, indices))
        has_colors = any("a_color" in part.attributes for part in parts)
        records, objects = triangle_records(parts, uv_sets)
        del parts
        blocks = ~np.isin(objects, setup.region.see_through)
        records.view(np.uint32)[~blocks, MATERIAL] |= SEE_THROUGH
        in_tree = blocks | (setup.settings.quality == "best")
        corner, first, second = (records[:, each].T[:, in_tree] for each in (CORNER, FIRST_EDGE, SECOND_EDGE))
        low, high = (corner + bound(bound(first, second), 0) for bound in (np.minimum, np.maximum))
        bvh = yield from build_bvh(low, high)
        records = records.take(np.concatenate([np.flatnonzero(in_tree)[bvh.order], np.flatnonzero(~in_tree)]), axis=0)
        entries = records.view(np.uint32).reshape(-1, 4)
        defines: dict[str, int | bool] = {"RAY_COLORS": has_colors, "RAY_SECOND_UV": uv_sets > 1}
        defines |= {"RAY_FLOAT_BOXES": bvh.has_float_boxes, "RAY_SEE_THROUGH": bool((in_tree & ~blocks).any())}
        uniforms = {
            "u_geometry": BufferTexture(self.gpu, np.concatenate([entries, bvh.entries(len(entries))])),
            "u_nodes": (len(entries), len(entries) + len(bvh.nodes)),
            "u_grid": (*bvh.origin, bvh.step),
            "u_lift": max(_LIFT * _detailed_size(low, high), _LEAST_LIFT * model.diagonal) + error,
        }
        self._geometry, self._records = ShaderInputs(defines, uniforms), records
        self.materials, self.error = materials, error
        self.geometry_version += 1

    def _update_materials(self, setup: Setup, materials: list[RayMaterial]) -> None:
        gpu, settings = self.gpu, setup.settings
        sources = list(dict.fromkeys(each.source for material in materials for each in material.all_textures.values()))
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

    def _update_emitters(self, setup: Setup, materials: list[RayMaterial]) -> None:
        glows = {index: material.glow for index, material in enumerate(materials) if any(material.emission)}
        count = _EMITTER_POINTS.get(setup.settings.quality, 1)
        if not self._outdated("emitters", (glows, self.geometry_version, self._atlas, count) if glows else ()):
            return
        records = self._records[np.isin(self._records.view(np.uint32)[:, MATERIAL], list(glows))]  # none see-through
        points, power = emitter_points(records, materials, self._atlas, count)
        self._uniforms |= {"u_emitters": BufferTexture(self.gpu, points), "u_emitter_count": len(points) // 2}
        self._uniforms["u_emitter_power"] = min(max(power, 1e-30), 1e37)
        self.has_emitters, self.emitter_power = power > 0, power
        self.emitter_version += 1


def _detailed_size(low: np.ndarray, high: np.ndarray) -> float:
    """The diagonal around most triangles, which a vast floor or a stray fragment does not change."""
    if not low.size:
        return 0.0
    step = low.shape[1] // 1024 + 1
    return float(np.linalg.norm(np.quantile(high[:, ::step], 0.8, axis=1) - np.quantile(low[:, ::step], 0.2, axis=1)))
