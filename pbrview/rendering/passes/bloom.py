"""Bloom: what is brighter than white, blurred down and up a mip chain, and added to the picture."""

import math
from itertools import pairwise

import moderngl

from pbrview.gl.state import ADD, set_state
from pbrview.gl.target import RenderTarget
from pbrview.rendering.passes.tonemap import curve_defines
from pbrview.rendering.render_pass import FrameState, Pass, Setup
from pbrview.settings import LIGHT_VIEWS

_SIDE, _LONGEST_SIDE = 512, 2048  # of the first level, whatever the picture's size, so that the glow scales with it
_BLURRED_LEVELS = 5


def _chain(frame: FrameState) -> list[RenderTarget]:
    size, step = frame.target.size, 1 << _BLURRED_LEVELS
    scale = min(_SIDE / math.sqrt(math.prod(size)), _LONGEST_SIDE / max(size))
    width, height = (max(round(side * scale / step), 1) * step for side in size)
    sizes = [(width >> level, height >> level) for level in range(_BLURRED_LEVELS + 1)]
    return [RenderTarget.plain(frame.target.gpu, each, "f2") for each in sizes]


class Bloom(Pass):
    reads = writes = ("hdr",)

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.settings.bloom > 0 and setup.settings.view in LIGHT_VIEWS

    def draw(self, frame: FrameState) -> None:
        settings, hdr = frame.setup.settings, frame.hdr
        assert hdr
        frame.glow = frame.glow or self._blur(frame.keep(_chain), hdr["linear"])
        frame.hdr, frame.rect = frame.spare_picture(hdr.names), (0, 0, *frame.target.size)
        frame.hdr.target.use()
        own = {"u_glow": frame.glow, "u_strength": settings.bloom / _BLURRED_LEVELS, "u_picture_size": settings.size}
        self.gpu.fill("bloom/composite.frag", hdr.defines | curve_defines(settings), **hdr.uniforms, **own)

    def _blur(self, chain: list[RenderTarget], light: moderngl.Texture) -> moderngl.Texture:
        """The sum of the blurred levels."""
        chain[0].use()
        self.gpu.fill("bloom/threshold.frag", u_source=light, u_target_size=chain[0].size)
        for levels, blend in [(chain, None), (chain[:0:-1], ADD)]:
            for source, target in pairwise(levels):
                target.use()
                set_state(self.gpu.gl, blend=blend)
                self.gpu.fill("bloom/blur.frag", u_source=source.color, u_target_size=target.size)
        return chain[1].color
