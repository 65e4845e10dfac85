"""A floor under the model that shows only its shadow."""

from typing import Any

import moderngl

from pbrview.gl import raw
from pbrview.gl.device import Gpu
from pbrview.gl.sources import Defines
from pbrview.gl.state import set_state
from pbrview.gl.target import Target
from pbrview.rendering.model import Model
from pbrview.rendering.outlines import Outlines

_SIDE = 192
_REACH = 1.5  # half its side, in diagonals of the model


class Ground:
    def __init__(self, gpu: Gpu) -> None:
        self.gpu = gpu
        self._lost = Target.plain(gpu, (_SIDE, _SIDE), "f2")
        self._state: object = None
        self._place = (0.0,) * 4

    def update(self, model: Model, outlines: Outlines, inputs: dict[str, Any], rotation: float) -> None:
        """Needs the frame's uniforms bound."""
        if self._state != (state := (outlines.version, inputs["u_specular_map"], rotation, self.gpu.generation)):
            x, _, z = model.box.mean(axis=0)
            self._place = (x, model.box[0, 1], z, _REACH * model.diagonal)
            self._lost.use()
            self.gpu.fill("passes/ground_gather.frag", u_ground=self._place, u_size=_SIDE, **inputs | outlines.inputs)
            self._state = state

    def draw(self, defines: Defines, inputs: dict[str, Any]) -> None:
        """First of all, into a cleared target. From below it is culled."""
        gpu = self.gpu
        set_state(gpu.gl)
        gpu.gl.Enable(raw.CULL_FACE)
        gpu.gl.FrontFace(raw.CCW)
        program = gpu.program("passes/ground.vert", "passes/ground.frag", defines)
        gpu.draw_bare(
            program, moderngl.TRIANGLE_STRIP, 4, inputs | {"u_ground": self._place, "u_lost": self._lost.color}
        )
