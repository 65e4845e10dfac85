"""KHR_lights_punctual and the draft EXT_lights_area: a file's lights, and the scale for photometric ones."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pbrview.errors import Notice
from pbrview.formats.gltf import schema
from pbrview.formats.gltf.source import Source, clamp, sized
from pbrview.scene.graph import Scene
from pbrview.scene.keyframes import Channel
from pbrview.scene.light import Light
from pbrview.scene.photometry import exposure_scale

PUNCTUAL, AREA = "KHR_lights_punctual", "EXT_lights_area"
ANGLE_RANGE, LIGHT_RANGE, _SIDE_RANGE = (0.0, 90.0), (0.0, 1e30), (1e-15, 1e15)
_FLASH = 50  # times the right exposure


def read_lights(source: Source) -> dict[str, list[Light | None]]:
    """By extension."""
    stored = source.document.extensions or schema.RootExtensions()
    listed: dict[str, Any] = {
        PUNCTUAL: (stored.lights or schema.Lights()).lights,
        AREA: (stored.area_lights or schema.AreaLights()).lights,
    }
    return {
        name: [_light(source, light, f"extensions.{name}.lights[{i}]") for i, light in enumerate(lights)]
        for name, lights in listed.items()
    }


def _light(source: Source, stored: schema.Light | schema.AreaLight, where: str) -> Light | None:
    if stored.type not in (("point", "spot", "directional") if isinstance(stored, schema.Light) else ("rect", "disk")):
        source.warn(f"$.{where} has the unknown type {stored.type[:40]}, and is left out")
        return None
    color = [clamp(part, LIGHT_RANGE) for part in sized(stored.color and stored.color[:3], (1, 1, 1), f"{where}.color")]
    shared: dict[str, Any] = {"name": stored.label, "color": color, "intensity": clamp(stored.intensity, LIGHT_RANGE)}
    if isinstance(stored, schema.AreaLight):
        # A disk, whose size is its diameter, becomes the square of the same area.
        shares = ((stored.rect or schema.Rect()).aspect, 1) if stored.type == "rect" else (math.sqrt(math.pi) / 2,) * 2
        width, height = (clamp(stored.size * share, _SIDE_RANGE) for share in shares)
        return Light("area", size=(width, height), **shared)
    spot = stored.spot or schema.Spot()
    return Light(
        stored.type,
        range=clamp(stored.range or 0.0, LIGHT_RANGE) or None,
        inner_angle=clamp(math.degrees(min(spot.inner_cone_angle, spot.outer_cone_angle)), ANGLE_RANGE),
        outer_angle=clamp(math.degrees(spot.outer_cone_angle), ANGLE_RANGE),
        **shared,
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
