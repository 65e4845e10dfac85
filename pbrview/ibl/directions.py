"""Directions on the CPU: those of a cube's texels, an even spread of them, and their harmonics."""

import math
from functools import cache

import numpy as np

from pbrview.scene.transforms import normalized


def face_direction(s: np.ndarray, t: np.ndarray) -> np.ndarray:
    """6 x ... x 3: the unit vector through (s, t), each from -1 to 1, on each face of an OpenGL cube."""
    one = 1 / np.sqrt(1 + s * s + t * t)
    s, t = s * one, t * one
    faces = [(one, -t, -s), (-one, -t, s), (s, one, t), (s, -one, -t), (s, -t, one), (-s, -t, -one)]
    return np.moveaxis(np.array(faces), 1, -1)


def cube_coordinates(directions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The face, s and t of each direction: the inverse of `face_direction`."""
    x, y, z = (directions / np.abs(directions).max(axis=1, keepdims=True)).T
    axis = np.abs(directions).argmax(axis=1)
    faces = 2 * axis + (np.choose(axis, [x, y, z]) < 0)
    return faces, np.choose(faces, [-z, z, x, x, x, -x]), np.choose(faces, [-y, -y, z, -z, -y, -y])


def cube_directions(side: int) -> np.ndarray:
    """6 x side x side x 3, through the texels' centres."""
    return face_direction(*np.meshgrid(*[(np.arange(side, dtype=np.float32) + 0.5) * (2 / side) - 1] * 2))


def solid_angles(side: int) -> np.ndarray:
    """Of the texels of one face, side x side."""
    across = ((np.arange(side, dtype=np.float32) + 0.5) * (2 / side) - 1) ** 2
    return (2 / side) ** 2 * (1 + across + across[:, None]) ** -1.5


def hemisphere_spiral(count: int) -> np.ndarray:
    """Evenly spread over the half of the sphere around +Y: a Fibonacci lattice."""
    index = np.arange(count)
    y, angle = (index + 0.5) / count, index * math.pi * (3 - math.sqrt(5))
    return np.column_stack([np.sqrt(1 - y * y) * np.cos(angle), y, np.sqrt(1 - y * y) * np.sin(angle)])


def turn_about_y(degrees: float) -> np.ndarray:
    """3 x 3, from the environment's space to the world."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return np.array([[cos, 0, sin], [0, 1, 0], [-sin, 0, cos]])


def _unscaled_harmonics(directions: np.ndarray) -> np.ndarray:
    """The polynomials of shaders/lib/sh.glsl, with each band's common factor left out: a rotation keeps it."""
    x, y, z = directions.T
    band_2 = [x * y, -y * z, (3 * z * z - 1) / math.sqrt(12), -x * z, (x * x - y * y) / 2]
    return np.column_stack([np.ones_like(x), -y, z, -x, *band_2])


@cache
def _probes() -> tuple[np.ndarray, np.ndarray]:
    directions = normalized(hemisphere_spiral(16) * [1, 2, 1] - [0, 1, 0])
    return directions, np.linalg.pinv(_unscaled_harmonics(directions))


def rotate_sh(coefficients: np.ndarray, rotation: np.ndarray) -> np.ndarray:
    """A turned function has the same bands, so fitting its values in a few directions is exact."""
    directions, fit = _probes()
    return fit @ _unscaled_harmonics(directions @ rotation) @ coefficients
