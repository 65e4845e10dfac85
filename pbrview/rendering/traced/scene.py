"""What rays need of a scene: its triangles in a tree, its materials as swatches, and its sky."""

import math
from typing import Any

import moderngl
import numpy as np

from pbrview.gl import textures
from pbrview.gl.device import Gpu
from pbrview.gl.target import Target, color_texture
from pbrview.ibl.bake import Steps
from pbrview.rendering.materials import Binding
from pbrview.rendering.model import Model
from pbrview.rendering.traced.bvh import build_bvh
from pbrview.rendering.traced.sky import sky_inputs
from pbrview.rendering.traced.triangles import posed_triangles
from pbrview.scene.environment import Panorama

_ATLAS_SIDE, _SWATCH_SIDE = 1536, 512
_LIFT = 3e-5  # of the model's diagonal: well above rounding, well below any gap that can be seen


class Traceable:
    def __init__(self, gpu: Gpu) -> None:
        self.gpu = gpu
        self.inputs: dict[str, Any] = {}
        self.defines: dict[str, bool] = {}
        self._built: dict[str, object] = {}

    def update(self, model: Model, panorama: Panorama, side: int) -> Steps[None]:
        bindings = list(model.materials.bindings.values())
        self.defines = {
            "CUTOUTS": not all(binding.is_solid for binding in bindings),
            "EXTRA_LOBES": any(binding.layers & {"clearcoat", "anisotropy"} for binding in bindings),
        }
        if self._built.get("sky") != (sky := (panorama.key, side)):
            self.inputs |= yield from sky_inputs(self.gpu, panorama, side)
            self._built["sky"] = sky
        if self._built.get("tree") != (tree := (model.shape_version, [(b, b.fetches[:1]) for b in bindings])):
            self.inputs |= yield from self._tree_inputs(model, bindings)
            self._built["tree"] = tree
        if self._built.get("swatches") != (swatches := (model.materials.version, self.gpu.generation)):
            self.inputs |= self._draw_swatches(bindings)
            self._built["swatches"] = swatches

    def _tree_inputs(self, model: Model, bindings: list[Binding]) -> Steps[dict[str, Any]]:
        triangles = posed_triangles(model, {binding: index for index, binding in enumerate(bindings)})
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

    def _draw_swatches(self, bindings: list[Binding]) -> dict[str, Any]:
        gpu, columns = self.gpu, math.ceil(math.sqrt(len(bindings))) or 1
        textured = any(binding.fetches for binding in bindings)
        side = max(min(_ATLAS_SIDE // columns, _SWATCH_SIDE), 1) if textured else 1
        atlas = Target(gpu, [color_texture(gpu, (columns * side,) * 2, "f2") for _ in range(3)])
        for index, binding in enumerate(bindings):
            atlas.use(viewport=(index % columns * side, index // columns * side, side, side))
            defines = binding.defines | {"TRANSFORMED": 0, "UV_SETS": 0, "UV_COUNT": 1}
            defines["SHOWS_BASE_COLOR"] = binding.defines["UNLIT"]
            gpu.bind_block("Material", binding.buffer)
            program = gpu.program("traced/swatch.vert", "traced/swatch.frag", defines)
            gpu.draw_bare(program, moderngl.TRIANGLES, 3, binding.inputs)
        nearest = gpu.sampler(moderngl.NEAREST, moderngl.NEAREST)
        names = ("u_swatch_diffuse", "u_swatch_f0", "u_swatch_emission")
        return {name: (texture, nearest) for name, texture in zip(names, atlas.colors, strict=True)} | {
            "u_swatch_columns": columns
        }
