"""The backdrop: what glass refracts and blurs. See shaders/lib/layers/transmission.glsl."""

import math
from typing import Any

import moderngl

from pbrview.gl.target import Rect, RenderTarget, union
from pbrview.rendering.render_pass import FrameState
from pbrview.rendering.resources.background_picture import photo_inputs
from pbrview.settings import is_picture

_LAST_LEVEL = 7  # its sides are padded to halve evenly, so that the tiles of a picture agree


class Backdrop:
    def __init__(self, frame: FrameState) -> None:
        width, height = (-(-side >> _LAST_LEVEL) << _LAST_LEVEL for side in frame.target.size)
        self._target = RenderTarget.plain(frame.target.gpu, (width, height), frame.target.color.dtype)
        self._photo: dict[str, Any] = {}
        self._stale: Rect = (0, 0, 0, 0)

    def begin(self, frame: FrameState) -> None:
        self._photo = photo_inputs(frame) if is_picture(frame.setup.settings.background) else {}
        self._stale = (0, 0, *frame.target.size) if self._photo else frame.rect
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
        padding = 1 << _LAST_LEVEL  # repeats the last row and column
        width, height = width + padding * (x + width == scene.size[0]), height + padding * (y + height == scene.size[1])
        self._target.use(scissor=(x, y, width, height))
        defines = {"SAMPLES": frame.samples or False, "PHOTO": bool(self._photo)}
        last_pixel = (scene.size[0] - 1, scene.size[1] - 1)
        gpu.fill("transparency/backdrop.frag", defines, u_scene=scene.color, u_last_pixel=last_pixel, **self._photo)
        self._stale = (0, 0, 0, 0)

    def inputs(self, frame: FrameState, roughness: float) -> dict[str, Any]:
        """With the mip levels that glass up to this roughness reads."""
        height, texture = frame.setup.settings.size[1], self._target.color
        if levels := min(math.ceil(math.log2(1 + 0.25 * height * roughness**2) - 0.01), _LAST_LEVEL):
            texture.build_mipmaps(max_level=levels)
        sampler = frame.target.gpu.sampler(moderngl.LINEAR_MIPMAP_LINEAR if levels else moderngl.LINEAR)
        return {"u_backdrop": (texture, sampler), "u_target_size": frame.target.size, "u_backdrop_height": height}
