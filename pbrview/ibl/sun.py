"""Sun extraction: takes the small, dominant sources out of an environment, so that they can cast shadows."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pbrview.ibl.directions import cube_directions
from pbrview.scene.transforms import normalized

LUMINANCE = np.array([0.2126, 0.7152, 0.0722], np.float32)
MOST_SUNS = 3
_BRIGHT = 6.0  # a source is what exceeds this many times the mean radiance
_REACH = math.radians(22)  # from the source's centre to the furthest texel that can be part of it
# Of the environment's power. A wide source must hold more, since gathered occlusion gives it a fair shadow already.
_LEAST_SHARE, _SHARE_PER_RADIAN = 0.05, 0.45


@dataclass(frozen=True)
class Sun:
    direction: np.ndarray  # towards it, in the environment's space
    irradiance: np.ndarray  # RGB, on a surface that faces it
    radius: float  # radians


class Extracted(NamedTuple):
    sun: Sun
    texels: np.ndarray  # of the flattened cube
    radiance: np.ndarray  # that was taken from each


def extract_suns(cube: np.ndarray) -> list[Extracted]:
    """Takes them out of `cube`, which has radiance with the solid angle in alpha. The strongest comes first."""
    texels = cube.reshape(-1, 4)
    luminance, solid_angle = texels[:, :3] @ LUMINANCE, texels[:, 3]
    power = float(luminance.astype(np.float64) @ solid_angle)
    # A sun can be most of the mean, so the mean that counts is that of the sky without it.
    floor = _BRIGHT * power / (4 * math.pi)
    for _ in range(3):
        floor = _BRIGHT * float(np.minimum(luminance, floor) @ solid_angle) / (4 * math.pi)
    bright, found = np.flatnonzero(luminance > floor), list[Extracted]()
    all_directions = cube_directions(cube.shape[1]).reshape(-1, 3)
    for _ in range(MOST_SUNS):
        excess = (luminance[bright] - floor).astype(np.float64) * solid_angle[bright]
        if excess.sum() <= _LEAST_SHARE * power:
            break
        inside = _strongest_cluster(directions := all_directions[bright].astype(np.float64), excess)
        own, directions, excess, bright = bright[inside], directions[inside], excess[inside], bright[~inside]
        axis = normalized(excess @ directions)
        cosines = np.minimum(normalized(directions) @ axis, 1)
        # Of the uniform disc that has 70% of its power as near. Unlike a mean, that ignores a faint aureole.
        radius = _angle_holding(0.7, np.arccos(cosines), excess) / math.sqrt(0.7)
        if excess.sum() >= (_LEAST_SHARE + _SHARE_PER_RADIAN * radius) * power:
            radiance = texels[own, :3] * (1 - floor / luminance[own, None])
            radius = max(radius, math.sqrt(float(solid_angle[own].min()) / math.pi))  # a texel's
            found.append(Extracted(Sun(axis, (solid_angle[own] * cosines) @ radiance, radius), own, radiance))
            texels[own, :3] -= radiance
    return found


def _strongest_cluster(directions: np.ndarray, power: np.ndarray) -> np.ndarray:
    """The texels within reach of the mode that holds the most power, found by mean shift."""
    starts = np.searchsorted(np.cumsum(power), (np.arange(16) + 0.5) / 16 * power.sum())
    centres = directions[starts]
    for _ in range(3):
        centres = normalized(((centres @ directions.T > math.cos(_REACH)) * power) @ directions)
    inside = centres @ directions.T > math.cos(_REACH)
    centre = centres[np.argmax(inside @ power)]
    # Keep to the source's own spread, so that a lamp beside a sun does not widen or shift it.
    angles = np.arccos(np.minimum(directions @ centre, 1))
    near = np.flatnonzero(angles < _REACH)
    centre = normalized(power[near] ** 2 @ directions[near])
    angles = np.arccos(np.minimum(directions @ centre, 1))
    return angles < min(max(4 * _angle_holding(0.6, angles[near], power[near]), math.radians(4)), _REACH)


def _angle_holding(share: float, angles: np.ndarray, power: np.ndarray) -> float:
    order = np.argsort(angles)
    return float(angles[order[np.searchsorted(np.cumsum(power[order]), share * power.sum())]])
