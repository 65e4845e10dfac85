"""Finds the triangles that show in a picture, so that only those are shaded.

A software driver runs the whole fragment shader, eight pixels wide, for every sliver of every triangle, and most of a
detailed model's triangles are hidden or fall between pixels. So a first pass draws only depth and each triangle's
number, and the numbers are read back. The picture stays the same. A GPU would lose more by waiting than it gains.
"""

import moderngl
import numpy as np

from pbrview.gl import raw
from pbrview.gl.device import Gpu
from pbrview.gl.state import set_faces, set_state
from pbrview.gl.target import Rect, Target, color_texture
from pbrview.rendering.batches import Batch, Batches
from pbrview.rendering.model import Model
from pbrview.rendering.posed import posed_vertices
from pbrview.rendering.viewpoint import Viewpoint
from pbrview.scene.transforms import normalized

# Fewer triangles do not repay the extra pass, and more would double a large model's memory.
FEWEST_TRIANGLES, MOST_TRIANGLES = 4000, 1_500_000
_CHUNK = 10_000  # triangles


def is_solid(batch: Batch) -> bool:
    return batch.binding.is_solid and batch.geometry.is_triangles


def _sides(batch: Batch) -> tuple[bool, bool]:
    return not batch.binding.double_sided, batch.mirrored


class NumberedTriangles:
    """Every solid triangle of one pose, in the world."""

    def __init__(self, model: Model, batches: Batches) -> None:
        gpu, self.source, self.version = model.gpu, batches, model.shape_version
        self.batches = sorted(filter(is_solid, batches.select(model.layout.drawn)), key=_sides)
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
        a, b, c = (positions.take(corner, axis=0) for corner in indices.T)
        positions[:total], indices[:, 2] = c, np.arange(total)
        self._indices = indices.view("V12").ravel()
        self._buffers = (gpu.buffer(positions), gpu.buffer(indices.nbytes, dynamic=True)) if total else None
        self._array: moderngl.VertexArray | None = None
        # Each triangle's plane, which faces the eye where it is to be drawn.
        normals = normalized(np.cross((b - a) / model.diagonal, (c - a) / model.diagonal))
        self._planes = np.vstack([normals.T, -np.einsum("ij,ij->i", normals, a)])
        for batch, first, end in zip(self.batches, self.starts, self.starts[1:], strict=False):
            self._planes[:, first:end] *= 0 if batch.binding.double_sided else -1 if batch.mirrored else 1
        self._ends = {_sides(batch): end for batch, end in zip(self.batches, self.starts[1:], strict=True)}

    def draw(self, gpu: Gpu, eye: np.ndarray) -> None:
        """Culls here, where it costs a tenth of what the driver takes."""
        if not self._buffers:
            return
        program = gpu.program("passes/sieve.vert", "passes/sieve.frag")
        if self._array is None or self._array.program is not program:
            self._array = gpu.keep(
                gpu.ctx.vertex_array(program, [(self._buffers[0], "3f4", "a_position")], self._buffers[1])
            )
        facing = np.flatnonzero(np.einsum("i,ij->j", eye.astype(np.float32), self._planes) >= 0)
        self._buffers[1].write(self._indices.take(facing).view(np.uint32))
        start = 0
        for sides, end in zip(self._ends, np.searchsorted(facing, list(self._ends.values())).tolist(), strict=True):
            set_faces(gpu.gl, *sides)  # snapping to the pixel grid can turn a sliver over, here as in the shading pass
            for first in range(start, end, _CHUNK):
                self._array.render(vertices=3 * min(_CHUNK, end - first), first=3 * first)
                gpu.gl.Flush()  # the driver's other threads rasterise these while this one sets up the next
            start = end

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

    def sift(self, triangles: NumberedTriangles, view: Viewpoint, rect: Rect) -> tuple[list[Batch], Rect]:
        """Fills the scene's cleared depth. Returns the solid batches that show, set for a `sifted` pass, and where."""
        gpu, readable = self.gpu, self._numbers
        readable.use()
        gpu.gl.clear_unsigned(0)
        set_state(gpu.gl, depth=raw.LESS)
        triangles.draw(gpu, view.eye)
        if self._samples:
            readable = self._samples
            readable.use(scissor=rect)
            gpu.fill("passes/sieve_samples.frag", u_numbers=self._numbers.color)
        numbers = readable.read(rect=rect)
        rows, columns = (np.flatnonzero(line) for line in (numbers.max(axis=(1, 2)), numbers.max(axis=0).max(axis=1)))
        if not len(rows):
            return [], (0, 0, 0, 0)
        numbers = numbers[rows[0] : rows[-1] + 1].ravel()
        shown = np.zeros(triangles.total + 1, bool)
        shown[numbers[0]] = shown[numbers[1:][numbers[1:] != numbers[:-1]]] = True  # runs of one number are long
        covered = np.array([rect[0] + columns[0], rect[1] + rows[0], np.ptp(columns) + 1, np.ptp(rows) + 1])
        return triangles.keep_only(np.flatnonzero(shown[1:]), len(view.inside)), tuple(covered.tolist())
