"""The environment for paths: its radiance, and directions drawn from its bright parts."""

import itertools
from typing import Any

import numpy as np

from pbrview.gl import textures
from pbrview.gl.buffer_texture import BufferTexture
from pbrview.gl.device import Gpu
from pbrview.ibl.bake import to_cube
from pbrview.ibl.directions import face_direction
from pbrview.ibl.sun import LUMINANCE
from pbrview.rendering.ray_tracing.bvh import morton_codes
from pbrview.scene.environment import Panorama
from pbrview.steps import Steps

_POINTS = 1 << 16


def sky_inputs(gpu: Gpu, panorama: Panorama, side: int) -> Steps[dict[str, Any]]:
    """Only light above the mean is sampled, since the lobes' own rays find the rest with less noise.

    Karlík et al. 2019, "MIS Compensation".
    """
    cube = yield from to_cube(gpu, panorama, side)
    luminance, solid_angle = (cube[..., :3] @ LUMINANCE).astype(np.float64), cube[..., 3].astype(np.float64)
    excess = np.maximum(luminance - 1.001 * np.average(luminance, weights=solid_angle), 0)
    power = excess * solid_angle
    cube[..., 3] = excess / (power.sum() or 1)

    curve = np.argsort(morton_codes(np.indices((side, side)).reshape(2, -1), side.bit_length()))
    cumulative = np.cumsum(power.reshape(6, -1)[:, curve])
    places = np.searchsorted(cumulative, (np.arange(_POINTS) + 0.5) / _POINTS * cumulative[-1])
    faces, (rows, columns) = places // side**2, np.divmod(curve[places % side**2], side)
    # Spread by a tent, so that their density is what bilinear filtering reads from the cube's alpha.
    spread = np.random.default_rng(0).triangular(-1, 0, 1, (2, _POINTS))
    places = np.array([columns, rows]) + spread
    s, t = (places + 0.5) * 2 / side - 1
    points = np.zeros((_POINTS, 2, 4), np.float32)
    points[:, 0, :3] = face_direction(s, t)[faces, np.arange(_POINTS)]
    points[:, 1] = _bilinear(cube, faces, *places)
    return {
        "u_sky": textures.cube(gpu, [cube]),
        "u_sky_points": BufferTexture(gpu, points.reshape(-1, 4)),
        "u_sky_point_count": _POINTS if power.any() else 0,
    }


def _bilinear(cube: np.ndarray, faces: np.ndarray, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
    last, texels = cube.shape[1] - 1, np.zeros((len(faces), 4))
    for x, y in itertools.product((np.floor(columns), np.floor(columns) + 1), (np.floor(rows), np.floor(rows) + 1)):
        weights = (1 - np.abs(x - columns)) * (1 - np.abs(y - rows))
        texels += weights[:, None] * cube[faces, y.clip(0, last).astype(int), x.clip(0, last).astype(int)]
    return texels
