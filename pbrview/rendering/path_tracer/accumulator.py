"""The accumulator: running sums of a progressive picture, whose passes each look at another place in the pixel."""

from pbrview.gl.state import ADD, set_state
from pbrview.gl.target import RenderTarget, color_texture
from pbrview.rendering.render_pass import FrameState, Pass, ShaderInputs
from pbrview.rendering.resources.frame_block import bind_frame_block
from pbrview.rendering.viewpoint import Viewpoint

_SUMS = ("u_color", "u_traced", "u_albedo", "u_shape", "u_weight", "u_glare")  # the outputs of accumulator.frag


class Sums:
    def __init__(self, frame: FrameState) -> None:
        gpu = frame.target.gpu
        self.target = RenderTarget(gpu, [color_texture(gpu, frame.target.size, "f4") for _ in _SUMS])
        self.passes = 0
        self.picture: object = None  # what they are sums of


class Jitter(Pass):
    """Starts the sums again if the picture has changed, and moves the view within the pixel."""

    writes = ("sequence",)

    def draw(self, frame: FrameState) -> ShaderInputs | None:
        setup, view, sums = frame.setup, frame.view, frame.keep(Sums)
        if sums.picture != (picture := (setup.version, view.view_projection.tobytes())):
            sums.picture, sums.passes = picture, 0
            sums.target.use()
            sums.target.clear()
        if sums.passes >= setup.settings.passes:
            frame.is_done = True
            return None
        frame.view = Viewpoint(view.camera, setup.settings.size, setup.model, view.tile, _sobol(sums.passes))
        bind_frame_block(frame, sums.passes)
        return ShaderInputs(uniforms={"u_pass_bits": (setup.settings.passes - 1).bit_length()})


class Accumulate(Pass):
    reads = ("color", "g_buffer", "path_weights")
    writes = ("sums",)

    def draw(self, frame: FrameState) -> ShaderInputs:
        gpu, sums = self.gpu, frame.keep(Sums)
        sums.target.use(scissor=frame.rect)
        set_state(gpu.gl, blend=ADD)
        gpu.fill("path_tracer/accumulator.frag", u_scene=frame.target.color, **frame.inputs(self).uniforms)
        gpu.gl.Finish()  # so that a progress bar tells the truth, and a window's events are not queued behind
        sums.passes += 1
        frame.progress = sums.passes / frame.setup.settings.passes
        frame.is_done = not frame.show and frame.progress < 1
        return ShaderInputs(uniforms={"u_passes": sums.passes, **dict(zip(_SUMS, sums.target.colors, strict=True))})


def _sobol(index: int) -> tuple[float, float]:
    """A point from -0.5 to 0.5. They fill the pixel evenly after any power of two."""
    x = y = 0
    for bit in range(index.bit_length()):
        if index >> bit & 1:
            x ^= 1 << 31 >> bit
            y ^= sum(1 << 31 >> k for k in range(bit + 1) if bit & k == k)
    return (x ^ 0x82000000) / 2**32 - 0.5, (y ^ 0x82000000) / 2**32 - 0.5
