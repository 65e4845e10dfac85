"""Vertex welding, edge adjacency and connected components, on whole arrays."""

from collections.abc import Sequence

import numpy as np

_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio


def unique_rows(columns: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Where each distinct row of integers first occurs, in order, and each row's index among those."""
    count = len(columns[0])
    hashes = np.zeros(count, np.uint64)
    for column in columns:
        hashes = (hashes ^ (hashes >> np.uint64(29)) ^ column.astype(np.uint64)) * _HASH_FACTOR
    order = np.argsort(hashes)
    # Rows themselves are compared, so a collision of hashes can only leave two equal rows apart.
    is_new = np.arange(count) == 0
    for column in columns:
        ordered = column[order]
        is_new[1:] |= ordered[1:] != ordered[:-1]
    firsts = np.empty(count, np.intp)
    firsts[order] = np.minimum.reduceat(order, np.flatnonzero(is_new))[np.cumsum(is_new) - 1]
    is_first = firsts == np.arange(count)
    return np.flatnonzero(is_first), (np.cumsum(is_first) - 1)[firsts]


def weld(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`unique_rows` of float32 positions. Rounding errors around 0, which CAD programs leave, count as 0."""
    sizes = np.abs(positions)
    noise = 1e-9 * sizes.max(initial=0, where=np.isfinite(sizes))
    return unique_rows(list(np.where(sizes <= noise, np.float32(0), positions).view(np.uint32).T))


def first_coincident(positions: np.ndarray, corners: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """For each polygon, the first one with its corners at the same places, in any order."""
    hashes = (weld(positions)[1].astype(np.uint64) + np.uint64(1)) * _HASH_FACTOR
    hashes = (hashes ^ (hashes >> np.uint64(32))) * _HASH_FACTOR
    hashes ^= hashes >> np.uint64(29)
    firsts, numbers = unique_rows([np.add.reduceat(hashes[corners], np.cumsum(sizes) - sizes)])
    return firsts[numbers]


def next_corner(corners: np.ndarray) -> np.ndarray:
    """Corners are numbered 3 * triangle + 0, 1 or 2. A half-edge has the number of the corner that it leaves."""
    return corners + np.where(corners % 3 == 2, -2, 1)


def twin_half_edges(triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The two half-edges of each edge that exactly two triangles share. Triangles with a repeated vertex have none."""
    following = np.roll(triangles, -1, axis=1)
    half_edges = np.flatnonzero((triangles != following).all(axis=1).repeat(3))
    keys = (np.minimum(triangles, following) << 32 | np.maximum(triangles, following)).ravel()[half_edges]
    order = np.argsort(keys)
    keys = keys[order]
    is_same = np.concatenate([[False], keys[1:] == keys[:-1], [False]])
    pairs = np.flatnonzero(is_same[1:-1] & ~is_same[:-2] & ~is_same[2:])
    return half_edges[order[pairs]], half_edges[order[pairs + 1]]


def connected_components(count: int, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """For each node, the lowest that links `a[i]`-`b[i]` join it to (hooking and pointer jumping; Shiloach-Vishkin)."""
    labels = np.arange(count)
    while (is_open := a != b).any():
        a, b = a[is_open], b[is_open]
        np.minimum.at(labels, np.maximum(a, b), np.minimum(a, b))
        while not np.array_equal(jumped := labels[labels], labels):
            labels = jumped
        a, b = labels[a], labels[b]
    return labels
