"""A shadow catcher: a floor under the model that shows only its shadow, which is kept as a map for all cameras."""

import moderngl

from pbrview.gl.device import Gpu
from pbrview.gl.state import set_faces
from pbrview.gl.target import RenderTarget
from pbrview.rendering.passes.sky_depth_maps import SkyDepthMaps
from pbrview.rendering.render_pass import FrameState, Pass, Setup

_SKY_SIDE = 192
_REACH = 1.5  # half its side, in diagonals of the model
_TAPS = 48


class ShadowCatcher(Pass):
    reads = ("environment", "lights", "shadows", "sky_depth_maps")
    writes = ("color",)

    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu)
        self._sky_lost = RenderTarget.plain(gpu, (_SKY_SIDE, _SKY_SIDE), "f2")
        self._shadow = RenderTarget.plain(gpu, (gpu.profile.shadow_catcher_side,) * 2, "f2")
        self._state: object = None
        self._place = (0.0,) * 4

    @staticmethod
    def applies(setup: Setup) -> bool:
        return setup.settings.ground and setup.settings.view == "shaded"

    def draw(self, frame: FrameState) -> None:
        """Into the cleared target. From below it is culled."""
        gpu = self.gpu
        self._update_map(frame.setup)
        frame.rect = (0, 0, *frame.target.size)
        frame.target.use()
        set_faces(gpu.gl, cull=True)
        program = gpu.program("passes/shadow_catcher.vert", "passes/shadow_catcher.frag")
        gpu.draw_bare(program, moderngl.TRIANGLE_STRIP, 4, {"u_ground": self._place, "u_shadow": self._shadow.color})

    def _update_map(self, setup: Setup) -> None:
        gpu, model, lighting = self.gpu, setup.model, (setup.lighting, setup.env, setup.lights)
        if self._state == (state := (model.shape_version, setup.find(SkyDepthMaps).version, lighting, gpu.generation)):
            return
        x, _, z = model.box.mean(axis=0)
        self._place = (x, model.box[0, 1], z, _REACH * model.diagonal)
        inputs = setup.inputs(self)
        uniforms = inputs.uniforms | {"u_ground": self._place}
        self._sky_lost.use()
        gpu.fill("passes/shadow_catcher_sky.frag", u_size=_SKY_SIDE, **uniforms)
        self._sky_lost.color.build_mipmaps()
        self._shadow.use()
        defines = inputs.defines | {"SHADOW_TAPS": inputs.defines["SHADOW_TAPS"] and _TAPS}
        uniforms |= {"u_size": self._shadow.size[0], "u_sky_lost": self._sky_lost.color}
        gpu.fill("passes/shadow_catcher_map.frag", defines, **uniforms)
        self._state = state
