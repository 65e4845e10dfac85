"""A grey cyclorama under five softboxes. Every part is neutral, so materials keep their colours."""

from typing import NamedTuple

import numpy as np

from .rays import directions, smoothstep, toward


class Softbox(NamedTuple):
    azimuth: float
    elevation: float
    half_width: float  # at a distance of 1
    half_height: float
    radiance: float  # at its middle


# None is behind a model as a framing camera sees it.
SOFTBOXES = (
    Softbox(-28, 36, 0.36, 0.27, 7.8),  # key
    Softbox(78, 20, 0.22, 0.34, 3.0),  # fill
    Softbox(170, 74, 0.50, 0.20, 3.6),  # overhead
    Softbox(138, 27, 0.075, 0.40, 9.0),  # rims
    Softbox(-102, 24, 0.075, 0.40, 7.0),
)


def radiance(width: int) -> np.ndarray:
    rays = directions(width)
    light = _cyclorama(rays)
    for box in SOFTBOXES:
        light = _with_softbox(light, rays, box)
    return np.dstack([light] * 3)


def _cyclorama(rays: np.ndarray) -> np.ndarray:
    """A pale floor that sweeps up into a dark ceiling, with no horizon, and a pool of light behind the model."""
    height = rays[..., 1]
    sweep = 0.045 + 0.035 * smoothstep(0.55, -0.15, height) + 0.25 * smoothstep(-0.22, -0.95, height)
    pool = 0.12 * np.exp((rays @ toward(199, -10) - 1) / 0.045)
    bounce = 0.26 * np.exp((rays @ toward(15, -5) - 1) / 0.28)  # the wall behind the camera, for metals to mirror
    return sweep + pool + bounce


def _with_softbox(light: np.ndarray, rays: np.ndarray, box: Softbox) -> np.ndarray:
    axis, right = toward(box.azimuth, box.elevation), toward(box.azimuth + 90, 0)
    depth = np.maximum(rays @ axis, 1e-3)
    x, y = rays @ right / depth, rays @ np.cross(axis, right) / depth
    corner = 0.045
    dx, dy = np.abs(x) - box.half_width + corner, np.abs(y) - box.half_height + corner
    outside = np.hypot(np.maximum(dx, 0), np.maximum(dy, 0)) + np.minimum(np.maximum(dx, dy), 0) - corner
    outside = np.where(depth > 1e-3, outside, 1e3)
    diffuser = box.radiance * np.exp(-0.4 * ((x / box.half_width) ** 2 + (y / box.half_height) ** 2))
    spill = 0.012 * box.radiance * np.exp(-np.maximum(outside, 0) / 0.12)
    # Cubed, the edge still looks soft after the tone curve has flattened the bright end.
    cover = smoothstep(0.03, -0.025, outside) ** 3
    return (light + spill) * (1 - cover) + diffuser * cover
