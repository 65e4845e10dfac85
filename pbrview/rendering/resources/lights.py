"""A scene's lights in the world, and their table for shaders/lib/lights.glsl."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pbrview.rendering.resources.model import GpuModel
from pbrview.scene.transforms import normalized


@dataclass(frozen=True)
class PlacedLight:
    position: tuple[float, ...] | None  # None is a directional light
    direction: tuple[float, ...]  # that the light travels in
    color: tuple[float, ...]  # times the intensity
    softness: float  # radians
    shadows: bool = True
    range: float | None = None
    cone: tuple[float, float] | None = None  # inner and outer angle, radians


def place_lights(model: GpuModel) -> list[PlacedLight]:
    """Dark ones too, so that a slider which reaches zero needs no other shader."""
    layout, placed = model.layout, []
    for i in layout.tree.lit:
        light, world = layout.tree.nodes[i].light, layout.world[i]
        if light is None or not layout.shown[i] or not np.isfinite(world).all():
            continue
        position = world[:3, :3] @ light.position + world[:3, 3] - model.origin
        direction = world[:3, :3] @ light.direction
        placed.append(
            PlacedLight(
                None if light.kind == "directional" else tuple(position),
                tuple(normalized(direction if direction.any() else np.array(light.direction))),
                tuple(min(channel * light.intensity, 1e30) for channel in light.color),
                math.radians(light.softness),
                light.shadows,
                light.range,
                (math.radians(light.inner_angle), math.radians(light.outer_angle)) if light.kind == "spot" else None,
            )
        )
    return placed


def source_radius(light: PlacedLight, subject: np.ndarray) -> float:
    """Of a point or spot light, for shadows. `subject` is the box that sees it as wide as its softness."""
    assert light.position is not None
    return math.tan(light.softness) * max(math.dist(light.position, subject.mean(axis=0)), math.dist(*subject) / 4)


def light_entries(
    placed: list[PlacedLight], views: list[np.ndarray], bulbs: Sequence[tuple[float, float]]
) -> np.ndarray:
    """For each light, `views` holds the three entries of a ShadowLight, and `bulbs` the two radii of its bulb."""
    rows: list[tuple[float, ...]] = []
    for light, bulb in zip(placed, bulbs, strict=True):
        towards, ramp = tuple(-part for part in light.direction), (0.0, 0.0, 0.0, 1.0)
        if light.cone:
            scale = 1 / max(math.cos(light.cone[0]) - math.cos(light.cone[1]), 0.001)
            ramp = (*(scale * part for part in towards), -math.cos(light.cone[1]) * scale)  # type: ignore[assignment]
        place = (*towards, 0.0) if light.position is None else (*light.position, 1.0)
        reach = max(light.range, 1e-15) ** -2 if light.range and light.position else 0.0
        rows += [place, (*light.color, reach), ramp, (0.0, light.shadows, *bulb)]
    return np.concatenate([np.reshape(rows, (-1, 4)), *views]).clip(-1e37, 1e37).astype(np.float32)
