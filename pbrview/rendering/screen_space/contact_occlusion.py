"""Contact occlusion: horizon-based ambient occlusion (HBAO), for detail that is finer than the surfels.

Bavoil, Sainz and Dimitrov 2008, "Image-Space Horizon-Based Ambient Occlusion".
"""

from pbrview.rendering.render_pass import FrameState
from pbrview.rendering.screen_space.targets import EVERY, ScreenPass, ScreenTargets


class ContactOcclusion(ScreenPass):
    """It also marks, in depth, the texels that have a surface and those that need rays. Later passes skip the rest."""

    reads = ("surfels", "screen_g_buffer")
    writes = ("screen_light",)

    def draw_into(self, targets: ScreenTargets, frame: FrameState) -> None:
        for target in (targets.light, targets.spare):
            target.use()
            target.clear(depth=None)
        for layer in targets.layers:
            layer.fill(targets.unfiltered(layer), "contact_occlusion.frag", {}, {"u_has_rays": targets.has_rays}, EVERY)
