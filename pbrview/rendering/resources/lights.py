"""A scene's lights in the world, and their table for shaders/lib/lights.glsl."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pbrview.rendering.resources.model import GpuModel
from pbrview.scene.light import KINDS, Light
from pbrview.scene.photometry import rectangle_sides
from pbrview.scene.transforms import normalized

Vector = tuple[float, ...]
_KINDS = (*KINDS, "sun")  # as the shaders number them


@dataclass(frozen=True)
class PlacedLight:
    kind: str  # a Light's, or "sun": a source that was extracted from the environment
    direction: Vector  # that the light travels in
    color: Vector  # times the intensity
    softness: float  # radians
    position: Vector = (0.0, 0.0, 0.0)
    shadows: bool = True
    range: float | None = None
    cone: tuple[float, float] = (0.0, math.pi)  # of a spot: its inner and outer angle, in radians
    halves: tuple[Vector, Vector] = ((0.0,) * 3,) * 2  # of an area light's sides; their cross product points back

    @property
    def is_far(self) -> bool:
        return self.kind in ("directional", "sun")


def place_lights(model: GpuModel) -> list[PlacedLight]:
    """Dark ones too, so that a slider which reaches zero needs no other shader."""
    layout = model.layout
    lights = ((layout.tree.nodes[i].light, layout.world[i]) for i in layout.tree.lit if layout.shown[i])
    return [_placed(light, world, model.origin) for light, world in lights if light and np.isfinite(world).all()]


def _placed(light: Light, world: np.ndarray, origin: np.ndarray) -> PlacedLight:
    axes, own = world[:3, :3], np.array(light.direction)
    direction = normalized(turned if (turned := axes @ own).any() else own)
    color = tuple(min(channel * light.intensity, 1e30) for channel in light.color)
    placed = PlacedLight(light.kind, tuple(direction), color, math.radians(light.softness), shadows=light.shadows)
    if light.kind == "directional":
        return placed
    placed = replace(placed, position=tuple(axes @ light.position + world[:3, 3] - origin), range=light.range)
    if light.kind == "spot":
        return replace(placed, cone=(math.radians(light.inner_angle), math.radians(light.outer_angle)))
    if light.kind == "area":
        right, up = rectangle_sides(light, world) / 2
        right = right if np.cross(right, up) @ direction <= 0 else -right  # the node may mirror
        return replace(placed, halves=(tuple(right), tuple(up)))
    return placed


def source_radius(light: PlacedLight, subject: np.ndarray) -> float:
    """For shadows; a far light's at a distance of 1. The box `subject` sees a point as wide as its softness."""
    if light.kind == "area":
        return 2 * math.sqrt(float(np.linalg.norm(np.cross(*light.halves))) / math.pi)
    distance = 1 if light.is_far else max(math.dist(light.position, subject.mean(axis=0)), math.dist(*subject) / 4)
    return math.tan(light.softness) * distance


def light_entries(light: PlacedLight, subject: np.ndarray, bulb: tuple[float, float], views: np.ndarray) -> np.ndarray:
    """`bulb` has its two radii, and `views` the three entries of a ShadowLight."""
    towards = np.negative(light.direction)
    shape: Vector = (0.0, 0.0, 0.0, 1.0)
    if light.kind == "spot":
        scale = 1 / max(math.cos(light.cone[0]) - math.cos(light.cone[1]), 0.001)
        shape = (*(scale * towards), -math.cos(light.cone[1]) * scale)
    rows = [
        (*(towards if light.is_far else light.position), _KINDS.index(light.kind)),
        (*light.color, max(light.range, 1e-15) ** -2 if light.range else 0.0),
        (*light.halves[0], 0.0) if light.kind == "area" else shape,
        (*light.halves[1], source_radius(light, subject)),
        (0.0, light.shadows, *bulb),
    ]
    return np.concatenate([np.array(rows), views]).clip(-1e37, 1e37).astype(np.float32)
