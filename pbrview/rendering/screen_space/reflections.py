"""Ray-traced reflections and refraction: a path for each glossy texel, whose hits are lit by the surfel cache.

After Stachowiak 2018, "Stochastic All the Things: Raytracing in Hybrid Real-Time Rendering".
"""

import moderngl

from pbrview.gl import raw
from pbrview.gl.state import set_state
from pbrview.rendering.ray_tracing.ray_scene import RayScene
from pbrview.rendering.render_pass import FrameState, Setup
from pbrview.rendering.resources.materials import GpuMaterial
from pbrview.rendering.screen_space.targets import ROUGHEST_TRACED, ScreenPass, ScreenTargets, is_solid_glass


def _may_be_glossy(material: GpuMaterial) -> bool:
    is_plain = "METALLIC_ROUGHNESS_TEXTURE" not in material.defines
    is_plain &= not material.layers & {"clearcoat", "specular_glossiness"} and not is_solid_glass(material)
    return not material.defines["UNLIT"] and not (is_plain and material.most_roughness >= ROUGHEST_TRACED)


class Reflections(ScreenPass):
    reads = ("environment", "lights", "shadows", "ray_scene", "surfels", "screen_g_buffer", "screen_light")
    writes = ("screen_light",)

    @staticmethod
    def applies(setup: Setup) -> bool:
        is_wanted = ScreenPass.applies(setup) and not setup.find(RayScene).is_stale
        return is_wanted and any(map(_may_be_glossy, setup.model.materials.uploaded.values()))

    def draw_into(self, targets: ScreenTargets, frame: FrameState) -> None:
        """In bands, since some systems reset a GPU that is busy for seconds."""
        gpu, inputs = self.gpu, frame.inputs(self)
        program = gpu.program("screen_space/reflections.vert", "screen_space/reflections.frag", inputs.defines)
        for layer in targets.layers:
            x, y, width, height = layer.rect
            rows = max(gpu.profile.rays_per_draw // max(width, 1), 1)
            for first in range(0, height, rows):
                targets.light.use(scissor=(x, y + first, width, min(rows, height - first)))
                set_state(gpu.gl, depth=raw.LESS, write_depth=False)
                gpu.gl.ColorMask(True, True, True, False)  # the last word holds the contact occlusion
                gpu.draw_bare(program, moderngl.TRIANGLES, 3, inputs.uniforms | layer.uniforms)
                gpu.gl.Flush()
