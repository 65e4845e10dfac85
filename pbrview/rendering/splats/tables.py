"""A model's splats as the textures that shaders/splats/project.frag reads."""

from functools import cached_property

import numpy as np

from pbrview.errors import GLError, UsageError
from pbrview.gl import textures
from pbrview.gl.device import Gpu
from pbrview.rendering.resources.model import GpuModel
from pbrview.scene.mesh import Mesh
from pbrview.scene.splats import MAX_SPLATS, Splats
from pbrview.steps import Steps

_MOST_TEXELS = 12  # of one splat's harmonics
_BLOCK = 1 << 17  # splats that are uploaded in one step
_LARGEST_HALF = 60_000.0


def splats_of(mesh: Mesh) -> Splats:
    assert mesh._splats
    if len(mesh._splats.scales) != len(mesh.positions) or mesh.faces.shape[1] != 1:
        raise UsageError(f"mesh {mesh.name!r} has {len(mesh._splats.scales)} splats, and must keep a point for each")
    return mesh._splats


class SplatTables:
    """The splats of some meshes, one after the other in the order of their faces. A row holds `columns` of them."""

    def __init__(self, gpu: Gpu, meshes: list[Mesh]) -> None:
        self.meshes, counts = meshes, [len(mesh.faces) for mesh in meshes]
        self.firsts = dict(zip(meshes, (np.cumsum(counts) - counts).tolist(), strict=True))
        self.columns = min(1 << (gpu.max_texture_size // _MOST_TEXELS).bit_length() - 1, 1024)
        if (rows := -(-sum(counts) // self.columns)) > gpu.max_texture_size:
            raise GLError(f"the scene is too large for this driver: it has {sum(counts):,} splats")
        self.coefficients = max(len(splats_of(mesh).harmonics) for mesh in meshes)
        self.is_srgb = any(splats_of(mesh).is_srgb for mesh in meshes)
        self._width = -(-self.coefficients // 4)  # in texels, for each of red, green and blue
        self.shapes = gpu.keep(gpu.ctx.texture((3 * self.columns, rows), 4, dtype="f4"))
        self.harmonics = gpu.keep(gpu.ctx.texture((3 * self._width * self.columns, rows), 4, dtype="f2"))

    def upload(self) -> Steps[None]:
        total = self.firsts[self.meshes[-1]] + len(self.meshes[-1].faces)
        for start in range(0, total, _BLOCK):
            yield "Uploading splats", start / total
            rows = -(-min(_BLOCK, total - start) // self.columns)
            shapes = np.zeros((rows * self.columns, 12), np.float32)
            harmonics = np.zeros((len(shapes), 3, 4 * self._width), np.float32)
            for mesh, first in self.firsts.items():
                if first < start + _BLOCK and first + len(mesh.faces) > start:
                    chosen = mesh.faces[max(start - first, 0) : start + _BLOCK - first, 0]
                    splats = splats_of(mesh)
                    own = slice(place := max(first - start, 0), place + len(chosen))
                    parts = (mesh.positions, splats.opacities[:, None], splats.rotations, splats.scales)
                    shapes[own, :11] = np.hstack([part.take(chosen, axis=0) for part in parts])
                    for i, coefficient in enumerate(splats.harmonics):
                        harmonics[own, :, i] = coefficient.take(chosen, axis=0)
            halves = harmonics.clip(-_LARGEST_HALF, _LARGEST_HALF).astype(np.float16)
            for texture, texels in ((self.shapes, shapes), (self.harmonics, halves)):
                texture.write(texels, (0, start // self.columns, texture.width, rows))


class PlacedSplats:
    """Every splat that is drawn, for one pose of a model."""

    def __init__(self, gpu: Gpu, model: GpuModel, tables: SplatTables, objects: np.ndarray) -> None:
        tree = model.layout.tree
        meshes = [tree.meshes[i] for i in tree.object_meshes[objects]]
        counts = [len(mesh.faces) for mesh in meshes]
        if (count := sum(counts)) > MAX_SPLATS:
            raise UsageError(f"the scene draws {count:,} splats, over the limit of {MAX_SPLATS:,}")
        self.count, self.identity = count, (tables, objects.tobytes())
        self.tables, self._meshes, self._counts = tables, meshes, counts
        self._matrices = model.layout.matrices[objects, :3]
        self._matrices[..., 3] -= model.origin
        # For each object: its matrix's rows; then its index, where its splats begin in the tables and among all that
        # are drawn, and whether its colours must be encoded.
        entries = np.zeros((len(objects), 4, 4), np.uint32)
        entries[:, :3] = self._matrices.astype(np.float32).view(np.uint32)
        entries[:, 3, 0], entries[:, 3, 1] = objects, [tables.firsts[mesh] for mesh in meshes]
        entries[:, 3, 2] = np.cumsum(counts) - counts
        entries[:, 3, 3] = [tables.is_srgb and not splats_of(mesh).is_srgb for mesh in meshes]
        self.objects = textures.table(gpu, entries.reshape(-1, 4))

    @cached_property
    def owners(self) -> np.ndarray:
        return np.repeat(np.arange(len(self._counts), dtype=np.uint32), self._counts)

    @cached_property
    def centres(self) -> np.ndarray:
        """3 x count, in the world."""
        matrices = self._matrices.astype(np.float32)
        points = (mesh.positions.take(mesh.faces[:, 0], axis=0).T for mesh in self._meshes)
        return np.hstack([matrix[:, :3] @ own + matrix[:, 3:] for matrix, own in zip(matrices, points, strict=True)])

    @cached_property
    def sizes(self) -> np.ndarray:
        """The length of each one's three scales, in the world."""
        factors = np.linalg.norm(self._matrices[..., :3], axis=(1, 2)).astype(np.float32) / np.float32(np.sqrt(3))
        scales = (splats_of(mesh).scales.take(mesh.faces[:, 0], axis=0) for mesh in self._meshes)
        return np.concatenate(
            [np.sqrt(np.einsum("ij,ij->i", own, own)) * k for own, k in zip(scales, factors, strict=True)]
        )
