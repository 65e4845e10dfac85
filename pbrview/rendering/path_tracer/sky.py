"""The environment for paths: its radiance, and directions drawn from its bright parts."""

from typing import Any

import numpy as np

from pbrview.gl import textures
from pbrview.gl.device import Gpu
from pbrview.ibl.bake import to_cube
from pbrview.ibl.directions import face_direction
from pbrview.ibl.sun import LUMINANCE
from pbrview.rendering.ray_tracing.bvh import morton_codes
from pbrview.scene.environment import Panorama
from pbrview.steps import Steps

_DIRECTIONS = 1 << 16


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
    places = np.searchsorted(cumulative, (np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS * cumulative[-1])
    faces, (rows, columns) = places // side**2, np.divmod(curve[places % side**2], side)
    # Spread by a tent, so that their density is what bilinear filtering reads from the cube's alpha.
    spread = np.random.default_rng(0).triangular(-1, 0, 1, (2, _DIRECTIONS))
    s, t = (np.array([columns, rows]) + 0.5 + spread) * 2 / side - 1
    directions = np.zeros((_DIRECTIONS, 4), np.float32)
    directions[:, :3] = face_direction(s, t)[faces, np.arange(_DIRECTIONS)]
    return {
        "u_sky": textures.cube(gpu, [cube]),
        "u_sky_directions": textures.table(gpu, directions),
        "u_sky_direction_count": _DIRECTIONS,
    }
