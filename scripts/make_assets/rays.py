"""Directions, and light over them. Azimuth turns from +Z towards +X, as a framing camera's does."""

import numpy as np

LUMINANCE = np.array([0.2126, 0.7152, 0.0722])


def directions(width: int) -> np.ndarray:
    """Of the texels of an equirectangular map."""
    polar = (np.arange(width // 2)[:, None] + 0.5) / width * 2 * np.pi
    turn = ((np.arange(width) + 0.5) / width - 0.5) * 2 * np.pi
    return np.dstack(np.broadcast_arrays(np.sin(polar) * np.cos(turn), np.cos(polar), np.sin(polar) * np.sin(turn)))


def solid_angles(rays: np.ndarray) -> np.ndarray:
    return np.hypot(rays[..., 0], rays[..., 2]) * (2 * np.pi / rays.shape[1]) ** 2


def toward(azimuth: float, elevation: float) -> np.ndarray:
    turn, rise = np.radians([azimuth, elevation])
    return np.array([np.sin(turn) * np.cos(rise), np.sin(rise), np.cos(turn) * np.cos(rise)])


def irradiance(radiance: np.ndarray, rays: np.ndarray, normal: np.ndarray) -> np.ndarray:
    return np.einsum("yx,yxc->c", np.maximum(rays @ normal, 0) * solid_angles(rays), radiance)


def smoothstep(low: float, high: float, x: np.ndarray) -> np.ndarray:
    t = np.clip((x - low) / (high - low), 0, 1)
    return t * t * (3 - 2 * t)
