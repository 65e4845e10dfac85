"""The backdrop: what glass refracts and blurs. See shaders/lib/layers/transmission.glsl."""

import math
from typing import Any

import moderngl

from pbrview.gl.target import Rect, RenderTarget, intersection, padded, union
from pbrview.rendering.render_pass import FrameState
from pbrview.rendering.resources.background_picture import photo_inputs
from pbrview.rendering.resources.batches import Batch
from pbrview.settings import is_picture

_LAST_LEVEL = 7  # its sides are padded to halve evenly, so that the tiles of a picture agree


def _levels(frame: FrameState, glass: list[Batch]) -> int:
    """The last mip level that this glass reads."""
    roughness = max(batch.material.most_roughness for batch in glass)
    return min(math.ceil(math.log2(1 + 0.25 * frame.setup.settings.size[1] * roughness**2) - 0.01), _LAST_LEVEL)


class Backdrop:
    def __init__(self, frame: FrameState) -> None:
        width, height = (-(-side >> _LAST_LEVEL) << _LAST_LEVEL for side in frame.target.size)
        self._target = RenderTarget.plain(frame.target.gpu, (width, height), frame.target.color.dtype)
        self._has_levels = False  # it stays on, since llvmpipe compiles a shader anew for another kind of sampler
        self._photo: dict[str, Any] = {}
        self._stale: Rect = (0, 0, 0, 0)

    def begin(self, frame: FrameState, rect: Rect, glass: list[Batch]) -> None:
        """For this glass, which lies in `rect`."""
        self._photo = photo_inputs(frame) if is_picture(frame.setup.settings.background) else {}
        self._stale = (0, 0, *frame.target.size) if self._photo else frame.rect
        if not any("volume" in batch.material.layers for batch in glass):  # thin walls bend no ray
            self._stale = intersection(self._stale, padded(rect, 2 << _levels(frame, glass)))
        if _levels(frame, glass) and not self._has_levels:
            self._target.color.build_mipmaps(max_level=_LAST_LEVEL)
            # That moves the texture, and Mesa would go on drawing into where it was.
            self._target, self._has_levels = RenderTarget(frame.target.gpu, self._target.colors), True
        self._target.use()
        self._target.clear()
        self.capture(frame)

    def touch(self, rect: Rect) -> None:
        """Says that the scene was drawn on."""
        self._stale = union(self._stale, rect)

    def capture(self, frame: FrameState) -> None:
        gpu, scene, (x, y, width, height) = frame.target.gpu, frame.target, self._stale
        if not width or not height:
            return
        right, top = x + width, y + height
        # The padding repeats the last column and row.
        end_x, end_y = (
            whole if end == side else end
            for end, side, whole in zip((right, top), scene.size, self._target.size, strict=True)
        )
        parts = [(x, y, end_x - x, end_y - y)]
        if not frame.samples and not self._photo:
            self._target.copy_from(scene, self._stale)
            parts = [(right, y, end_x - right, end_y - y), (x, top, width, end_y - top)]
        defines = {"SAMPLES": frame.samples or False, "PHOTO": bool(self._photo)}
        last_pixel = (scene.size[0] - 1, scene.size[1] - 1)
        for part in parts:
            if all(part[2:]):
                self._target.use(scissor=part)
                gpu.fill(
                    "transparency/backdrop.frag", defines, u_scene=scene.color, u_last_pixel=last_pixel, **self._photo
                )
        self._stale = (0, 0, 0, 0)

    def inputs(self, frame: FrameState, glass: list[Batch]) -> dict[str, Any]:
        height, texture = frame.setup.settings.size[1], self._target.color
        if levels := _levels(frame, glass):
            texture.build_mipmaps(max_level=levels)
        sampler = frame.target.gpu.sampler(moderngl.LINEAR_MIPMAP_LINEAR if self._has_levels else moderngl.LINEAR)
        return {"u_backdrop": (texture, sampler), "u_target_size": frame.target.size, "u_backdrop_height": height}
