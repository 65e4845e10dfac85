"""Finds the triangles that show in a picture, so that only those are shaded.

A software driver runs the whole fragment shader, eight pixels wide, for every sliver of every triangle, and most of a
detailed model's triangles are hidden or fall between pixels. So a first pass draws only depth and each triangle's
number, and the numbers are read back. The same surfaces show, but for ties in depth. A GPU would lose more by waiting
than it gains.
"""

import numpy as np

from pbrview.gl import raw
from pbrview.gl.device import Gpu
from pbrview.gl.state import set_state
from pbrview.gl.target import Rect, Target, color_texture
from pbrview.rendering.batches import Batch
from pbrview.rendering.numbered import NumberedTriangles
from pbrview.rendering.viewpoint import Viewpoint

# Fewer triangles do not repay the extra pass, and more would double a large model's memory.
FEWEST_TRIANGLES, MOST_TRIANGLES = 4000, 1_500_000
MOST_OBJECTS = 2000  # beyond this they are mostly instances, which are shaded whole if any part shows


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
