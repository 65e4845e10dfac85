"""Contact occlusion: horizon-based ambient occlusion (HBAO), for detail that is finer than the surfels.

Bavoil, Sainz and Dimitrov 2008, "Image-Space Horizon-Based Ambient Occlusion".
"""

from pbrview.gl import raw
from pbrview.gl.state import set_state
from pbrview.rendering.render_pass import FrameState
from pbrview.rendering.screen_space.targets import ScreenPass, ScreenTargets
from pbrview.rendering.surfel_cache.surfel_cache import SurfelCache


class ContactOcclusion(ScreenPass):
    """It also marks, in depth, the texels that have a surface and those that need rays. Later passes skip the rest."""

    reads = ("screen_g_buffer",)
    writes = ("screen_light",)

    def draw_into(self, targets: ScreenTargets, frame: FrameState) -> None:
        radius = frame.setup.find(SurfelCache).contact_radius
        for layer in targets.layers:
            targets.light.use(scissor=layer.rect)
            set_state(self.gpu.gl, depth=raw.ALWAYS)
            self.gpu.fill("screen_space/contact_occlusion.frag", u_radius=radius, **layer.uniforms)
            radius = 0.0  # a fine layer has only mirrors and glass
