"""A floor under the model that shows only its shadow. The shadow does not depend on the camera, so it is a map."""

from typing import Any

import moderngl

from pbrview.gl.device import Gpu
from pbrview.gl.sources import Defines
from pbrview.gl.state import set_faces
from pbrview.gl.target import Target
from pbrview.rendering.model import Model
from pbrview.rendering.outlines import Outlines

_SKY_SIDE = 192
_REACH = 1.5  # half its side, in diagonals of the model
_TAPS = 48


class Ground:
    def __init__(self, gpu: Gpu) -> None:
        self.gpu = gpu
        self._sky_lost = Target.plain(gpu, (_SKY_SIDE, _SKY_SIDE), "f2")
        self._shadow = Target.plain(gpu, (768, 768) if gpu.is_software else (1024, 1024), "f2")
        self._state: object = None
        self._place = (0.0,) * 4

    def update(
        self, model: Model, outlines: Outlines, defines: Defines, inputs: dict[str, Any], lighting: object
    ) -> None:
        """Needs the frame's uniforms bound. `lighting` changes whenever a light or the environment does."""
        gpu = self.gpu
        if self._state == (state := (model.shape_version, outlines.version, lighting, gpu.generation)):
            return
        x, _, z = model.box.mean(axis=0)
        self._place = (x, model.box[0, 1], z, _REACH * model.diagonal)
        inputs = inputs | outlines.inputs | {"u_ground": self._place}
        self._sky_lost.use()
        gpu.fill("passes/ground_sky.frag", u_size=_SKY_SIDE, **inputs)
        self._sky_lost.color.build_mipmaps()
        self._shadow.use()
        defines = {**defines, "SHADOW_TAPS": defines["SHADOW_TAPS"] and _TAPS}
        gpu.fill(
            "passes/ground_shadow.frag", defines, u_size=self._shadow.size[0], u_sky_lost=self._sky_lost.color, **inputs
        )
        self._state = state

    def draw(self) -> None:
        """First of all, into a cleared target. From below it is culled."""
        gpu = self.gpu
        set_faces(gpu.gl, cull=True)
        program = gpu.program("passes/ground.vert", "passes/ground.frag")
        gpu.draw_bare(program, moderngl.TRIANGLE_STRIP, 4, {"u_ground": self._place, "u_shadow": self._shadow.color})
