"""A bilateral filter as wide as the pattern of the samples, 4 or 8 texels, so that the pattern cancels.

Keller and Heidrich 2001, "Interleaved Sampling".
"""

import numpy as np

from pbrview.gl import raw
from pbrview.gl.state import set_state
from pbrview.rendering.render_pass import FrameState, ShaderInputs
from pbrview.rendering.screen_space.reflections import Reflections
from pbrview.rendering.screen_space.targets import SHARP, UNFILTERED, ScreenPass, ScreenTargets


class BilateralFilter(ScreenPass):
    reads = ("screen_g_buffer", "screen_light")
    writes = ("indirect_light",)

    def draw_into(self, targets: ScreenTargets, frame: FrameState) -> ShaderInputs:
        targets.spare.use()
        targets.spare.clear(depth=None)
        for index, layer in enumerate(targets.layers):
            is_filtered = index == 0 or any(batch.material.most_roughness > UNFILTERED for batch in layer.batches)
            source, target = targets.light, targets.spare
            for stage in range(0 if is_filtered else 2, 3):
                target.use(scissor=layer.rect)
                set_state(self.gpu.gl, depth=raw.LEQUAL, write_depth=False)
                uniforms = layer.uniforms | {"u_screen_light": source.color, "u_stage": stage}
                self.gpu.fill("screen_space/bilateral_filter.frag", **uniforms)
                source, target = target, source
        main, last = targets.layers[0].viewport, targets.layers[-1].viewport
        shown = {
            "u_screen_light": targets.spare.color,
            "u_screen_scale": (*np.divide(main[2:], frame.target.size), *np.divide(1, targets.size)),
            "u_screen_fine": (*np.divide(last[2:], frame.target.size), last[0]),
            "u_screen_retry": 2 * SHARP if Reflections.applies(frame.setup) else 0.0,
        }
        return ShaderInputs({"SCREEN_LIGHT": True}, shown)
