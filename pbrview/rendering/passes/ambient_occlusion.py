"""Ambient occlusion: what hides the environment from each vertex, gathered once for each pose."""

import math
from weakref import WeakKeyDictionary

import moderngl
import numpy as np

from pbrview.gl import textures
from pbrview.gl.device import Gpu
from pbrview.gl.target import color_texture
from pbrview.rendering.draw import MeshProgram, bind_batch, occlusion_sides, vertex_array
from pbrview.rendering.passes.sky_depth_maps import SkyDepthMaps
from pbrview.rendering.render_pass import Pass, Setup, ShaderInputs
from pbrview.rendering.resources.batches import Batches
from pbrview.rendering.resources.model import GpuModel
from pbrview.scene.layout import mesh_box
from pbrview.scene.mesh import Mesh
from pbrview.scene.subdivide import added_faces, sample_edges
from pbrview.steps import Steps

MOST_ENTRIES = 1 << 24
_EDGES_ACROSS = 64  # along the model's diagonal, where the budget allows
_ADDED_SHARE = 0.3
_ENTRY_BYTES = 16
_GATHER = {
    sides: MeshProgram.of(None, {}, vertex="passes/ambient_occlusion.vert", captured=("o_front", "o_back")[:sides])
    for sides in (1, 2)
}


class AmbientOcclusion(Pass):
    reads = ("model", "sky_depth_maps")
    writes = ("indirect_light",)
    batches: Batches  # the model, with its long edges split

    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu)
        self.texture: moderngl.Texture | None = None  # None where the model has too many vertices
        self.count = 0  # of gathers
        self._draws: object = None
        self._shape_version = -1
        self._samples: WeakKeyDictionary[Mesh, tuple[int, tuple[np.ndarray, np.ndarray, int]]] = WeakKeyDictionary()

    def prepare(self, setup: Setup) -> Steps[ShaderInputs]:
        yield from self._update(setup)
        setup.batches = self.batches
        if self.texture is None:
            setup.warn(f"occlusion is gathered for up to {MOST_ENTRIES:,} vertices; this is drawn without it")
        return ShaderInputs({"OCCLUDED": self.texture is not None}, {"u_occlusion": self.texture})

    def _update(self, setup: Setup) -> Steps[None]:
        """A draft keeps the occlusion of an earlier pose, which moves along with the vertices."""
        model, draft = setup.model, setup.draft
        old = getattr(self, "batches", None)
        sides = [occlusion_sides(batch) for batch in model.batches.all]
        if self._draws == (draws := (model.draws_version, sides)) and (
            draft or self._shape_version == model.shape_version
        ):
            return
        self._draws = None
        self.batches = yield from model.group(self._longest_edges(model), old)
        starts, total = np.zeros(len(model.centres), np.uint32), 0
        sizes = [batch.geometry.vertex_count * occlusion_sides(batch) for batch in self.batches.all]
        if sum(size * batch.all_instances for size, batch in zip(sizes, self.batches.all, strict=True)) > MOST_ENTRIES:
            self.texture, self.batches = None, model.batches
        else:
            for size, batch in zip(sizes, self.batches.all, strict=True):
                starts[batch.objects] = total + size * np.arange(batch.all_instances)
                total += size * batch.all_instances
            model.set_occlusion_starts(starts)
            yield from self._gather(setup, starts, total)
        self._draws, self._shape_version = draws, model.shape_version

    def _gather(self, setup: Setup, starts: np.ndarray, total: int) -> Steps[None]:
        gpu, size = self.gpu, textures.table_size(self.gpu, total)
        gathered, reported = gpu.buffer(size[0] * size[1] * _ENTRY_BYTES), -math.inf
        for batch in self.batches.all:
            if not (sides := occlusion_sides(batch)):
                continue
            start = int(starts[batch.objects[0]])
            if start > reported + 50_000:
                yield "Finding occlusion", 0.7 + 0.3 * (reported := start) / total
            batch.geometry.add_insets(gpu)
            array = vertex_array(gpu, batch, _GATHER[sides])
            gpu.set_inputs(array.program, setup.inputs(self).uniforms)
            bind_batch(gpu, batch, array.program)
            batch.select(None)
            setup.find(SkyDepthMaps).target.use()
            gpu.capture(array, gathered, batch.geometry.vertex_count, batch.instances, start * _ENTRY_BYTES)
        if not self.texture or self.texture.size != size:
            self.texture = color_texture(gpu, size, "u4")
            self.texture.filter = (moderngl.NEAREST, moderngl.NEAREST)
        self.texture.write(gathered)
        self.count += 1

    def _longest_edges(self, model: GpuModel) -> list[float | None]:
        """For each mesh, in its own units. They are powers of two, so that small moves leave them as they are."""
        layout, tree = model.layout, model.layout.tree
        object_scales = np.linalg.norm(np.where(layout.drawn[:, None, None], layout.matrices[:, :3, :3], 0), axis=1)
        scales = np.zeros(len(tree.meshes))
        np.maximum.at(scales, tree.object_meshes, np.where(model.skinned, np.inf, object_scales.max(axis=1, initial=0)))
        copies = np.bincount(tree.object_meshes, minlength=len(tree.meshes))
        least = self.gpu.profile.added_triangles
        edge, budget = model.diagonal / _EDGES_ACROSS, max(least, _ADDED_SHARE * model.batches.triangles)
        rigid = [i for i, mesh in enumerate(tree.meshes) if mesh.faces.shape[1] == 3 and not mesh.targets]
        spans = {i: math.dist(*mesh_box(tree.meshes[i])) for i in rigid if 0 < scales[i] < np.inf}
        while True:
            limits = {
                i: 2.0 ** round(math.log2(edge / scales[i])) for i, span in spans.items() if span * scales[i] > edge
            }
            added = {i: copies[i] * added_faces(self._sample(tree.meshes[i]), limit) for i, limit in limits.items()}
            if sum(added.values()) <= budget:
                return [limits[i] if added.get(i) else None for i in range(len(tree.meshes))]
            edge *= math.sqrt(2)

    def _sample(self, mesh: Mesh) -> tuple[np.ndarray, np.ndarray, int]:
        if mesh not in self._samples or self._samples[mesh][0] != mesh._revision:
            self._samples[mesh] = (mesh._revision, sample_edges(mesh))
        return self._samples[mesh][1]
