"""Reads vertices back as the vertex shader poses them, so that they are exactly what is rasterised."""

import numpy as np

from pbrview.gl.target import RenderTarget
from pbrview.rendering.draw import MeshProgram, bind_batch, vertex_array
from pbrview.rendering.resources.batches import Batch
from pbrview.rendering.resources.model import GpuModel

_OUTPUTS = ("o_position_u", "o_normal_v", "o_color")


def posed_vertices(model: GpuModel, batches: list[Batch], positions_only: bool = False) -> list[np.ndarray]:
    """For each batch, instances x vertices x (position and u, normal and v, colour) x 4, of its selected instances."""
    gpu, captured = model.gpu, _OUTPUTS[:1] if positions_only else _OUTPUTS
    program = MeshProgram.of(None, {}, vertex="passes/posed.vert", captured=captured, shape_only=positions_only)
    sizes = [batch.instances * batch.geometry.vertex_count * len(captured) for batch in batches]
    starts = np.cumsum([0, *sizes]).tolist()
    vertices = np.empty((max(starts[-1], 1), 4), np.float32)
    buffer, target = gpu.buffer(vertices.nbytes), RenderTarget.plain(gpu, (1, 1), "f1")
    target.use()
    for batch, start in zip(batches, starts, strict=False):
        array = vertex_array(gpu, batch, program)
        gpu.set_inputs(array.program, {"u_objects": model.objects.texture})
        bind_batch(gpu, batch, array.program)
        gpu.capture(array, buffer, batch.geometry.vertex_count, batch.instances, start * vertices[0].nbytes)
    buffer.read_into(vertices)
    parts = zip(batches, np.split(vertices, starts[1:]), strict=False)
    return [part.reshape(batch.instances, -1, len(captured), 4) for batch, part in parts]
