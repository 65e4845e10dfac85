"""Layered depth of field: pixels are sorted into slabs by their circle of confusion, and each slab is blurred alone.

A slab spans one octave of radius, at a resolution where that radius is a few texels. So its gather can visit every
texel in reach, which keeps a highlight's energy and leaves no noise, at a cost that hardly grows with the blur.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pbrview.gl.target import Rect, RenderTarget, color_texture
from pbrview.rendering.background import has_sky
from pbrview.rendering.floor import floor_level, has_floor
from pbrview.rendering.render_pass import FrameState, Pass
from pbrview.rendering.scene_depth import depth_inputs
from pbrview.rendering.sequences import lens_parts, part_radius

_IN_FOCUS, _LARGEST = 2, 256  # radii in pixels: less is blurred at full resolution, and more is cut down to this
_MOST_SLABS = 21  # as in composite.frag
_RADIUS_IN_TEXELS = 6


class _Slab(NamedTuple):
    low: float  # of the signed radii that it holds, which are negative before the plane of focus
    high: float
    texel: int  # in pixels
    fill_radius: float = 0  # if not 0, it holds all that is behind that range, as a guess at what the range hides


def _slabs(nearest: float, furthest: float) -> list[_Slab]:
    """From front to back, and then the fills."""
    octaves = [_IN_FOCUS << level for level in range(1, (_LARGEST // _IN_FOCUS).bit_length())]
    far = [_Slab(radius / 2, radius, max(round(radius / _RADIUS_IN_TEXELS), 2)) for radius in octaves]
    near = [_Slab(-slab.high, -slab.low, slab.texel) for slab in reversed(far) if nearest < -slab.low]
    fills = [slab._replace(texel=int(-slab.low) // 2, fill_radius=-slab.low) for slab in near]
    return near + [slab for slab in far if furthest > slab.low] + fills


def _packed(slabs: list[_Slab], size: tuple[int, int]) -> list[Rect]:
    """Side by side, on shelves."""
    rects, x, y, top = list[Rect](), 0, 0, 0
    for slab in slabs:
        width, height = (side // slab.texel + 2 for side in size)
        if x + width > size[0] + 4:
            x, y = 0, top
        rects.append((x, y, width, height))
        x, top = x + width, max(top, y + height)
    return rects


class _Targets:
    def __init__(self, frame: FrameState) -> None:
        gpu, size = frame.target.gpu, frame.target.size
        self.radii = RenderTarget(gpu, [color_texture(gpu, size, "f4", components=1)])
        self.slab = self.atlas = self._slab_target(frame, (size[0] // 2 + 2, size[1] // 2 + 2))

    def fit(self, frame: FrameState, rects: list[Rect]) -> None:
        height = max((y + height for _, y, _, height in rects), default=1)
        if self.atlas is self.slab or self.atlas.size[1] < height:
            self.atlas = self._slab_target(frame, (frame.target.size[0] + 4, height))

    def _slab_target(self, frame: FrameState, size: tuple[int, int]) -> RenderTarget:
        """The outputs of slab.glsl."""
        gpu, dtype = frame.target.gpu, frame.target.color.dtype
        return RenderTarget(gpu, [color_texture(gpu, size, dtype, components=count) for count in (2, 4, 4)])


def _textures(target: RenderTarget) -> dict[str, Any]:
    return dict(zip(("u_slab_cover", "u_slab_linear", "u_slab_unlit"), target.colors, strict=True))


class DepthOfField(Pass):
    reads = ("hdr", "depth")
    writes = ("hdr",)

    def draw(self, frame: FrameState) -> None:
        if not (frame.view.camera.aperture and (hdr := frame.hdr)):
            return
        gpu, targets, part = self.gpu, frame.keep(_Targets), part_radius(lens_parts(frame.setup))
        slabs = _slabs(*self._draw_radii(frame, targets.radii, part))
        rects = _packed(slabs, frame.target.size)
        targets.fit(frame, rects)
        defines, pixels = {"UNLIT": "unlit" in hdr.names}, hdr.uniforms | {"u_radii": targets.radii.color}
        for slab, rect in zip(slabs, rects, strict=True):
            targets.slab.use(scissor=(0, 0, *rect[2:]))
            gpu.fill("depth_of_field/split.frag", defines, u_slab=slab, **pixels)
            targets.atlas.use(scissor=rect)
            gpu.fill("depth_of_field/gather.frag", defines, u_slab=slab, u_slab_rect=rect, **_textures(targets.slab))
        table = np.zeros((2, _MOST_SLABS, 4))
        table[:, : len(slabs)] = np.reshape([slabs, rects], (2, -1, 4))
        uniforms = {"u_slabs": table[0], "u_slab_rects": table[1], "u_slab_count": len(slabs), "u_part_radius": part}
        frame.hdr, frame.rect = frame.spare_picture(hdr.names), (0, 0, *frame.target.size)
        frame.hdr.target.use()
        gpu.fill(
            "depth_of_field/composite.frag", defines | hdr.defines, **pixels, **uniforms, **_textures(targets.atlas)
        )

    def _draw_radii(self, frame: FrameState, target: RenderTarget, part: float) -> tuple[float, float]:
        """Returns the least and the greatest that there can be."""
        view, settings, inputs = frame.view, frame.setup.settings, depth_inputs(frame)
        scale, nearest, floor = part * view.camera.aperture / 2 * view.pixels_per_unit, view.depth_range[0], np.zeros(3)
        if has_floor(settings) and (height := view.eye[1] - floor_level(frame.setup)) > 0:
            nearest, floor = min(nearest, height), view.pixel_rays()[1] / -height
        limit = min(_LARGEST, math.ceil(max(settings.size) / 8)) * 0.999
        low, high = np.clip([scale * (1 / view.focus - 1 / nearest), scale / view.focus], -limit, limit).tolist()
        uniforms = {
            "u_thin_lens": (scale, 1 / view.focus, low, high),
            "u_floor": floor,
            "u_sky_shows": has_sky(settings),
        }
        target.use()
        self.gpu.fill("depth_of_field/radii.frag", inputs.defines, **uniforms, **inputs.uniforms)
        return low, high
