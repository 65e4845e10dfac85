"""Simple solids to build scenes from. Lengths are in metres and angles in degrees."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pbrview.scene.transforms import compose, normalized


@dataclass(frozen=True)
class Shape:
    positions: np.ndarray
    normals: np.ndarray
    faces: np.ndarray

    def at(self, x: float, y: float, z: float) -> "Shape":
        return Shape(self.positions + np.array([x, y, z]), self.normals, self.faces)

    def turned(self, degrees: float, axis: ArrayLike = (0, 1, 0)) -> "Shape":
        half = np.radians(degrees) / 2
        rotation = np.append(normalized(np.asarray(axis, float)) * np.sin(half), np.cos(half))
        turn = compose(np.zeros(3), rotation, np.ones(3))[:3, :3]
        return Shape(self.positions @ turn.T, self.normals @ turn.T, self.faces)

    def scaled(self, x: float, y: float, z: float) -> "Shape":
        return Shape(self.positions * (x, y, z), normalized(self.normals / (x, y, z)), self.faces)


def joined(shapes: Sequence[Shape]) -> Shape:
    starts = np.cumsum([0, *(len(shape.positions) for shape in shapes)])
    return Shape(
        np.concatenate([shape.positions for shape in shapes]),
        np.concatenate([shape.normals for shape in shapes]),
        np.concatenate([shape.faces + start for shape, start in zip(shapes, starts, strict=False)]),
    )


def _sheet(positions: np.ndarray, normals: np.ndarray) -> Shape:
    """From a grid of vertices. Its front is the side from which columns run to the right and rows upwards."""
    index = np.arange(positions[..., 0].size).reshape(positions.shape[:2])
    a, b, c, d = index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]
    faces, points = (
        np.concatenate([np.dstack([a, b, c]), np.dstack([a, c, d])]).reshape(-1, 3),
        positions.reshape(-1, 3),
    )
    areas = np.linalg.norm(np.cross(*(points[faces[:, i]] - points[faces[:, 0]] for i in (1, 2))), axis=1)
    return Shape(points, normals.reshape(-1, 3), faces[areas > 1e-12])


def box(low: ArrayLike, high: ArrayLike, radius: float = 0.0) -> Shape:
    """Between two corners, with its edges rounded by `radius`."""
    centre, half = np.add(low, high) / 2, np.abs(np.subtract(high, low)) / 2
    bends = np.tan(np.radians([0, 15, 30, 45])) if radius else np.zeros(1)
    signs, leans = np.repeat([-1, 1], len(bends)), np.concatenate([-bends[::-1], bends])
    sides = []
    for normal in np.concatenate([np.eye(3), -np.eye(3)]):
        right = np.roll(normal, 1)
        up = np.cross(normal, right)
        inner = (normal + signs[None, :, None] * right + signs[:, None, None] * up) * (half - radius)
        normals = normalized(normal + leans[None, :, None] * right + leans[:, None, None] * up)
        sides.append(_sheet(centre + inner + radius * normals, normals))
    return joined(sides)


def lathe(profile: ArrayLike, segments: int = 40) -> Shape:
    """Turns points (radius, height) about the Y axis. The outside is on their right; a repeated one is a crease."""
    points = np.asarray(profile, float)
    steps = normalized(np.diff(points, axis=0))
    along = normalized(np.pad(steps, ((1, 0), (0, 0))) + np.pad(steps, ((0, 1), (0, 0))))
    if np.allclose(points[0], points[-1]):
        along[[0, -1]] = normalized(along[0] + along[-1])
    across = np.column_stack([along[:, 1] * (points[:, 0] > 1e-9), -along[:, 0]])
    angles = np.linspace(0, 2 * np.pi, segments + 1)
    axes = np.array([[np.sin(angles), 0 * angles, np.cos(angles)], [0 * angles, 0 * angles + 1, 0 * angles]])
    return _sheet(np.einsum("pk,kca->pac", points, axes), normalized(np.einsum("pk,kca->pac", across, axes)))


def _arc(radius: float, start: float, end: float, steps: int) -> np.ndarray:
    angles = np.radians(np.linspace(start, end, steps + 1))
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def sphere(radius: float, rings: int = 20) -> Shape:
    return lathe(_arc(radius, -90, 90, rings), 2 * rings)


def torus(radius: float, thickness: float) -> Shape:
    return lathe(_arc(thickness, 0, 360, 20) + np.array([radius, 0]), 48)


def cylinder(radius: float, height: float, segments: int = 32) -> Shape:
    """It stands on the origin."""
    return lathe([(0, 0), (radius, 0), (radius, 0), (radius, height), (radius, height), (0, height)], segments)


def wall(low: ArrayLike, high: ArrayLike, hole: tuple[float, float, float, float]) -> list[Shape]:
    """An upright box with an opening: where that starts and ends along the wall, then its sill and its lintel."""
    axis = 0 if np.subtract(high, low)[0] > np.subtract(high, low)[2] else 2
    start, end, sill, lintel = hole
    parts = []
    for span in [
        (None, start, None, None),
        (end, None, None, None),
        (start, end, None, sill),
        (start, end, lintel, None),
    ]:
        corners = np.array([low, high], float)
        for (corner, along), value in zip([(0, axis), (1, axis), (0, 1), (1, 1)], span, strict=True):
            corners[corner, along] = corners[corner, along] if value is None else value
        if (corners[1] > corners[0]).all():
            parts.append(box(*corners))
    return parts
