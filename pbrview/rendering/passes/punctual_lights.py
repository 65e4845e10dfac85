"""The table of point, spot and directional lights (KHR_lights_punctual), with their views of the shadow atlas."""

import numpy as np

from pbrview.gl.device import Gpu
from pbrview.rendering.render_pass import Pass, Setup, ShaderInputs
from pbrview.rendering.resources.lights import light_entries
from pbrview.rendering.resources.objects import Table
from pbrview.steps import Steps


class PunctualLights(Pass):
    writes = ("lights",)

    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu)
        self._table = Table(gpu)

    def prepare(self, setup: Setup) -> Steps[ShaderInputs]:
        yield from ()
        views = [setup.shadow_views.get(light, np.zeros((0, 4))) for light in setup.lights]
        self._table.update(light_entries(setup.lights, views))
        return ShaderInputs({"LIGHTS": bool(setup.lights)}, {"u_lights": self._table.texture})
