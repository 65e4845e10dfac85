"""The shadow catcher of `best`: the share of light that the model takes from a floor, found with shadow rays."""

import math

import moderngl

from pbrview.gl.state import ADD, set_faces, set_state
from pbrview.gl.target import RenderTarget
from pbrview.rendering.floor import floor_uniforms
from pbrview.rendering.passes.shadow_catcher import GROUND_REACH
from pbrview.rendering.path_tracer.accumulator import Sums, unfiltered
from pbrview.rendering.path_tracer.paths import short_draws, tracing_defines
from pbrview.rendering.render_pass import FrameState, Pass, Setup, ShaderInputs, Slices


def _sums(frame: FrameState) -> RenderTarget:
    return RenderTarget.plain(frame.target.gpu, frame.target.size, "f4")


class TraceGround(Pass):
    reads = ("environment", "lights", "light_sampling", "ray_scene", "sequence")
    writes = ("ground",)

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.settings.ground

    def draw(self, frame: FrameState) -> Slices:
        """From below it is culled."""
        gpu, inputs, sums = self.gpu, frame.inputs(self), frame.keep(_sums)
        if not frame.keep(Sums).passes:
            sums.use()
            sums.clear()
        box = frame.setup.region.standing_box(frame.setup.model)
        x, _, z = box.mean(axis=0)
        place = (x, box[0, 1], z, GROUND_REACH * math.dist(*box))
        program = gpu.program("passes/shadow_catcher.vert", "path_tracer/ground.frag", tracing_defines(inputs))
        for _ in short_draws(gpu, "ground", sums):
            set_state(gpu.gl, blend=ADD)
            set_faces(gpu.gl, cull=True)
            gpu.draw_bare(program, moderngl.TRIANGLE_STRIP, 4, inputs.uniforms | {"u_ground": place})
            yield
        return ShaderInputs({"GROUND": True}, unfiltered(gpu, ["u_ground_sum"], [sums.color]) | floor_uniforms(frame))
