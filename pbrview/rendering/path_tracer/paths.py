"""Path tracing: a path from each pixel of the G-buffer. Kajiya 1986, "The Rendering Equation"."""

from collections.abc import Iterator

import moderngl

from pbrview.gl import raw
from pbrview.gl.device import Gpu
from pbrview.gl.pacing import bands
from pbrview.gl.state import ADD, set_state
from pbrview.gl.target import RenderTarget
from pbrview.rendering.path_tracer.accumulator import Sums
from pbrview.rendering.path_tracer.adaptive import plan_rounds
from pbrview.rendering.render_pass import FrameState, Pass, ShaderInputs, Slices
from pbrview.rendering.resources.background_picture import photo_inputs
from pbrview.settings import is_picture

_SHOWN_EVERY = 8  # passes, after the first powers of two: the denoiser costs as much as several
_FIREFLY_CLAMP = 2.5  # in display whites for each pass, so that it fades as passes are added


def short_draws(gpu: Gpu, kind: str, target: RenderTarget) -> Iterator[None]:
    """Binds the target band by band."""
    for band in bands(gpu, (kind, target.size), (0, 0, *target.size), gpu.profile.traced_pixels):
        target.use(scissor=band)
        yield


def tracing_defines(inputs: ShaderInputs) -> dict[str, int | bool]:
    """Paths see the whole environment, with the sun that was extracted from it, and find what lenses bend."""
    return inputs.defines | {"SUN": False, "PATH_TRACED": True, "HAS_TANGENTS": True}


class TracePaths(Pass):
    reads = ("environment", "lights", "light_sampling", "ray_scene", "sequence", "g_buffer")
    writes = ("sums",)

    def draw(self, frame: FrameState) -> Slices:
        gpu, inputs, sums, settings = self.gpu, frame.inputs(self), frame.keep(Sums), frame.setup.settings
        if is_picture(settings.background):
            inputs |= ShaderInputs({"PHOTO": True}, photo_inputs(frame))
        program = gpu.program("path_tracer/paths.vert", "path_tracer/paths.frag", tracing_defines(inputs))
        clamp = 1e30 if settings.denoise == "off" else _FIREFLY_CLAMP * max(settings.passes, 4)
        for round_index in range(plan_rounds(frame)):
            uniforms = inputs.uniforms | {"u_round": round_index, "u_firefly_clamp": clamp}
            for _ in short_draws(gpu, "paths", sums.target):
                set_state(gpu.gl, depth=raw.LESS, write_depth=False, blend=ADD)
                gpu.draw_bare(program, moderngl.TRIANGLES, 3, uniforms)
                yield
        gpu.gl.Finish()  # so that a progress bar tells the truth, and a window's events are not queued behind
        sums.add_pass()
        frame.progress = sums.passes / settings.passes
        is_worth_showing = sums.passes.bit_count() == 1 or sums.passes % _SHOWN_EVERY == 0
        frame.is_done = frame.progress < 1 and not (frame.show and is_worth_showing)
        return None
