"""Points on the emissive triangles, as dense as the emission is bright, for shaders/ray_tracing/emitters.glsl.

One random number then picks a point by power, also within a texture, and its pdf follows from its radiance alone.
"""

from collections.abc import Sequence

import numpy as np

from pbrview.ibl.sun import LUMINANCE
from pbrview.rendering.ray_tracing.atlas import Atlas
from pbrview.rendering.ray_tracing.bvh import morton_codes
from pbrview.rendering.ray_tracing.materials import RayMaterial, RayTexture
from pbrview.rendering.ray_tracing.triangles import (
    COLORS,
    CORNER,
    FIRST_EDGE,
    MATERIAL,
    SECOND_EDGE,
    UVS,
    pack_directions,
)

_PROBES = 16  # candidates for each point, where textures decide what glows
_DARK = np.zeros((2, 4), np.uint32), 0.0
_GOLDEN = (5**0.5 - 1) / 2


def emitter_points(
    records: np.ndarray, materials: Sequence[RayMaterial], atlas: Atlas, count: int
) -> tuple[np.ndarray, float]:
    """Two entries for each point, and the integral of luminance over all area. `records` are those that glow."""
    if not len(records):
        return _DARK
    owners = records.view(np.uint32)[:, MATERIAL]
    normals = np.cross(records[:, FIRST_EDGE].astype(np.float64), records[:, SECOND_EDGE])
    emissions = np.array([material.emission for material in materials])
    powers = np.linalg.norm(normals, axis=1) / 2 * (emissions @ LUMINANCE)[owners]
    varied = [i for i in np.unique(owners) if materials[i].is_cutout or materials[i].emissive_texture]
    triangles, along = _spread(powers, count * (_PROBES if varied else 1))
    # A Fibonacci lattice, folded onto each triangle.
    root, across = np.sqrt(along), np.arange(len(along)) * _GOLDEN % 1
    weights = np.stack([root * (1 - across), root * across], axis=1).astype(np.float32)
    owners = owners[triangles]
    radiance = emissions.astype(np.float32)[owners]
    shares = 1 / (radiance @ LUMINANCE).astype(np.float64)
    for index in varied:
        own = np.flatnonzero(owners == index)
        tint, coverage = _textured(records, triangles[own], weights[own], materials[index], atlas)
        radiance[own] *= tint
        shares[own] *= coverage
    shares *= radiance @ LUMINANCE
    if not len(lit := np.flatnonzero(shares > 0)):
        return _DARK

    corner, first, second = (records[:, columns][triangles[lit]] for columns in (CORNER, FIRST_EDGE, SECOND_EDGE))
    positions = corner + weights[lit, :1] * first + weights[lit, 1:] * second
    cells = (positions - positions.min(axis=0)) / max(np.ptp(positions, axis=0).max(), 1e-30) * 1023
    curve = np.argsort(morton_codes(cells.T.astype(np.intp), 10))  # so that stratified numbers give stratified points
    chosen = curve[_spread(shares[lit][curve], count)[0]]
    entries = np.zeros((count, 2, 4), np.float32)
    entries[:, 0, :3], entries[:, 1, :3] = positions[chosen], radiance[lit[chosen]]
    entries[:, 1, 3] = np.array([material.flags["DOUBLE_SIDED"] for material in materials])[owners[lit[chosen]]]
    entries.view(np.uint32)[:, 0, 3] = pack_directions(normals[triangles[lit[chosen]]])
    return entries.view(np.uint32).reshape(-1, 4), float(powers.sum() * shares.mean())


def _spread(weights: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Systematic sampling: the item that each of `count` even steps falls in, and how far into it."""
    ends = np.cumsum(weights)
    steps = (np.arange(count) + 0.5) / count * ends[-1]
    items = np.searchsorted(ends, steps)
    return items, (1 - (ends[items] - steps) / weights[items]).clip(0, 1)


def _textured(
    records: np.ndarray, triangles: np.ndarray, weights: np.ndarray, material: RayMaterial, atlas: Atlas
) -> tuple[np.ndarray, np.ndarray]:
    """The emissive texels at points of one material, and their coverage."""

    def texels(found: RayTexture | None) -> np.ndarray:
        if found is None:
            return np.ones((len(triangles), 4), np.float32)
        uvs = records[:, UVS[found.uv_set]].take(triangles, axis=0)
        uvs = uvs[:, :2] + weights[:, :1] * uvs[:, 2:4] + weights[:, 1:] * uvs[:, 4:]
        return atlas.sample(found.source, found.texture, uvs)

    alpha = np.ones(len(triangles))
    if material.is_cutout:
        a, b, c = ((records.view(np.uint32)[:, COLORS][triangles].T >> 24) / 255) ** 2
        alpha = material.alpha * (a + weights[:, 0] * (b - a) + weights[:, 1] * (c - a))
        alpha *= texels(material.alpha_texture)[:, 3]
    coverage = alpha >= material.alpha_cutoff if material.flags["MASKED"] else alpha
    return texels(material.emissive_texture)[:, :3], coverage
