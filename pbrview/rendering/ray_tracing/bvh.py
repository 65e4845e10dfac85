"""A bounding volume hierarchy, laid out for the stackless walk of shaders/ray_tracing/rays.glsl."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pbrview.steps import Steps

_SEARCH = 8  # neighbours on each side that a cluster may merge with
_WORTH_A_TEST = 0.6  # an inner node with more of its parent's area than this is left out: most rays would hit it
_GRID = 65535


@dataclass(frozen=True)
class Bvh:
    nodes: np.ndarray  # n x 4, uint32
    order: np.ndarray  # the triangles, as the leaves number them
    origin: np.ndarray
    step: np.ndarray


def morton_codes(cells: np.ndarray, bits: int) -> np.ndarray:
    """Places on a Z curve, from integer coordinates: dimensions x n."""
    values, spread = np.arange(1 << bits), np.zeros(1 << bits, np.int64)
    for bit in range(bits):
        spread |= (values >> bit & 1) << bit * len(cells)
    return np.bitwise_or.reduce([spread[axis] << shift for shift, axis in enumerate(cells)])


def _area(extents: np.ndarray) -> np.ndarray:
    return extents[0] * extents[1] + extents[2] * (extents[0] + extents[1])


def build_bvh(low: np.ndarray, high: np.ndarray) -> Steps[Bvh]:
    """From the triangles' boxes, each 3 x n. Meister and Bittner 2018, "Parallel Locally-Ordered Clustering"."""
    count, origin = low.shape[1], low.min(axis=1).astype(np.float64)
    size = max(float((high.max(axis=1) - origin).max()), 1e-30)
    step = np.full(3, size / (_GRID - 4))
    origin -= 2 * step
    # In steps of the grid, the high corner negated so that one minimum joins two boxes; a step larger all round.
    boxes = np.empty((6, 2 * count - 1), np.float32)
    boxes[:3, :count] = np.floor((low - origin[:, None]) / step[0] - 0.5)
    boxes[3:, :count] = -np.ceil((high - origin[:, None]) / step[0] + 0.5)
    leaves = boxes[:, :count]
    clusters = np.argsort(morton_codes(((leaves[:3] - leaves[3:]) / 2).astype(np.intp), 16), kind="stable")
    merges, made = [], count
    while len(clusters) > 1:
        yield "Sorting triangles for rays", 1 - len(clusters) / count
        first, second = _mutual_neighbours(boxes[:, clusters])
        parents = np.arange(made, made := made + len(first))
        merges.append((parents, clusters[first], clusters[second]))
        boxes[:, parents] = np.minimum(boxes[:, clusters[first]], boxes[:, clusters[second]])
        clusters[first] = parents
        clusters = np.delete(clusters, second)
    return Bvh(*_thread(boxes, merges, count), origin, step)


def _mutual_neighbours(boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count, boxes = boxes.shape[1], np.ascontiguousarray(boxes)
    index = np.arange(count)
    best, partner = np.full(count, np.inf, np.float32), index.copy()
    for gap in range(1, min(_SEARCH, count - 1) + 1):
        joined = np.minimum(boxes[:, :-gap], boxes[:, gap:])
        area = _area(-joined[3:] - joined[:3])
        if gap == 1:  # among equal boxes, pair off neighbours, or only one pair would merge in each round
            area[::2] *= np.float32(0.999)
        for own, other in ((np.s_[:-gap], np.s_[gap:]), (np.s_[gap:], np.s_[:-gap])):
            better = area < best[own]
            np.copyto(best[own], area, where=better)
            np.copyto(partner[own], index[other], where=better)
    first = np.flatnonzero((partner[partner] == index) & (index < partner))
    if len(first) * 32 < count:  # boxes that grow steadily form one long chain of preferences
        return index[:-1:2], index[1::2]
    return first, partner[first]


def _thread(boxes: np.ndarray, merges: Sequence[tuple[np.ndarray, ...]], count: int) -> tuple[np.ndarray, np.ndarray]:
    """Depth-first order, with each inner node linked to the node after its children."""
    area = _area(-boxes[3:] - boxes[:3])
    kept, tested_area = np.ones(len(area), bool), area.copy()
    kept[-1] = count == 1  # rays start inside the root
    for parents, *children in reversed(merges):
        for child in children:
            kept[child] = (child < count) | (area[child] < _WORTH_A_TEST * tested_area[parents])
            tested_area[child] = np.where(kept[child], area[child], tested_area[parents])
    sizes, places = kept.astype(np.int64), np.zeros(len(area), np.int64)
    for parents, first, second in merges:
        sizes[parents] += sizes[first] + sizes[second]
    for parents, first, second in reversed(merges):
        places[first] = places[parents] + kept[parents]
        places[second] = places[first] + sizes[first]
    order = np.argsort(places[:count])
    links = places + sizes
    links[order] = ~np.arange(count)
    nodes = np.empty((int(sizes[-1]), 4), np.uint32)
    nodes[places[kept], :3] = (boxes[:3, kept].astype(np.uint32) | (-boxes[3:, kept]).astype(np.uint32) << 16).T
    nodes[places[kept], 3] = links[kept].astype(np.int32).view(np.uint32)
    return nodes, order
