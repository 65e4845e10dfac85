"""A visibility buffer: finds the triangles that show in a picture, so that only those are shaded.

Burns and Hunt 2013, "The Visibility Buffer: A Cache-Friendly Approach to Deferred Shading".

A software driver runs the whole fragment shader, eight pixels wide, for every sliver of every triangle, and most of a
detailed model's triangles are hidden or fall between pixels. So this pass draws only depth and triangle IDs, and reads
the IDs back. The same surfaces show, but for ties in depth. A GPU would lose more by waiting than it gains.
"""

from dataclasses import dataclass

import numpy as np

from pbrview.gl import raw
from pbrview.gl.device import Gpu
from pbrview.gl.state import set_state
from pbrview.gl.target import Rect, RenderTarget, color_texture, union
from pbrview.rendering.render_pass import FrameState, Pass, Setup, ShaderInputs
from pbrview.rendering.resources.batches import Batch
from pbrview.rendering.visibility_buffer.triangle_ids import TriangleIds
from pbrview.settings import LIGHT_VIEWS

# Fewer triangles do not repay the extra pass, and more would double a large model's memory.
FEWEST_TRIANGLES, MOST_TRIANGLES = 10_000, 1_500_000
MOST_PIXELS = 64  # for each triangle: reading the IDs back costs by the pixel
MOST_OBJECTS = 2000  # beyond this they are mostly instances, which are shaded whole if any part shows
_PLAIN_COST = 0.2  # of shading a triangle with no textures and no traced light


@dataclass(frozen=True)
class VisibleTriangles:
    batches: list[Batch]  # the solid ones, set to the faces that show


class _Targets:
    """For a frame with no multisampling, or with four samples, which must be laid side by side to be read."""

    def __init__(self, frame: FrameState) -> None:
        gpu, size = frame.target.gpu, frame.target.size
        self.ids = RenderTarget(gpu, [color_texture(gpu, size, "u4", frame.samples, components=1)], frame.target.depth)
        self.readable = RenderTarget.plain(gpu, size, "u4") if frame.samples else self.ids


class VisibilityBuffer(Pass):
    reads = ("depth",)
    writes = ("depth",)

    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu)
        self._triangles: TriangleIds | None = None

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        settings = setup.settings
        return setup.model.gpu.profile.visibility_buffer and settings.view in LIGHT_VIEWS and not settings.section

    def draw(self, frame: FrameState) -> ShaderInputs | None:
        if not self._pays(frame):
            return None
        setup, view, triangles = frame.setup, frame.view, self._triangles
        if not triangles or triangles.source is not setup.batches or triangles.version != setup.model.shape_version:
            triangles = self._triangles = TriangleIds(setup.model, setup.batches, triangles)
        shown, covered = _shown(self._read_ids(frame, triangles), triangles.total, frame.rect)
        visible = triangles.keep_only(shown, len(view.inside))
        if not (setup.settings.ground or setup.settings.ground_reflection):
            others = [batch.objects for batch in frame.batches if not batch.is_solid]
            frame.rect = union(covered, view.rect_around(np.concatenate(others))) if others else covered
        return ShaderInputs(products=(VisibleTriangles(visible),))

    def _pays(self, frame: FrameState) -> bool:
        """It draws the whole model, so a good part of that must be in view."""
        total, batches = frame.setup.batches.triangles, frame.batches
        if frame.samples not in (0, 4) or frame.samples > self.gpu.max_integer_samples:
            return False
        if total > MOST_TRIANGLES or len(frame.view.inside) > MOST_OBJECTS:
            return False
        width, height = frame.target.size
        solid = [batch for batch in batches if batch.is_solid]
        plain = _PLAIN_COST if frame.setup.quality == "fast" or not frame.setup.settings.indirect else 1
        cost = sum(batch.face_count * (1 if batch.material.fetches else plain) for batch in solid)
        is_dear = cost >= max(FEWEST_TRIANGLES, width * height / MOST_PIXELS)
        return is_dear and sum(batch.face_count for batch in solid) >= total / 3

    def _read_ids(self, frame: FrameState, triangles: TriangleIds) -> np.ndarray:
        gpu, targets = self.gpu, frame.keep(_Targets)
        targets.ids.use()
        gpu.gl.clear_unsigned(0)
        set_state(gpu.gl, depth=raw.LESS)
        triangles.draw(gpu, frame.view.eye)
        if frame.samples:
            targets.readable.use(scissor=frame.rect)
            gpu.fill("visibility_buffer/samples.frag", u_triangle_ids=targets.ids.color)
        return targets.readable.read(rect=frame.rect)


def _shown(ids: np.ndarray, total: int, rect: Rect) -> tuple[np.ndarray, Rect]:
    """The indices of the triangles in the IDs that were read from `rect`, and the pixels that they cover."""
    if not ids.any():
        return np.zeros(0, np.intp), (0, 0, 0, 0)
    rows, columns = (np.flatnonzero(line) for line in (ids.max(axis=(1, 2)), ids.max(axis=0).max(axis=1)))
    ids = ids[rows[0] : rows[-1] + 1].ravel()
    shown = np.zeros(total + 1, bool)
    shown[ids[0]] = shown[ids[1:][ids[1:] != ids[:-1]]] = True  # runs of one ID are long
    covered = np.array([rect[0] + columns[0], rect[1] + rows[0], np.ptp(columns) + 1, np.ptp(rows) + 1])
    return np.flatnonzero(shown[1:]), tuple(covered.tolist())
