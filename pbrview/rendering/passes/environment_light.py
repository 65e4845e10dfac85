"""Image-based lighting: the split sum's LUT and specular map, the spherical harmonics, and the sun as a light.

Karis 2013, "Real Shading in Unreal Engine 4". The bakes themselves are in `ibl/`.
"""

from dataclasses import dataclass

import numpy as np

from pbrview.gl.device import Gpu
from pbrview.ibl.directions import rotate_sh, turn_about_y
from pbrview.ibl.library import Lighting
from pbrview.rendering.render_pass import Pass, Setup, ShaderInputs
from pbrview.rendering.resources.lights import PlacedLight
from pbrview.steps import Steps


@dataclass(frozen=True, eq=False)
class PlacedEnvironment:
    lighting: Lighting
    sh: np.ndarray  # in the world, times the intensity
    suns: list[PlacedLight]  # the strongest first


class EnvironmentLight(Pass):
    writes = ("environment",)

    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu)
        self._turned: tuple[object, np.ndarray] | None = None

    def prepare(self, setup: Setup) -> Steps[ShaderInputs]:
        env, settings, high = setup.env, setup.settings, setup.quality != "fast"
        lighting = yield from setup.bakes.lighting(env, settings.bake, extracts_sun=high)
        turn = turn_about_y(env.rotation)
        if not self._turned or self._turned[0] != (lighting, env.rotation):
            self._turned = (lighting, env.rotation), rotate_sh(lighting.sh, turn)
        suns = [
            PlacedLight("sun", tuple(-turn @ sun.direction), tuple(sun.irradiance * env.intensity), sun.radius)
            for sun in lighting.suns
        ]
        has_area = any(light.kind == "area" for light in setup.lights)
        sheen = any("sheen" in material.layers for material in setup.model.materials.uploaded.values())
        return ShaderInputs(
            {
                "SHADING_GLTF": settings.shading == "gltf",
                "SUN": bool(suns),
                "HIGH_QUALITY": high,
                "AREA_LIGHTS": has_area,
            },
            {"u_specular_map": lighting.specular_map, "u_lut": setup.bakes.lut(settings.shading, sheen, has_area)},
            (PlacedEnvironment(lighting, self._turned[1] * env.intensity, suns),),
        )
