"""The posed model as one list of triangles, for shaders/ray_tracing/rays.glsl."""

from collections.abc import Mapping

import numpy as np

from pbrview.rendering.resources.batches import Batch
from pbrview.rendering.resources.materials import GpuMaterial
from pbrview.rendering.resources.model import GpuModel
from pbrview.rendering.resources.posed import posed_vertices


def posed_triangles(model: GpuModel, atlas_slots: Mapping[GpuMaterial, int]) -> np.ndarray:
    """Triangles x 7 x 4."""
    batches = [batch for batch in model.batches.select(model.layout.drawn) if batch.geometry.is_triangles]
    posed = zip(batches, posed_vertices(model, batches), strict=True)
    parts = [_triangles_of(batch, vertices, atlas_slots[batch.material]) for batch, vertices in posed]
    return np.concatenate([np.zeros((0, 7, 4), np.float32), *parts])


def _triangles_of(batch: Batch, vertices: np.ndarray, atlas_slot: int) -> np.ndarray:
    material = batch.material
    if material.fetches:  # a atlas_slot holds one repeat of the textures, so the first one's transform is applied here
        transform = material.fetches[0][0]._uv_matrix()
        vertices[..., :2, 3] = vertices[..., :2, 3] @ transform[:, :2].T + transform[:, 2]
    faces = batch.geometry.read_faces()
    a, b, c = (vertices[:, faces[:, corner]].reshape(-1, 3, 4) for corner in range(3))
    color = (a[:, 2] + b[:, 2] + c[:, 2]) / 3
    triangles = np.stack([a[:, 0], b[:, 0] - a[:, 0], c[:, 0] - a[:, 0], a[:, 0], a[:, 1], b[:, 1], c[:, 1]], axis=1)
    triangles[:, 0, 3] = atlas_slot + (color[:, 3].clip(0, 1) if material.is_blended else 1) / 2
    triangles[:, 1:3, 3] = a[:, :2, 3]
    triangles[:, 3] = np.hstack([b[:, :2, 3] - a[:, :2, 3], c[:, :2, 3] - a[:, :2, 3]])
    triangles[:, 4:, 3] = color[:, :3]
    return triangles[triangles[:, 1, :3].any(axis=1) & np.isfinite(triangles).all(axis=(1, 2))]
