"""Fits linearly transformed cosines to the GGX lobe with height-correlated Smith visibility.

Heitz et al. 2016. The parameters are those of shaders/lib/ltc.glsl. The normal is +Z, and the lobe leans towards +X.
"""

import numpy as np

from pbrview.ibl.ltc import LOWEST, SPAN

_SIDE, _SAMPLES, _ROUNDS = 24, 1024, 60


def _lobe(alpha: float, nv: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each nv: directions from the lobe's visible normals, their weights, and the normalised lobe there."""
    index = np.arange(_SAMPLES)
    u, turn = (index + 0.5) / _SAMPLES, 2 * np.pi * (index * 0.6180339887 % 1)
    v, stretch = np.array([-np.sqrt(1 - nv**2), 0 * nv, nv]), np.array([alpha, alpha, 1])[:, None, None]
    reach = np.linalg.norm(v * stretch, axis=0)
    z = 1 - u * (1 + nv / reach)
    h = (
        np.array([np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z]) + v * stretch / reach
    ) * stretch
    h /= np.linalg.norm(h, axis=0)
    l = 2 * (v * h).sum(axis=0) * h - v
    nl = l[2].clip(0)
    lobe = 0.5 * nl / (nl * reach + nv * np.linalg.norm(l * stretch, axis=0))  # V·nl
    weights = lobe * 2 * (nv + reach)
    albedo = weights.mean(axis=1, keepdims=True)
    return l, weights / albedo, lobe / (np.pi * alpha**2 * ((h / stretch) ** 2).sum(axis=0) ** 2) / albedo


def _cosine(fit: np.ndarray, alpha: float, nv: np.ndarray, l: np.ndarray) -> np.ndarray:
    """The transformed cosine's density in these directions."""
    tilt, along, aside, shear = alpha * fit.T[..., None]
    tilt = np.arccos(nv) - tilt
    z = l[0] * np.sin(tilt) + l[2] * np.cos(tilt)
    x, y = (l[0] * np.cos(tilt) - l[2] * np.sin(tilt) - shear * z) / along, l[1] / aside
    return z.clip(0) / (np.pi * along * aside * (x * x + y * y + z * z) ** 2)


def fit_table() -> np.ndarray:
    """Roughness x the root of nv x 4. A pattern search finds the least Hellinger distance from the lobe."""
    nv = np.linspace(0, 1, _SIDE)[:, None].clip(0.1) ** 2
    fit, rows = np.hstack([0 * nv, 2 + 0 * nv, 2 * nv, 0 * nv]), []
    for roughness in np.linspace(0, 1, _SIDE):
        alpha = max(roughness**2, 1e-3)
        l, weights, lobe = _lobe(alpha, nv)
        weights /= np.sqrt(np.maximum(lobe, 1e-300))
        best, steps = np.zeros(_SIDE), np.full((_SIDE, 1), 0.1)
        for _ in range(_ROUNDS):
            before = best
            for way in (0 * fit[0], *np.eye(4), *-np.eye(4), (1, 0, 0, 1), (-1, 0, 0, -1)):
                tried = (fit + steps * way).clip(LOWEST + np.array([0, 0.01, 0.01, 0]), LOWEST + SPAN)
                # A slight preference for no shear settles what the lobe leaves open.
                overlap = (weights * np.sqrt(_cosine(tried, alpha, nv, l))).mean(axis=1) - 2e-3 * tried[:, 3] ** 2
                fit, best = np.where((overlap > best)[:, None], tried, fit), np.maximum(overlap, best)
            steps *= np.where(best > before, 1.1, 0.5)[:, None]
        fit[-1] = 0, fit[-1, 1:3].mean(), fit[-1, 1:3].mean(), 0  # seen straight on, the lobe is round
        rows.append(fit.copy())
    return np.array(rows, np.float16)
