"""A bilateral filter as wide as the pattern of the samples, 4 or 8 texels, so that the pattern cancels.

Keller and Heidrich 2001, "Interleaved Sampling".
"""

from pbrview.rendering.render_pass import FrameState, ShaderInputs
from pbrview.rendering.screen_space.g_buffer import ScreenPass, ScreenTargets


class BilateralFilter(ScreenPass):
    reads = ("screen_g_buffer", "screen_light")
    writes = ("indirect_light",)

    def draw_into(self, targets: ScreenTargets, frame: FrameState) -> ShaderInputs:
        uniforms = frame.inputs(self).uniforms
        source, target = targets.light, targets.spare
        for stage in range(3):
            target.use(scissor=targets.rect)
            self.gpu.fill("screen_space/bilateral_filter.frag", u_screen_light=source.color, u_stage=stage, **uniforms)
            source, target = target, source
        scale = (*targets.scale, 1 / targets.size[0], 1 / targets.size[1])
        return ShaderInputs({"SCREEN_LIGHT": True}, {"u_screen_light": source.color, "u_screen_scale": scale})
