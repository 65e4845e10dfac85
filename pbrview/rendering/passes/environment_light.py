"""Image-based lighting: the split sum's LUT and specular map, the spherical harmonics, and the sun as a light.

Karis 2013, "Real Shading in Unreal Engine 4". The bakes themselves are in `ibl/`.
"""

from pbrview.ibl.directions import rotate_sh, turn_about_y
from pbrview.rendering.render_pass import Pass, Setup, ShaderInputs
from pbrview.rendering.resources.lights import PlacedLight
from pbrview.steps import Steps


class EnvironmentLight(Pass):
    writes = ("environment",)

    def prepare(self, setup: Setup) -> Steps[ShaderInputs]:
        env, settings, high = setup.env, setup.settings, setup.quality != "fast"
        setup.lighting = lighting = yield from setup.bakes.lighting(env, settings.bake, lift=high)
        turn = turn_about_y(env.rotation)
        setup.sh = rotate_sh(lighting.sh, turn) * env.intensity
        if sun := lighting.sun:
            color = tuple(sun.irradiance * env.intensity)
            setup.sun = PlacedLight(None, tuple(-turn @ sun.direction), color, sun.radius)
        sheen = any("sheen" in material.layers for material in setup.model.materials.uploaded.values())
        return ShaderInputs(
            {"SHADING_GLTF": settings.shading == "gltf", "SUN": bool(sun), "HIGH_QUALITY": high},
            {"u_specular_map": lighting.specular_map, "u_lut": setup.bakes.lut(settings.shading, sheen)},
        )
