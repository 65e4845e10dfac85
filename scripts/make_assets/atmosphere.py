"""A clear sky by Rayleigh and Mie scattering, with ozone. Lengths are in kilometres, and the sun's irradiance is 1.

Single scattering is integrated as in Nishita et al. 1993, "Display of the Earth Taking into Account Atmospheric
Scattering", with the coefficients of Bruneton 2017. An even glow stands in for the higher orders.
"""

import numpy as np

from .noise import sample

_EARTH, _TOP, _EYE = 6360.0, 6440.0, 0.05
_RAYLEIGH = np.array([5.8e-3, 13.5e-3, 33.1e-3])
_OZONE = np.array([1.3e-3, 2.3e-3, 0.1e-3])  # over the bands of sRGB, whose red takes in much of the Chappuis band
_MIE = 4e-3


def henyey_greenstein(cosine: np.ndarray, g: float) -> np.ndarray:
    return (1 - g * g) / (4 * np.pi * (1 + g * g - 2 * g * cosine) ** 1.5)


def _media(points: np.ndarray, haze: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rayleigh scattering, Mie scattering and extinction, per kilometre."""
    altitude = np.maximum(np.linalg.norm(points, axis=-1, keepdims=True) - _EARTH, -20)
    rayleigh, mie = _RAYLEIGH * np.exp(-altitude / 8), _MIE * haze * np.exp(-altitude / 1.2)
    return rayleigh, mie, rayleigh + 1.1 * mie + _OZONE * np.maximum(1 - np.abs(altitude - 25) / 15, 0)


def _steps(points: np.ndarray, rays: np.ndarray, count: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """The middle and length of each step out to space. Steps are short at first, where the air is thick."""
    along = (points * rays).sum(axis=-1, keepdims=True)
    reach = np.sqrt(along**2 + _TOP**2 - (points**2).sum(axis=-1, keepdims=True)) - along
    return [(points + rays * reach * t * t, reach * 2 * t / count) for t in (np.arange(count) + 0.5) / count]


def _transmittance(points: np.ndarray, sun: np.ndarray, haze: float) -> np.ndarray:
    return np.exp(-sum(_media(middle, haze)[2] * length for middle, length in _steps(points, sun, 12)))


def sunlight(altitude: float, sun: np.ndarray, haze: float) -> np.ndarray:
    return _transmittance(np.array([0, _EARTH + altitude, 0]), sun, haze)


def sky(rays: np.ndarray, sun: np.ndarray, haze: float) -> np.ndarray:
    """Radiance without the sun's disc. Below the horizon it is that of the horizon."""
    rows, columns = 64, 96
    rise = np.linspace(0, 1, rows)[:, None] ** 2 * np.pi / 2
    turn = np.arctan2(sun[2], sun[0]) + np.linspace(0, 1, columns) ** 2 * np.pi
    table = np.dstack(np.broadcast_arrays(np.cos(rise) * np.cos(turn), np.sin(rise), np.cos(rise) * np.sin(turn)))
    by_rayleigh, by_mie, by_both = np.zeros((3, rows, columns, 3))
    through = np.ones((rows, columns, 3))
    for middle, length in _steps(np.array([0, _EARTH + _EYE, 0]), table, 32):
        rayleigh, mie, extinction = _media(middle, haze)
        weight = through * -np.expm1(-extinction * length) / extinction
        lit = _transmittance(middle, sun, haze) * weight
        by_rayleigh += rayleigh * lit
        by_mie += mie * lit
        by_both += (rayleigh + mie) * weight
        through = through * np.exp(-extinction * length)
    cosine = table @ sun[:, None]
    single = by_rayleigh * 3 / (16 * np.pi) * (1 + cosine**2) + by_mie * henyey_greenstein(cosine, 0.78)
    share = np.cos(rise) * np.linspace(0, 1, rows)[:, None] * np.linspace(0, 1, columns)  # of the solid angle
    glow = np.einsum("yx,yxc->c", share, single) / share.sum()
    radiance = single + by_both * glow * 1.1

    flat = np.arctan2(rays[..., 2], rays[..., 0]) - np.arctan2(sun[2], sun[0])
    row = np.sqrt(np.arcsin(np.clip(rays[..., 1], 0, 1)) / (np.pi / 2)) * (rows - 1)
    return sample(radiance, row, np.sqrt(np.arccos(np.cos(flat)) / np.pi) * (columns - 1))
