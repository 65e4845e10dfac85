"""KHR_lights_punctual: a file's lights, and the scale that brings photometric ones into range."""

import math
from dataclasses import replace

import numpy as np

from pbrview.errors import Notice
from pbrview.formats.gltf import schema
from pbrview.formats.gltf.source import Source, clamp, sized
from pbrview.scene.graph import Scene
from pbrview.scene.keyframes import Channel
from pbrview.scene.light import KINDS, Light
from pbrview.scene.photometry import exposure_scale

ANGLE_RANGE, LIGHT_RANGE = (0.0, 90.0), (0.0, 1e30)
_FLASH = 50  # times the right exposure


def read_lights(source: Source) -> list[Light | None]:
    stored = source.document.extensions and source.document.extensions.lights
    return [_light(source, light, i) for i, light in enumerate(stored.lights if stored else ())]


def _light(source: Source, stored: schema.Light, index: int) -> Light | None:
    where = f"extensions.KHR_lights_punctual.lights[{index}]"
    if stored.type not in KINDS:
        source.warn(f"$.{where} has the unknown type {stored.type[:40]}, and is left out")
        return None
    spot = stored.spot or schema.Spot()
    red, green, blue = sized(stored.color and stored.color[:3], (1.0, 1.0, 1.0), f"{where}.color")
    return Light(
        stored.type,
        name=stored.label,
        color=(clamp(red, LIGHT_RANGE), clamp(green, LIGHT_RANGE), clamp(blue, LIGHT_RANGE)),
        intensity=clamp(stored.intensity, LIGHT_RANGE),
        range=clamp(stored.range or 0.0, LIGHT_RANGE) or None,
        inner_angle=clamp(math.degrees(min(spot.inner_cone_angle, spot.outer_cone_angle)), ANGLE_RANGE),
        outer_angle=clamp(math.degrees(spot.outer_cone_angle), ANGLE_RANGE),
    )


def scale_lights(scene: Scene, scale: float | None) -> None:
    """Multiplies the intensities of a scene that was just loaded, and their keyframes. None meters the scene."""
    if scale is None:
        scale = _metered_scale(scene)
        if scale != 1:
            text = (
                f"the model's lights are in real candela or lux and would overexpose it, so they are scaled by "
                f"{scale:.3g}; --light-scale (light_scale in Python) sets the factor"
            )
            scene._warn(Notice(text))
    if scale == 1:
        return
    for light in scene.lights:
        light.intensity = clamp(light.intensity * scale, LIGHT_RANGE)

    def scaled(channel: Channel) -> Channel:
        is_intensity = channel.attribute == "intensity"
        return replace(channel, values=channel.values.astype(np.float64) * scale) if is_intensity else channel

    scene.animations = tuple(replace(clip, channels=tuple(map(scaled, clip.channels))) for clip in scene.animations)


def _metered_scale(scene: Scene) -> float:
    """At rest; but a light that an animation switches on counts at its brightest, if that is more than a flash."""
    layout = scene._layout()
    shown = {layout.tree.nodes[i].light for i in layout.tree.lit if layout.shown[i]}
    rest = {light: light.intensity * (light in shown) for light in scene.lights}
    if (scale := exposure_scale(layout, rest)) != 1:
        return scale
    peaks = {light: light.intensity for light in scene.lights} if scene.animations else rest
    for clip in scene.animations:
        for channel in clip.channels:
            if isinstance(light := channel.target, Light) and channel.attribute == "intensity" and light in peaks:
                peaks[light] = max(peaks[light], float(channel.keys.max()))
    scale = 1.0 if peaks == rest else exposure_scale(layout, peaks)
    return scale if scale < 1 / _FLASH else 1.0
