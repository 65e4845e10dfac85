"""Finds the triangles that show in a picture, so that only those are shaded.

A software driver runs the whole fragment shader, eight pixels wide, for every sliver of every triangle, and most of a
detailed model's triangles are hidden or fall between pixels. So a first pass draws only depth and each triangle's
number, and the numbers are read back. The picture stays the same. A GPU would lose more by waiting than it gains.
"""

from dataclasses import dataclass

import moderngl
import numpy as np

from pbrview.gl import raw
from pbrview.gl.device import Gpu
from pbrview.gl.state import set_state
from pbrview.gl.target import Rect, Target, color_texture
from pbrview.rendering.batches import Batch, Batches
from pbrview.rendering.model import Model
from pbrview.rendering.posed import posed_vertices

# Fewer triangles do not repay the extra pass, and more would double a large model's memory.
FEWEST_TRIANGLES, MOST_TRIANGLES = 4000, 1_500_000


def is_solid(batch: Batch) -> bool:
    return batch.binding.is_solid and batch.geometry.is_triangles


@dataclass(frozen=True)
class _Run:
    """Triangles that one draw covers."""

    first: int
    count: int
    culled: bool
    mirrored: bool


class NumberedTriangles:
    """Every solid triangle of one pose, in the world."""

    def __init__(self, model: Model, batches: Batches) -> None:
        gpu, self.source, self.version = model.gpu, batches, model.shape_version
        solid = [batch for batch in batches.select(model.layout.drawn) if is_solid(batch)]
        self.batches = sorted(solid, key=lambda batch: (batch.binding.double_sided, batch.mirrored))
        self.objects = [batch.selected for batch in self.batches]
        self.faces = [batch.geometry.read_faces() for batch in self.batches]
        posed = [part[:, :, 0, :3] for part in posed_vertices(model, self.batches, positions_only=True)]
        self.starts = np.cumsum([0, *(len(part) * len(faces) for part, faces in zip(posed, self.faces, strict=True))])
        total = self.total = int(self.starts[-1])
        # The first `total` vertices are each the last corner of one triangle; the shared ones follow.
        indices, offset = np.empty((total, 3), np.uint32), total
        for part, faces, start in zip(posed, self.faces, self.starts, strict=False):
            firsts = offset + part.shape[1] * np.arange(len(part), dtype=np.uint32)
            indices[start : start + len(part) * len(faces)] = (faces + firsts[:, None, None]).reshape(-1, 3)
            offset += len(part) * part.shape[1]
        positions = np.concatenate([np.zeros((total, 3), np.float32), *(p.reshape(-1, 3) for p in posed)])
        positions[:total], indices[:, 2] = positions.take(indices[:, 2], axis=0), np.arange(total)
        self.buffers = (gpu.buffer(positions), gpu.buffer(indices)) if total else None
        self.array: moderngl.VertexArray | None = None
        self.runs: list[_Run] = []
        for batch, first, end in zip(self.batches, self.starts, self.starts[1:], strict=False):
            faces_state = (not batch.binding.double_sided, batch.mirrored)
            if self.runs and (self.runs[-1].culled, self.runs[-1].mirrored) == faces_state:
                first = self.runs.pop().first
            self.runs.append(_Run(int(first), int(end - first), *faces_state))

    def draw(self, gpu: Gpu) -> None:
        program = gpu.program("passes/sieve.vert", "passes/sieve.frag")
        if self.buffers and (self.array is None or self.array.program is not program):
            content = [(self.buffers[0], "3f4", "a_position")]
            self.array = gpu.keep(gpu.ctx.vertex_array(program, content, self.buffers[1]))
        for run in self.runs if self.array else ():
            gpu.gl.switch(raw.CULL_FACE, run.culled)
            gpu.gl.FrontFace(raw.CW if run.mirrored else raw.CCW)
            self.array.render(vertices=3 * run.count, first=3 * run.first)  # type: ignore[union-attr]

    def keep_only(self, shown: np.ndarray, object_count: int) -> list[Batch]:
        """Sets the batches to draw these triangles, given in order; of instances, those that have any."""
        cuts, batches = np.searchsorted(shown, self.starts), []
        for i in np.flatnonzero(np.diff(cuts)):
            batch, faces, own = self.batches[i], self.faces[i], shown[cuts[i] : cuts[i + 1]] - self.starts[i]
            if batch.all_instances > 1:
                wanted = np.zeros(object_count, bool)
                wanted[self.objects[i][own // len(faces)]] = True
                batch.select(wanted)
            batch.sift(faces if batch.all_instances > 1 else faces.take(own, axis=0))
            batches.append(batch)
        return batches


class Sieve:
    """The extra targets that belong to one scene target, with no multisampling or four samples."""

    def __init__(self, gpu: Gpu, scene: Target, samples: int) -> None:
        self.gpu = gpu
        self._numbers = Target(gpu, [color_texture(gpu, scene.size, "u4", samples, components=1)], scene.depth)
        self._samples = Target.plain(gpu, scene.size, "u4") if samples else None

    def sift(self, triangles: NumberedTriangles, model: Model, rect: Rect) -> list[Batch]:
        """Fills the scene's cleared depth buffer. Returns the solid batches that show, for a pass that is `sifted`."""
        gpu, readable = self.gpu, self._numbers
        readable.use()
        gpu.gl.clear_unsigned(0)
        set_state(gpu.gl, depth=raw.LESS)
        triangles.draw(gpu)
        if self._samples:
            readable = self._samples
            readable.use(scissor=rect)
            gpu.fill("passes/sieve_samples.frag", u_numbers=self._numbers.color)
        numbers = readable.read(rect=rect).ravel()
        shown = np.zeros(triangles.total + 1, bool)
        shown[numbers[0]] = shown[numbers[1:][numbers[1:] != numbers[:-1]]] = True  # runs of one number are long
        return triangles.keep_only(np.flatnonzero(shown[1:]), len(model.centres))
