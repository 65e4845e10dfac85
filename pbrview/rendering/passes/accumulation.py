"""Refinement: the mean of jittered frames, as in an accumulation buffer."""

from pbrview.gl.state import ADD, set_state
from pbrview.rendering.hdr_picture import HdrPicture
from pbrview.rendering.passes.jitter import Jitter, Progressive
from pbrview.rendering.passes.tonemap import curve_defines
from pbrview.rendering.render_pass import FrameState, Pass, Setup


class _Sums(Progressive):
    def __init__(self, frame: FrameState) -> None:
        self.layers: HdrPicture | None = None  # made like the first frame's

    def clear(self) -> None:
        if self.layers:
            self.layers.target.use()
            self.layers.target.clear()


class JitterFrames(Jitter):
    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.frames > 1

    def sums(self, frame: FrameState) -> Progressive:
        return frame.keep(_Sums)


class Accumulation(Pass):
    reads = writes = ("hdr",)

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.frames > 1

    def draw(self, frame: FrameState) -> None:
        gpu, sums, hdr = self.gpu, frame.keep(_Sums), frame.hdr
        assert hdr
        if not sums.layers or sums.layers.names != hdr.names:
            sums.layers = HdrPicture.like(hdr.target, hdr.names, "f4")
            sums.clear()
        defines = hdr.defines | curve_defines(frame.setup.settings)
        sums.layers.target.use(scissor=frame.rect)
        set_state(gpu.gl, blend=ADD)
        gpu.fill("passes/accumulation.frag", defines, **hdr.uniforms)
        sums.passes, sums.is_whole = sums.passes + 1, True
        frame.progress = sums.passes / frame.setup.frames
        frame.is_done = frame.progress < 1 and not frame.show
        if frame.is_done:
            gpu.gl.Finish()  # so that a progress bar tells the truth
            return
        frame.rect = (0, 0, *hdr.target.size)
        hdr.target.use()
        gpu.fill("passes/accumulation_mean.frag", defines, u_passes=sums.passes, **sums.layers.uniforms)
