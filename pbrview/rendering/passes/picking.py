"""Picking and data outputs: a G-buffer of depth, normals, base colour and ids, drawn only when it is asked for."""

from dataclasses import dataclass

import numpy as np

from pbrview.gl import raw
from pbrview.gl.sources import Defines
from pbrview.gl.state import set_state
from pbrview.gl.target import RenderTarget, color_texture, depth_texture
from pbrview.rendering.draw import MeshProgram, draw
from pbrview.rendering.render_pass import FrameState, Pass
from pbrview.rendering.resources.frame_block import bind_frame_block
from pbrview.scene.mesh import Mesh
from pbrview.scene.node import Node


@dataclass(frozen=True)
class Hit:
    node: Node
    mesh: Mesh
    position: np.ndarray


class Picking(Pass):
    reads = ("model", "environment")

    def read(self, frame: FrameState, defines: Defines) -> tuple[np.ndarray, np.ndarray]:
        gpu, view = self.gpu, frame.view
        bind_frame_block(frame)
        size = view.tile[2:]
        target = RenderTarget(gpu, [color_texture(gpu, size, "f4") for _ in range(2)], depth_texture(gpu, size))
        target.use()
        target.clear()
        set_state(gpu.gl, depth=raw.LESS)
        batches = frame.setup.model.batches.select(view.inside, view.distances)
        program = MeshProgram.of("passes/picking.frag", {"WITH_ID": True, **defines})
        draw(gpu, batches, program, frame.setup.inputs(self).uniforms)
        return target.read(0)[::-1], target.read(1)[::-1]


def read_data(frame: FrameState) -> tuple[np.ndarray, np.ndarray]:
    """(normal, depth) and (base colour, id), top row first."""
    return Picking(frame.target.gpu).read(frame, {})


def pick(frame: FrameState) -> Hit | None:
    """The nearest surface in a view of one pixel."""
    shape, labels = Picking(frame.target.gpu).read(frame, {"OBJECT_ID": True})
    if (index := int(labels[0, 0, 3]) - 1) < 0:
        return None
    tree = frame.setup.model.layout.tree
    node, mesh = tree.nodes[tree.object_nodes[index]], tree.meshes[tree.object_meshes[index]]
    return Hit(node, mesh, frame.view.unproject(0.5, 0.5, float(shape[0, 0, 3])))
