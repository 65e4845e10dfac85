"""Consistent winding, and smooth normals with a crease angle, for meshes whose files have neither."""

import math

import numpy as np

from pbrview.formats.converters.polygons import Attribute
from pbrview.formats.converters.topology import connected_components, next_corner, twin_half_edges, weld

CREASE_ANGLE = 35.0  # degrees between two faces: a prism of 12 sides is a cylinder, and one of 10 is not


def area_vectors(points: np.ndarray) -> np.ndarray:
    """Of triangles x 3 x 3: along the normal, and twice the area long."""
    return np.cross(points[:, 1] - points[:, 0], points[:, 2] - points[:, 0])


def unit_vectors(vectors: np.ndarray) -> np.ndarray:
    """float32. Those with no direction become 0."""
    lengths = np.sqrt(np.einsum("ij,ij->i", vectors, vectors, dtype=np.float64))[:, None]
    return np.nan_to_num(vectors / lengths, posinf=0, neginf=0).astype(np.float32)


def crease_normals(positions: np.ndarray, triangles: np.ndarray, groups: np.ndarray) -> tuple[Attribute, np.ndarray]:
    """A normal for each corner, and which triangles must be reversed to agree with them.

    The corners round a vertex share a normal unless a crease or a change of smoothing group lies between them. Faces
    are weighted by their angle there (Thürmer and Wüthrich 1998) and by their area, which keeps a large flat face flat
    beside a small fillet.
    """
    welded = weld(positions)[1][triangles]
    points = positions[triangles]
    points -= points[0, 0].copy()
    points /= np.abs(points).max() or 1  # so that areas neither overflow nor vanish
    a, b = twin_half_edges(welded)
    is_parallel = welded.ravel()[a] == welded.ravel()[b]  # twins of one winding run in opposite directions
    areas = area_vectors(points)
    is_reversed = _orient(a // 3, b // 3, is_parallel, np.einsum("ij,ij->i", points[:, 0], areas))
    areas[is_reversed] *= -1

    facing = unit_vectors(areas)
    is_smooth = np.einsum("ij,ij->i", facing[a // 3], facing[b // 3]) > math.cos(math.radians(CREASE_ANGLE))
    is_smooth &= groups[a // 3] == groups[b // 3]
    fans = _smooth_fans(welded.ravel(), a[is_smooth], b[is_smooth], is_parallel[is_smooth])

    edges = np.roll(points, -1, axis=1) - points
    cosines = -np.einsum("tci,tci->tc", edges, np.roll(edges, 1, axis=1))
    angles = np.arctan2(np.linalg.norm(areas, axis=1)[:, None], cosines)
    sums = np.column_stack([np.bincount(fans, (angles * part[:, None]).ravel()) for part in areas.T])
    normals = unit_vectors(sums)
    normals[~normals.any(axis=1), 1] = 1  # of triangles with no area
    return Attribute(normals, fans.reshape(-1, 3)), is_reversed


def _orient(a: np.ndarray, b: np.ndarray, disagree: np.ndarray, volumes: np.ndarray) -> np.ndarray:
    """Which triangles to reverse, so that neighbours `a` and `b` agree.

    A closed surface then faces outwards, by its signed volume, and an open one as most of its triangles did.
    """
    count = len(volumes)
    is_reversed, surfaces = np.zeros(count, bool), np.zeros(count, np.intp)
    if disagree.any():  # nodes 2t and 2t + 1 are the front and back of triangle t; a component is a side of a surface
        links = np.concatenate([2 * a, 2 * a + 1]), np.concatenate([2 * b + disagree, 2 * b + ~disagree])
        surfaces, back = np.divmod(connected_components(2 * count, *links)[::2], 2)
        is_reversed = back.astype(bool)
    signs, sizes = np.where(is_reversed, -1, 1), np.bincount(surfaces)
    is_closed = 2 * np.bincount(surfaces[a], minlength=len(sizes)) == 3 * sizes
    votes = np.bincount(surfaces, np.where(is_closed[surfaces], volumes * signs, signs))
    return is_reversed ^ (votes < 0)[surfaces]


def _smooth_fans(vertices: np.ndarray, a: np.ndarray, b: np.ndarray, is_parallel: np.ndarray) -> np.ndarray:
    """A number for each corner, equal for those of a vertex that the smooth twin half-edges `a` and `b` join."""
    after_a, after_b = next_corner(a), next_corner(b)
    first = np.concatenate([a, after_a])
    second = np.concatenate([np.where(is_parallel, b, after_b), np.where(is_parallel, after_b, b)])
    labels = connected_components(len(vertices), first, second)
    return (np.cumsum(labels == np.arange(len(labels))) - 1)[labels]
