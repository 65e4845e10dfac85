"""A bounding volume hierarchy, laid out for the stackless walk of shaders/ray_tracing/rays.glsl."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pbrview.steps import Steps

_SEARCH = 8  # neighbours on each side that a cluster may merge with
_WORTH_A_TEST = 0.6  # an inner node with more of its parent's area than this is left out: most rays would hit it
_GRID = 65535
_FINEST = 4  # steps of the grid that the median triangle must span
_CHUNK = 1 << 14  # boxes that fit a processor's cache


@dataclass(frozen=True)
class Bvh:
    nodes: np.ndarray  # entries x 4, uint32: one for each node, or with float boxes two
    order: np.ndarray  # the triangles, as the leaves number them
    origin: np.ndarray
    step: float
    has_float_boxes: bool  # where 16 bits are too coarse, as for a small model on a vast floor

    def entries(self, first: int) -> np.ndarray:
        """The nodes, linked for a table in which they start at `first`."""
        entries = self.nodes.copy()
        links = entries.view(np.int32)[:, 3]
        links[links >= 0] += first
        return entries


def morton_codes(cells: np.ndarray, bits: int) -> np.ndarray:
    """Places on a Z curve, from integer coordinates: dimensions x n."""
    values, spread, codes = np.arange(1 << 11), np.zeros(1 << 11, np.int64), np.zeros(cells.shape[1], np.int64)
    for bit in range(11):
        spread |= (values >> bit & 1) << bit * len(cells)
    for lowest in range(0, bits, 11):
        for shift, axis in enumerate(cells):
            codes |= spread.take(axis >> lowest & 2047) << shift + lowest * len(cells)
    return codes


def _area(extents: np.ndarray) -> np.ndarray:
    return extents[0] * extents[1] + extents[2] * (extents[0] + extents[1])


def build_bvh(low: np.ndarray, high: np.ndarray) -> Steps[Bvh]:
    """From the triangles' boxes, each 3 x n. Meister and Bittner 2018, "Parallel Locally-Ordered Clustering"."""
    if not (count := low.shape[1]):
        return Bvh(np.zeros((0, 4), np.uint32), np.zeros(0, np.intp), np.zeros(3), 1.0, False)
    origin = low.min(axis=1).astype(np.float64)
    step = max(float((high.max(axis=1) - origin).max()), 1e-30) / (_GRID - 4)
    origin -= 2 * step
    sampled = np.s_[:, :: count // 1024 + 1]
    has_float_boxes = bool(np.median((high[sampled] - low[sampled]).max(axis=0)) < _FINEST * step)
    if has_float_boxes:
        origin[:] = 0
    # In steps of the grid, the high corner negated so that one minimum joins two boxes; a little larger all round.
    boxes = np.empty((6, 2 * count - 1), np.float32)
    leaves = boxes[:, :count]
    leaves[:3], leaves[3:] = (low - origin[:, None]) / step, (origin[:, None] - high) / step
    if has_float_boxes:
        leaves -= 1e-6 * np.abs(leaves).max(axis=0)
    else:
        np.floor(leaves - 0.5, out=leaves)
    centres = (leaves[:3] - leaves[3:]).astype(np.float64)
    cells = (centres - centres.min(axis=1, keepdims=True)) * (2**21 / (2 * _GRID + 2))
    clusters = np.argsort(morton_codes(cells.astype(np.intp), 21), kind="stable")
    merges, made = [], count
    while len(clusters) > 1:
        yield "Sorting triangles for rays", 1 - len(clusters) / count
        first, second = _mutual_neighbours(boxes.take(clusters, axis=1))
        parents = np.arange(made, made := made + len(first))
        merges.append((parents, clusters[first], clusters[second]))
        boxes[:, parents[0] : made] = np.minimum(*(boxes.take(child, axis=1) for child in merges[-1][1:]))
        clusters[first] = parents
        clusters = np.delete(clusters, second)
    kept, links, order = _thread(boxes, merges, count)
    boxes = boxes.take(kept, axis=1)
    nodes = np.zeros((len(kept), 1 + has_float_boxes, 4), np.uint32)
    nodes.view(np.int32)[:, 0, 3] = np.where(links < 0, links, links * nodes.shape[1])
    if has_float_boxes:
        nodes.view(np.float32)[:, :, :3] = np.stack([boxes[:3].T, -boxes[3:].T], axis=1)
    else:
        nodes[:, 0, :3] = (boxes[:3].astype(np.uint32) | (-boxes[3:]).astype(np.uint32) << 16).T
    return Bvh(nodes.reshape(-1, 4), order, origin, step, has_float_boxes)


def _mutual_neighbours(boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count = boxes.shape[1]
    # An area's bits order as it does. Its lowest five give way to where the neighbour is, so one minimum finds both.
    best = np.full(count, 0x7FFFFFFF, np.int32)
    for start in range(0, count - 1, _CHUNK):
        near, own = boxes[:, start : start + _CHUNK + _SEARCH], best[start : start + _CHUNK + _SEARCH]
        for gap in range(1, min(_SEARCH, len(own) - 1) + 1):
            joined = np.minimum(near[:, :-gap], near[:, gap:])
            area = _area(joined[3:] + joined[:3])
            if gap == 1:  # among equal boxes, pair off neighbours, or only one pair would merge in each round
                area[::2] *= np.float32(0.999)
            keys = area.view(np.int32) & 0x7FFFFFE0 | 2 * gap
            np.minimum(own[:-gap], keys | 1, out=own[:-gap])
            np.minimum(own[gap:], keys, out=own[gap:])
    index = np.arange(count)
    partner = index + (best >> 1 & 15) * ((best & 1) * 2 - 1)
    first = np.flatnonzero((partner[partner] == index) & (index < partner))
    if len(first) * 32 < count:  # boxes that grow steadily form one long chain of preferences
        return index[:-1:2], index[1::2]
    return first, partner[first]


def _thread(boxes: np.ndarray, merges: Sequence[tuple[np.ndarray, ...]], count: int) -> tuple[np.ndarray, ...]:
    """The boxes in depth-first order, each inner one's link to the node after its children, and the leaves' order."""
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
    nodes = np.empty(int(sizes[-1]), np.intp)
    nodes[places[kept]] = np.flatnonzero(kept)
    return nodes, links[nodes], order
