"""Ray-traced reflections and refraction: a path for each glossy texel, whose hits are lit by the surfel cache.
Close-ups and refined frames also get a final gather: a path by the diffuse lobe.

After Stachowiak 2018, "Stochastic All the Things: Raytracing in Hybrid Real-Time Rendering".
"""

from pbrview.gl.pacing import bands
from pbrview.rendering.render_pass import FrameState, Slices
from pbrview.rendering.screen_space.targets import TRACED, ScreenPass, ScreenTargets


class Reflections(ScreenPass):
    reads = ("environment", "lights", "shadows", "ray_scene", "surfels", "screen_g_buffer", "screen_light")
    writes = ("screen_light",)

    def draw_into(self, targets: ScreenTargets, frame: FrameState) -> Slices:
        gpu, inputs = self.gpu, frame.inputs(self)
        defines = inputs.defines | {"RELAYED": gpu.can_relay}
        for layer in targets.layers if targets.has_rays else ():
            target = targets.unfiltered(layer)
            (before := targets.spare if target is targets.light else targets.light).copy_from(target, layer.rect)
            uniforms = inputs.uniforms | {"u_screen_light": before.color}
            for band in bands(gpu, ("reflections", layer.viewport), layer.rect, gpu.profile.rays_per_draw):
                layer.fill(target, "reflections.frag", defines, uniforms, TRACED, band)
                yield
        return None
