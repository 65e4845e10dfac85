"""Carries a panorama's brightest texels into a cube by their power.

One texel can hold most of an environment's light, and a grid of fetches would get its share wrong.
"""

import math
from dataclasses import dataclass

import numpy as np

from pbrview.ibl.directions import cube_coordinates, face_direction
from pbrview.ibl.sun import LUMINANCE

_BRIGHT = 32  # times the mean
_MOST_POINTS = 1 << 16


@dataclass(frozen=True)
class Peaks:
    directions: np.ndarray  # n x 3
    power: np.ndarray  # n x 3: radiance times solid angle

    def add_to(self, cube: np.ndarray) -> None:
        """`cube` has radiance, and the solid angle in alpha. Each point is shared among four texels."""
        side, texels = cube.shape[1], cube.reshape(-1, 4)
        faces, s, t = cube_coordinates(self.directions)
        x, y = (np.clip((part + 1) / 2 * side - 0.5, 0, side - 1.0001) for part in (s, t))
        first = (faces * side + y.astype(np.intp)) * side + x.astype(np.intp)
        for down, row_share in enumerate((1 - y % 1, y % 1)):
            for right, column_share in enumerate((1 - x % 1, x % 1)):
                at = first + down * side + right
                reached, inverse = np.unique(at, return_inverse=True)
                for channel in range(3):
                    power = np.bincount(inverse, self.power[:, channel] * row_share * column_share)
                    texels[reached, channel] += power / texels[reached, 3]


def split_peaks(pixels: np.ndarray, side: int) -> tuple[np.ndarray, Peaks | None]:
    """The panorama with its peaks cut off, and what was cut, as points spaced finely enough for a cube of `side`."""
    is_cube, (height, width) = pixels.ndim == 4, pixels.shape[-3:-1]
    grid = max(math.ceil(3 * side / (width if is_cube else min(width / 4, height / 2))), 2)
    luminance = (pixels @ LUMINANCE).ravel()
    ceiling = _BRIGHT * float(luminance.mean(dtype=np.float64))
    bright = np.flatnonzero(luminance > ceiling)
    if len(bright) > (most := max(_MOST_POINTS // grid**2, 4)):  # among so many, the grid's errors cancel
        ceiling = float(np.partition(luminance[bright], -most - 1)[-most - 1])
        bright = bright[luminance[bright] > ceiling]
    if not len(bright):
        return pixels, None
    rest = pixels.reshape(-1, 3).copy()
    excess = rest[bright] * (1 - ceiling / luminance[bright, None].astype(np.float64))
    rest[bright] *= ceiling / luminance[bright, None]

    within = (np.indices((grid, grid)).reshape(2, 1, -1) + 0.5) / grid
    u, v = (bright[:, None] % width + within[0]) / width, (bright[:, None] // width % height + within[1]) / height
    if is_cube:
        directions = face_direction(2 * u - 1, 2 * v - 1)[bright // width**2, np.arange(len(bright))]
        density = 4 * np.abs(directions).max(axis=-1) ** 3
    else:
        around, down = 2 * np.pi * (u - 0.5), np.pi * v
        directions = np.stack([np.sin(down) * np.cos(around), np.cos(down), np.sin(down) * np.sin(around)], axis=-1)
        density = 2 * np.pi**2 * np.sin(down)
    power = excess[:, None] * (density / (width * height * grid**2))[..., None]
    return rest.reshape(pixels.shape), Peaks(directions.reshape(-1, 3), power.reshape(-1, 3))
