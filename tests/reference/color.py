"""Transfer functions and tone mappers."""

import numpy as np


def decode(srgb):
    srgb = np.asarray(srgb, float)
    return np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)


def encode(linear):
    linear = np.clip(linear, 0, 1)
    return np.where(linear <= 0.0031308, linear * 12.92, 1.055 * linear ** (1 / 2.4) - 0.055)


def neutral(rgb):
    """Khronos PBR Neutral."""
    least = rgb.min(axis=-1, keepdims=True)
    rgb = rgb - np.where(least < 0.08, least - least**2 / 0.16, 0.04)
    knee, peak = 0.76, np.maximum(rgb.max(axis=-1, keepdims=True), 1e-9)
    new_peak = 1 - (1 - knee) ** 2 / (np.maximum(peak, knee) + 1 - 2 * knee)
    kept = 1 / (0.15 * np.maximum(peak - new_peak, 0) + 1)
    return np.where(peak <= knee, rgb, rgb * new_peak / peak * kept + new_peak * (1 - kept))


def aces(rgb):
    """Stephen Hill's fit of the RRT and ODT, with the gain of 1 / 0.6 that three.js and Khronos's viewer apply."""
    inward = np.array([[0.59719, 0.35458, 0.04823], [0.07600, 0.90834, 0.01566], [0.02840, 0.13383, 0.83777]])
    outward = np.array([[1.60475, -0.53108, -0.07367], [-0.10208, 1.10813, -0.00605], [-0.00327, -0.07276, 1.07602]])
    x = rgb / 0.6 @ inward.T
    return (x * (x + 0.0245786) - 0.000090537) / (x * (0.983729 * x + 0.4329510) + 0.238081) @ outward.T


def agx_grey(level):
    """AgX on greys, which its matrices leave alone: 16.5 stops through Wrensch's polynomial, for a 2.2 display."""
    x = np.clip((np.log2(level) + 12.47393) / 16.5, 0, 1)
    return np.maximum(np.polyval([15.5, -40.14, 31.96, -6.868, 0.4298, 0.1191, -0.00232], x), 0) ** 2.2
