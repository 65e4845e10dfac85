"""Adaptive sampling: blocks of pixels that have converged get no more paths, and the noisiest get two in each pass."""

from pbrview.gl import raw
from pbrview.gl.state import set_state
from pbrview.gl.target import RenderTarget
from pbrview.rendering.path_tracer.accumulator import Sums
from pbrview.rendering.render_pass import FrameState

_FIRST_LOOK = 16  # passes; fewer say too little of the variance
_BLOCK = 4  # pixels along a side
_MOST_ROUNDS = 2


def _targets(frame: FrameState) -> tuple[RenderTarget, RenderTarget]:
    gpu, (width, height) = frame.target.gpu, frame.target.size
    blocks = RenderTarget.plain(gpu, (-(-width // _BLOCK), -(-height // _BLOCK)), "f1")
    return blocks, RenderTarget(gpu, [], frame.keep(Sums).target.depth)


def plan_rounds(frame: FrameState) -> int:
    """How many rounds of paths this pass has. A pixel takes part in those that pass the sums' depth test.

    The raw mean has one for all pixels, since samples that decide their own number are slightly biased.
    """
    gpu, sums, settings = frame.target.gpu, frame.keep(Sums), frame.setup.settings
    if sums.passes < _FIRST_LOOK or settings.denoise == "off":
        return 1
    if sums.passes % _FIRST_LOOK == 0:
        blocks, depths = frame.keep(_targets)
        blocks.use()
        gpu.fill("path_tracer/adaptive.frag", u_passes=settings.passes, **sums.uniforms)
        depths.use()
        set_state(gpu.gl, depth=raw.ALWAYS)
        gpu.fill("path_tracer/adaptive_depth.frag", u_source=blocks.color)
    return _MOST_ROUNDS
