"""Contact occlusion: horizon-based ambient occlusion (HBAO), for detail that is finer than the surfels.

Bavoil, Sainz and Dimitrov 2008, "Image-Space Horizon-Based Ambient Occlusion".
"""

from pbrview.gl import raw
from pbrview.gl.state import set_state
from pbrview.rendering.render_pass import FrameState
from pbrview.rendering.screen_space.g_buffer import ScreenPass, ScreenTargets
from pbrview.rendering.surfel_cache.surfel_cache import SurfelCache


class ContactOcclusion(ScreenPass):
    """It also marks, in depth, the texels that need rays, so that no driver runs the tracer for the others."""

    reads = ("screen_g_buffer",)
    writes = ("screen_light",)

    def draw_into(self, targets: ScreenTargets, frame: FrameState) -> None:
        targets.light.use(scissor=targets.rect)
        set_state(self.gpu.gl, depth=raw.ALWAYS)
        radius = frame.setup.find(SurfelCache).contact_radius
        self.gpu.fill("screen_space/contact_occlusion.frag", u_radius=radius, **frame.inputs(self).uniforms)
