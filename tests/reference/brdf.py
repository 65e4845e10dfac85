"""The article's BRDF, glTF's, punctual lights, and the split sum by quadrature."""

from functools import cache

import numpy as np

# (r, nv): (scale, bias), by quadrature apart from any renderer and from this file.
KNOWN_LUT = {
    (0.25, 0.25): (0.6572, 0.1733),
    (0.25, 0.5): (0.9023, 0.0305),
    (0.25, 1.0): (0.9943, 0.0),
    (0.5, 0.25): (0.6094, 0.0609),
    (0.5, 0.5): (0.7285, 0.0185),
    (0.5, 1.0): (0.8950, 0.0),
    (0.75, 0.25): (0.5935, 0.0206),
    (0.75, 0.5): (0.5730, 0.0070),
    (0.75, 1.0): (0.6036, 0.0),
    (1.0, 0.25): (0.4835, 0.0075),
    (1.0, 0.5): (0.4067, 0.0025),
    (1.0, 1.0): (1 - np.log(2), 0.0),
}


def unit(vectors):
    vectors = np.asarray(vectors, float)
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def dot(a, b):
    return np.sum(a * b, axis=-1, keepdims=True)


def cosine(a, b):
    return np.clip(dot(a, b), 0, 1)


def reflect(v, n):
    return 2 * dot(v, n) * n - v


def f0_of(ior):
    return ((1 - ior) / (1 + ior)) ** 2


def schlick(f0, cos):
    return f0 + (1 - f0) * (1 - cos) ** 5


def ggx(nh, r):
    return r**4 / (np.pi * (nh**2 * (r**4 - 1) + 1) ** 2)


def visibility(nl, nv, r, shading, for_lights=True):
    """G / (4·nl·nv)."""
    if shading == "gltf":
        a2 = r**4
        return 0.5 / np.maximum(nl * np.sqrt(a2 + (1 - a2) * nv**2) + nv * np.sqrt(a2 + (1 - a2) * nl**2), 1e-300)
    k = (r + 1) ** 2 / 8 if for_lights else r**2 / 2
    return 0.25 / np.maximum((nl * (1 - k) + k) * (nv * (1 - k) + k), 1e-300)


def microfacets(n, v, l, r, shading, for_lights=True):
    """The specular BRDF without its Fresnel factor."""
    return ggx(cosine(n, unit(v + l)), r) * visibility(cosine(n, l), cosine(n, v), r, shading, for_lights)


def brdf(n, v, l, c, m, r, ior=1.5, shading="occt", for_lights=True):
    """Single scattering. The article mixes F0 by m; glTF mixes a metal's and a dielectric's results."""
    c, vh, lobe = np.asarray(c, float), cosine(v, unit(v + l)), microfacets(n, v, l, r, shading, for_lights)
    if shading == "gltf":
        f = schlick(f0_of(ior), vh)
        return (1 - m) * ((1 - f) * c / np.pi + f * lobe) + m * schlick(c, vh) * lobe
    f = schlick(f0_of(ior) * (1 - m) + c * m, vh)
    return f * lobe + (1 - f) * (1 - m) * c / np.pi


def incident(light, points):
    """The direction to a light of KHR_lights_punctual, and its irradiance on a surface that faces it."""
    power, axis = np.array(light.color) * light.intensity, unit(light.direction)
    if light.kind == "directional":
        return np.broadcast_to(-axis, points.shape), np.broadcast_to(power, points.shape)
    offset = np.array(light.position) - points
    distance, l = np.linalg.norm(offset, axis=-1, keepdims=True), unit(offset)
    power = power / distance**2
    if light.range:
        power = power * np.clip(1 - (distance / light.range) ** 4, 0, 1)
    if light.kind == "spot":
        inner, outer = np.cos(np.radians([light.inner_angle, light.outer_angle]))
        power = power * np.clip((dot(-l, axis) - outer) / max(inner - outer, 0.001), 0, 1) ** 2
    return l, power


def direct(lights, points, n, v, c, m, r, ior=1.5, shading="occt"):
    total = np.zeros(points.shape)
    for light in lights:
        l, power = incident(light, points)
        total += brdf(n, v, l, c, m, r, ior, shading) * power * cosine(n, l)
    return total


@cache
def split_sum(r, nv, shading="occt"):
    """Scale and bias, by the midpoint rule over half vectors, spaced as GGX is and denser in its tail."""
    t, turn = np.meshgrid((np.arange(400) + 0.5) / 400, (np.arange(100) + 0.5) / 100 * np.pi)
    u, weight = 1 - t**2, 2 * t
    nh = np.sqrt((1 - u) / (u * (r**4 - 1) + 1))
    vh = np.sqrt(np.maximum(1 - nh**2, 0)) * np.cos(turn) * np.sqrt(1 - nv**2) + nh * nv
    nl = np.maximum(2 * vh * nh - nv, 0)
    w = weight * 4 * visibility(nl, nv, r, shading, for_lights=False) * nl * np.maximum(vh, 0) / nh
    f = (1 - np.clip(vh, 0, 1)) ** 5
    return float(np.mean(w * (1 - f))), float(np.mean(w * f))


def split_sums(r, nv, shading="occt"):
    """`split_sum` for an array of nv."""
    nodes = np.linspace(0.02, 1, 50)
    return [np.interp(nv, nodes, part) for part in np.array([split_sum(r, x, shading) for x in nodes]).T]


def environment_light(nv, c, m, r, prefiltered, irradiance, ior=1.5):
    """The article's image-based light, as its diffuse and specular parts."""
    c = np.asarray(c, float)
    f0 = f0_of(ior) * (1 - m) + c * m
    scale, bias = split_sums(r, nv)
    fss = f0 + (np.maximum(1 - r, f0) - f0) * (1 - nv) ** 5
    return (1 - m) * (1 - fss) * c / np.pi * irradiance, prefiltered * (f0 * scale + bias)
