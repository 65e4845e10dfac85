"""Sun, sky, clouds and far hills, over a salt flat or a calm sea."""

from typing import NamedTuple

import numpy as np

from . import atmosphere
from .clouds import Clouds
from .noise import cell_edges, fractal, sample
from .rays import LUMINANCE, directions, irradiance, smoothstep, solid_angles, toward

_UP = np.array([0.0, 1.0, 0.0])
_SUN_RADIUS = np.radians(0.5)  # twice the real one, so that its radiance fits float16


class Weather(NamedTuple):
    sun: tuple[float, float]  # azimuth and elevation
    haze: float
    seed: int
    cloud_base: float  # kilometres
    clearness: float
    sea: bool
    veil: tuple[float, float, float]  # thin high haze, as a share of the sun's irradiance
    sun_share: float  # of the direct light that is kept: less than all, as a photograph's tone curve shows it
    white: float  # how bright a white diffuse surface is when it faces the sun


WEATHER = {
    "sunny": Weather((-28, 42), 1.0, 3, 1.6, 0.85, False, (0.0, 0.004, 0.012), 0.42, 1.15),
    "sunset": Weather((-56, 3.0), 2.0, 11, 2.0, 0.8, True, (0.0009, 0.0006, 0.0022), 0.6, 1.25),
}


def radiance(weather: Weather, width: int) -> np.ndarray:
    rays, sun = directions(width), toward(*weather.sun)
    above = rays[..., 1:2] > 0
    clear = atmosphere.sky(rays, sun, weather.haze) + weather.veil
    sunlight = atmosphere.sunlight(0, sun, weather.haze) * weather.sun_share
    skylight = irradiance(clear, rays, _UP) / np.pi

    clouds = Clouds(weather.seed, weather.cloud_base, weather.clearness, sun)
    ambient = skylight + sunlight * sun[1] * 0.035  # with what the ground sends back
    sky = clouds.over(clear, rays, atmosphere.sunlight(weather.cloud_base, sun, weather.haze), ambient)
    sky = _with_hills(sky, clear, rays, weather, skylight)
    ground = _sea(sky, rays, sun, sunlight, skylight) if weather.sea else _salt(clear, rays, sun, sunlight, skylight)
    light = np.where(above, sky, ground)

    disc = smoothstep(1.25, 0.75, np.arccos(np.minimum(rays @ sun, 1)) / max(_SUN_RADIUS, 2 * np.pi / width))
    light += (disc / (disc * solid_angles(rays)).sum())[..., None] * sunlight
    lit = irradiance(light, rays, sun) / np.pi
    balance = 1 if weather.sea else 1 / irradiance(light, rays, sun)  # daylight is white
    return light * balance * weather.white / ((lit * balance) @ LUMINANCE)


def _with_hills(
    sky: np.ndarray, clear: np.ndarray, rays: np.ndarray, weather: Weather, skylight: np.ndarray
) -> np.ndarray:
    """Three ranges, each nearer, lower and less hazy than the one before."""
    width = rays.shape[1]
    for index, (height, haze) in enumerate([(0.034, 0.72), (0.022, 0.52), (0.011, 0.36)]):
        profile = sample(fractal(weather.seed + 20 + index, (4096,), 700, 1.55), np.arange(width) * 4096 / width)
        ridge = height * (0.5 * profile + (0.05 if weather.sea else 0.8))
        cover = np.clip((ridge - rays[..., 1]) * width / (2 * np.pi) + 0.5, 0, 1)[..., None]
        sky = sky + cover * (clear * haze * [0.78, 0.88, 1] + skylight * 0.25 * (1 - haze) - sky)
    return sky


def _plane(rays: np.ndarray, eye: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where each ray meets level ground `eye` metres below: x, z and the distance."""
    distance = eye / np.maximum(np.abs(rays[..., 1]), 1e-3)
    return rays[..., 0] * distance, rays[..., 2] * distance, distance


def _octaves(seed: int, rays: np.ndarray, eye: float, wavelengths: list[float], stretch: float) -> np.ndarray:
    """A sum of noises on the ground. Each fades out where it is finer than a texel."""
    x, z, distance = _plane(rays, eye)
    texel = distance**2 / eye * 2 * np.pi / rays.shape[1]
    total = np.zeros_like(x)
    for index, wavelength in enumerate(wavelengths):
        field, cell = fractal(seed + index, (512, 512), 24, 5), wavelength / 24
        total += sample(field, x / cell, z / cell / stretch) / np.sqrt(1 + (4 * texel / wavelength) ** 4)
    return total


def _crust(rays: np.ndarray, sun: np.ndarray) -> np.ndarray:
    """The light and shade of the ridges where plates of salt meet, about as the sun would pick them out."""
    x, z, distance = _plane(rays, 1.6)
    texel = distance**2 / 1.6 * 2 * np.pi / rays.shape[1]
    x, z = (along + 0.011 * _octaves(80 + 5 * i, rays, 1.6, [0.2, 0.5, 1.2], 1) for i, along in enumerate((x, z)))
    plate, width = 1.25, np.hypot(0.026, 0.6 * texel)
    lit, shaded = (
        np.exp(-((plate * cell_edges(7, (x + shift * sun[0]) / plate, (z + shift * sun[2]) / plate) / width) ** 2))
        for shift in (0, 0.06)
    )
    return ((0.62 * lit - 0.42 * shaded) * (0.026 / width) ** 0.5)[..., None]


def _salt(
    clear: np.ndarray, rays: np.ndarray, sun: np.ndarray, sunlight: np.ndarray, skylight: np.ndarray
) -> np.ndarray:
    drifts = _octaves(40, rays, 1.6, [0.03, 0.07, 0.18, 0.5, 1.6, 6, 25, 120], 0.5)[..., None]
    stains = _octaves(50, rays, 1.6, [3, 14, 70], 1.5)[..., None]
    albedo = np.array([0.60, 0.535, 0.44]) * np.exp(stains * [0.022, 0.028, 0.036])
    lit = albedo * (sunlight * sun[1] * (1 + 0.02 * drifts + _crust(rays, sun)) / np.pi + skylight)
    haze = 0.45 * -np.expm1(-_plane(rays, 1.6)[2][..., None] / 70)
    return lit + haze * (clear - lit)


def _sea(sky: np.ndarray, rays: np.ndarray, sun: np.ndarray, sunlight: np.ndarray, skylight: np.ndarray) -> np.ndarray:
    """The sky in a gentle swell. Ripples too small to see smear it upwards and make the sun a glittering path."""
    height, width = rays.shape[:2]
    swell = [_octaves(seed, rays, 2.5, [0.5, 1.3, 3.5, 10, 35], 3) for seed in (60, 70)]
    normal = np.dstack([0.008 * swell[0], np.ones((height, width)), 0.006 * swell[1]])
    normal /= np.linalg.norm(normal, axis=2, keepdims=True)
    facing = np.abs((rays * normal).sum(axis=2, keepdims=True))
    mirrored = rays + 2 * facing * normal
    rise = np.arcsin(np.clip(mirrored[..., 1], -1, 1))
    column = (np.arctan2(mirrored[..., 2], mirrored[..., 0]) / (2 * np.pi) + 0.5) * width - 0.5
    tilts = np.linspace(-0.06, 0.11, 24)
    rows = (np.clip((0.5 - np.abs(rise + tilt) / np.pi) * height - 0.5, 0, height / 2 - 1) for tilt in tilts)
    reflected = sum(sample(sky, row, column) for row in rows) / len(tilts)
    fresnel = 0.16 + 0.6 * (1 - facing) ** 4  # above water's own, so that a model is not black beneath

    halfway = sun - rays
    halfway /= np.linalg.norm(halfway, axis=2, keepdims=True)
    cosine, spread = np.maximum((halfway * normal).sum(axis=2, keepdims=True), 1e-3), 0.06
    glitter = np.exp((1 - cosine**-2) / spread**2) / (np.pi * spread**2 * 4 * (facing + 0.1))
    return fresnel * (reflected + 0.12 * glitter * sunlight) + (1 - fresnel) * skylight * [0.05, 0.09, 0.12]
