"""The table of lights, with their views of the shadow atlas."""

import numpy as np

from pbrview.gl.buffer_texture import Table
from pbrview.gl.device import Gpu
from pbrview.rendering.passes.environment_light import PlacedEnvironment
from pbrview.rendering.passes.shadow_maps import ShadowAtlas
from pbrview.rendering.render_pass import Pass, Setup, ShaderInputs
from pbrview.rendering.resources.bulbs import Bulb, find_bulbs
from pbrview.rendering.resources.lights import light_entries
from pbrview.rendering.resources.shadow_views import NO_VIEWS
from pbrview.steps import Steps


class LightTable(Pass):
    reads = ("environment", "shadows")
    writes = ("lights",)

    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu)
        self._table = Table(gpu)

    def prepare(self, setup: Setup) -> Steps[ShaderInputs]:
        yield from ()
        inputs = setup.inputs(self)
        suns = inputs[PlacedEnvironment].suns if setup.quality != "best" else []
        lights = sorted([*suns, *setup.lights], key=lambda light: light.kind == "area")
        punctual = sum(light.kind != "area" for light in lights)
        defines = {"LIGHTS": punctual > 0} | {"FAR_LIGHTS" if light.is_far else "NEAR_LIGHTS": True for light in lights}
        if not lights:
            return ShaderInputs({**defines})
        views = atlas.views if (atlas := inputs.get(ShadowAtlas)) else {}
        bulbs = [Bulb()] * len(lights) if setup.quality == "fast" else find_bulbs(setup.model, lights)
        focus = setup.region.focus_within(whole := setup.region.lit_box(setup.model))
        entries = [
            light_entries(light, whole if focus is None else focus, bulb, views.get(light, NO_VIEWS))
            for light, bulb in zip(lights, bulbs, strict=True)
        ]
        self._table.update(np.concatenate(entries))
        return ShaderInputs({**defines}, {"u_lights": self._table.texture, "u_light_ends": (punctual, len(lights))})
