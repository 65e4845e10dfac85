"""What rays need of a scene: its triangles in a BVH, and its materials in a material atlas."""

import math
from typing import Any

import moderngl
import numpy as np

from pbrview.gl import textures
from pbrview.gl.device import Gpu
from pbrview.gl.target import RenderTarget, color_texture
from pbrview.rendering.ray_tracing.bvh import build_bvh
from pbrview.rendering.ray_tracing.triangles import posed_triangles
from pbrview.rendering.render_pass import Pass, Setup, ShaderInputs
from pbrview.rendering.resources.materials import GpuMaterial
from pbrview.rendering.resources.model import GpuModel
from pbrview.steps import Steps

_ATLAS_SIDE, _SLOT_SIDE = 1536, 512
_LIFT = 3e-5  # of the model's diagonal: well above rounding, well below any gap that can be seen


class RayScene(Pass):
    reads = ("model",)
    writes = ("ray_scene",)

    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu)
        self._uniforms: dict[str, Any] = {}
        self._built: dict[str, object] = {}

    def prepare(self, setup: Setup) -> Steps[ShaderInputs]:
        model = setup.model
        materials = list(model.materials.uploaded.values())
        defines: dict[str, int | bool] = {
            "CUTOUTS": not all(material.is_solid for material in materials),
            "EXTRA_LOBES": any(material.layers & {"clearcoat", "anisotropy"} for material in materials),
        }
        if self._built.get("tree") != (tree := (model.shape_version, [(b, b.fetches[:1]) for b in materials])):
            self._uniforms |= yield from self._tree_inputs(model, materials)
            self._built["tree"] = tree
        if self._built.get("atlas") != (atlas := (model.materials.version, self.gpu.generation)):
            self._uniforms |= self._draw_atlas(materials)
            self._built["atlas"] = atlas
        return ShaderInputs(defines, dict(self._uniforms))

    def _tree_inputs(self, model: GpuModel, materials: list[GpuMaterial]) -> Steps[dict[str, Any]]:
        triangles = posed_triangles(model, {material: index for index, material in enumerate(materials)})
        if not len(triangles):
            triangles = np.zeros((1, 7, 4), np.float32)  # no ray hits it
        corner, first, second = (triangles[:, row, :3].T for row in range(3))
        low, high = (corner + limit(limit(first, second), 0) for limit in (np.minimum, np.maximum))
        bvh = yield from build_bvh(low, high)
        return {
            "u_nodes": textures.table(self.gpu, bvh.nodes),
            "u_node_count": len(bvh.nodes),
            "u_grid_origin": bvh.origin,
            "u_grid_step": bvh.step,
            "u_triangles": textures.table(self.gpu, triangles[bvh.order].reshape(-1, 4)),
            "u_lift": _LIFT * model.diagonal,
        }

    def _draw_atlas(self, materials: list[GpuMaterial]) -> dict[str, Any]:
        gpu, columns = self.gpu, math.ceil(math.sqrt(len(materials))) or 1
        textured = any(material.fetches for material in materials)
        side = max(min(_ATLAS_SIDE // columns, _SLOT_SIDE), 1) if textured else 1
        atlas = RenderTarget(gpu, [color_texture(gpu, (columns * side,) * 2, "f2") for _ in range(3)])
        for index, material in enumerate(materials):
            atlas.use(viewport=(index % columns * side, index // columns * side, side, side))
            defines = material.defines | {"TRANSFORMED": 0, "UV_SETS": 0, "UV_COUNT": 1}
            defines["SHOWS_BASE_COLOR"] = material.defines["UNLIT"]
            gpu.bind_block("Material", material.buffer)
            program = gpu.program("ray_tracing/material_atlas.vert", "ray_tracing/material_atlas.frag", defines)
            gpu.draw_bare(program, moderngl.TRIANGLES, 3, material.inputs)
        nearest = gpu.sampler(moderngl.NEAREST, moderngl.NEAREST)
        names = ("u_atlas_diffuse", "u_atlas_f0", "u_atlas_emission")
        return {name: (texture, nearest) for name, texture in zip(names, atlas.colors, strict=True)} | {
            "u_atlas_columns": columns
        }
