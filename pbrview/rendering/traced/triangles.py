"""The posed model as one list of triangles, for shaders/traced/rays.glsl."""

from collections.abc import Mapping

import numpy as np

from pbrview.gl.target import Target
from pbrview.rendering.batches import Batch
from pbrview.rendering.draw import Pass, bind_batch, vertex_array
from pbrview.rendering.materials import Binding
from pbrview.rendering.model import Model

_CAPTURE = Pass.of(None, {}, vertex="traced/capture.vert", captured=("o_position_u", "o_normal_v", "o_color"))
_VERTEX_BYTES = 48


def posed_triangles(model: Model, swatches: Mapping[Binding, int]) -> np.ndarray:
    """Triangles x 7 x 4. The vertex shader poses them, so they are exactly what is rasterised."""
    Target.plain(model.gpu, (1, 1), "f1").use()
    batches = [batch for batch in model.batches.select(model.layout.drawn) if batch.geometry.is_triangles]
    parts = [_triangles_of(model, batch, swatches[batch.binding]) for batch in batches]
    return np.concatenate([np.zeros((0, 7, 4), np.float32), *parts])


def _triangles_of(model: Model, batch: Batch, swatch: int) -> np.ndarray:
    gpu, geometry, binding = model.gpu, batch.geometry, batch.binding
    array, buffer = (
        vertex_array(gpu, batch, _CAPTURE),
        gpu.buffer(geometry.vertex_count * batch.instances * _VERTEX_BYTES),
    )
    gpu.set_inputs(array.program, {"u_objects": model.objects.texture})
    bind_batch(gpu, batch, array.program)
    gpu.capture(array, buffer, geometry.vertex_count, batch.instances)
    vertices = np.frombuffer(bytearray(buffer.read()), np.float32).reshape(batch.instances, -1, 3, 4)
    if binding.fetches:  # a swatch holds one repeat of the textures, so the first one's transform is applied here
        transform = binding.fetches[0][0]._uv_matrix()
        vertices[..., :2, 3] = vertices[..., :2, 3] @ transform[:, :2].T + transform[:, 2]
    faces = np.frombuffer(geometry.indices.read(), np.uint32).reshape(-1, 3)
    a, b, c = (vertices[:, faces[:, corner]].reshape(-1, 3, 4) for corner in range(3))
    color = (a[:, 2] + b[:, 2] + c[:, 2]) / 3
    triangles = np.stack([a[:, 0], b[:, 0] - a[:, 0], c[:, 0] - a[:, 0], a[:, 0], a[:, 1], b[:, 1], c[:, 1]], axis=1)
    triangles[:, 0, 3] = swatch + (color[:, 3].clip(0, 1) if binding.is_blended else 1) / 2
    triangles[:, 1:3, 3] = a[:, :2, 3]
    triangles[:, 3] = np.hstack([b[:, :2, 3] - a[:, :2, 3], c[:, :2, 3] - a[:, :2, 3]])
    triangles[:, 4:, 3] = color[:, :3]
    return triangles[triangles[:, 1, :3].any(axis=1) & np.isfinite(triangles).all(axis=(1, 2))]
