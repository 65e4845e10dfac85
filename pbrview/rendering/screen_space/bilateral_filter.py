"""A bilateral filter as wide as the pattern of the samples, 4, 8 or 16 texels, so that the pattern cancels.

Keller and Heidrich 2001, "Interleaved Sampling".
"""

import numpy as np

from pbrview.rendering.render_pass import FrameState, ShaderInputs
from pbrview.rendering.screen_space.targets import (
    ROUGHEST_TRACED,
    SHARP,
    TRACED,
    UNTRACED,
    ScreenPass,
    ScreenTargets,
)

_SHADER, _NEAR, _FAR, _ROW, _COLUMN = "bilateral_filter.frag", (2, 2), (4, 4), (1, 0), (0, 1)


class BilateralFilter(ScreenPass):
    reads = ("surfels", "screen_g_buffer", "screen_light")
    writes = ("indirect_light",)

    def draw_into(self, targets: ScreenTargets, frame: FrameState) -> ShaderInputs:
        light, spare, full = targets.light, targets.spare, {"REFLECTIONS": True}
        kinds = [(UNTRACED, {}), *[(TRACED, full)] * targets.has_rays]
        for layer in targets.layers:
            for source, target, along in [(light, spare, _NEAR), (spare, light, _FAR)] * layer.is_wide:
                uniforms = {"u_screen_light": source.color, "u_along": along}
                layer.fill(target, _SHADER, full, uniforms, TRACED)
            for source, target, along in [(light, spare, _ROW)] * layer.is_filtered + [(spare, light, _COLUMN)]:
                for texels, defines in kinds:
                    layer.fill(target, _SHADER, defines, {"u_screen_light": source.color, "u_along": along}, texels)
        main, last = targets.layers[0].viewport, targets.layers[-1].viewport
        shown = {
            "u_screen_light": targets.light.color,
            "u_screen_scale": (*np.divide(main[2:], frame.target.size), *np.divide(1, targets.size)),
            "u_screen_fine": (*np.divide(last[2:], frame.target.size), last[0]),
            "u_screen_retry": (2 * SHARP, ROUGHEST_TRACED) if targets.has_rays else (0.0, 0.0),
        }
        return ShaderInputs({"SCREEN_LIGHT": True}, shown)
