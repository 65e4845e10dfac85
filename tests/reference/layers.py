"""glTF's material extensions, each as its specification gives it."""

from functools import cache

import numpy as np

from reference.brdf import cosine, dot, f0_of, schlick, unit


def anisotropic_lobe(n, v, l, tangent, r, strength):
    """D·V of KHR_materials_anisotropy."""
    b, h = np.cross(n, tangent), unit(v + l)
    along, across = r**2 + (1 - r**2) * strength**2, r**2
    spread = (dot(tangent, h) / along) ** 2 + (dot(b, h) / across) ** 2 + dot(n, h) ** 2

    def stretched(w):
        return np.sqrt((along * dot(tangent, w)) ** 2 + (across * dot(b, w)) ** 2 + dot(n, w) ** 2)

    visible = 0.5 / (cosine(n, l) * stretched(v) + cosine(n, v) * stretched(l))
    return visible / (np.pi * along * across * spread**2)


def sheen_lobe(nl, nv, nh, r):
    """Conty and Kulla's distribution and visibility, as in KHR_materials_sheen."""
    alpha = r**2
    rough = np.array([21.5473, 3.82987, 0.19823, -1.97760, -4.32054])
    smooth = np.array([25.3245, 3.32435, 0.16801, -1.27393, -4.85967])
    a, b, c, d, e = rough + (smooth - rough) * (1 - alpha) ** 2

    def fit(x):
        return a / (1 + b * x**c) + d * x + e

    def masked(x):
        return np.exp(np.where(x < 0.5, fit(x), 2 * fit(0.5) - fit(1 - x)))

    distribution = (2 + 1 / alpha) * (1 - nh**2) ** (0.5 / alpha) / (2 * np.pi)
    return distribution / ((1 + masked(nv) + masked(nl)) * 4 * nv * np.maximum(nl, 1e-9))


@cache
def _sheen_albedos(r):
    nv, nl, turn = np.meshgrid(_NODES, (np.arange(100) + 0.5) / 100, (np.arange(60) + 0.5) / 60 * np.pi, indexing="ij")
    vl = nv * nl + np.sqrt((1 - nv**2) * (1 - nl**2)) * np.cos(turn)
    nh = np.minimum((nv + nl) / np.sqrt(2 + 2 * vl), 1)
    return 2 * np.pi * (sheen_lobe(nl, nv, nh, r) * nl).mean(axis=(1, 2))


def sheen_albedo(nv, r):
    return np.interp(nv, _NODES, _sheen_albedos(r))


def thin_film(cos, film_ior, nanometres, base_f0):
    """The Fresnel factor of KHR_materials_iridescence, in air."""
    inner = np.sqrt(1 - (1 - cos**2) / film_ior**2)
    root = np.sqrt(np.asarray(base_f0, float) * np.ones(3) + 0.0001)
    base_ior = (1 + root) / (1 - root)
    top, bottom = schlick(f0_of(film_ior), cos), schlick(f0_of(base_ior / film_ior), inner)
    shift = np.pi + np.pi * (base_ior < film_ior)
    both = np.clip(top * bottom, 1e-5, 0.9999)
    passed = (1 - top) ** 2 * bottom / (1 - both)
    total = top + passed
    for order in (1, 2):
        waves = _sensitivity(order * 2 * film_ior * nanometres * inner, order * shift)
        total = total + 2 * (passed - (1 - top)) * both ** (order / 2) * waves
    return np.maximum(total, 0)


def _sensitivity(path, shift):
    phase = 2 * np.pi * path * 1e-9

    def gaussian(height, centre, variance, offset):
        return height * np.sqrt(2 * np.pi * variance) * np.cos(centre * phase + offset) * np.exp(-variance * phase**2)

    xyz = gaussian(*_CIE_FIT, shift) + gaussian(9.7470e-14, 2.2399e6, 4.5282e9, shift[0]) * np.array([1, 0, 0])
    return xyz / 1.0685e-7 @ _XYZ_TO_RGB.T


_NODES = np.linspace(0.02, 1, 50)
_CIE_FIT = np.array(
    [[5.4856e-13, 4.4201e-13, 5.2481e-13], [1.6810e6, 1.7953e6, 2.2084e6], [4.3278e9, 9.3046e9, 6.6121e9]]
)
_XYZ_TO_RGB = np.array(
    [[3.2404542, -1.5371385, -0.4985314], [-0.9692660, 1.8760108, 0.0415560], [0.0556434, -0.2040259, 1.0572252]]
)
