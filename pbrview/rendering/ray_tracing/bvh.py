"""A bounding volume hierarchy, laid out for the stackless walk of shaders/ray_tracing/rays.glsl."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pbrview.steps import Steps, in_parallel

_SEARCH = 8  # neighbours on each side that a cluster may merge with
_WORTH_A_TEST = 0.6  # an inner node with more of its parent's area than this is left out: most rays would hit it
_GRID = 65535
_FINEST = 4  # steps of the grid that the median triangle must span
_CHUNK = 1 << 15  # boxes that fit a processor's cache
_INFINITE = 0x7F800000  # as a float's bits

Merge = tuple[np.ndarray, np.ndarray, np.ndarray]  # parents, and their two children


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

    def runs(self, first: int, first_triangle: int) -> np.ndarray:
        """For each node over the last triangles: the start and the end of its run of those, and its link."""
        size = 1 + self.has_float_boxes
        links = self.nodes.view(np.int32)[::size, 3]
        before = np.concatenate([[0], np.cumsum(links < 0)])
        before -= before[-1] - (len(self.order) - first_triangle)
        ends = before[np.where(links < 0, np.arange(1, len(links) + 1), links // size)]
        return np.stack([before[:-1], ends, links + first * (links >= 0)], axis=1).astype(np.int32)[before[:-1] >= 0]


def morton_codes(cells: np.ndarray, bits: int) -> np.ndarray:
    """Places on a Z curve, from integer coordinates: dimensions x n."""
    values, spread, codes = np.arange(1 << 11), np.zeros(1 << 11, np.int64), np.zeros(cells.shape[1], np.int64)
    for bit in range(11):
        spread |= (values >> bit & 1) << bit * len(cells)
    for lowest in range(0, bits, 11):
        for shift, axis in enumerate(cells):
            codes |= spread.take(axis >> lowest & 2047) << shift + lowest * len(cells)
    return codes


def box_areas(extents: np.ndarray) -> np.ndarray:
    """Half the surface area of each."""
    return extents[0] * extents[1] + extents[2] * (extents[0] + extents[1])


def build_bvh(
    low: np.ndarray, high: np.ndarray, triangles: np.ndarray, groups: np.ndarray, room: np.ndarray
) -> Steps[Bvh]:
    """From the triangles' boxes, each 3 x n. Meister and Bittner 2018, "Parallel Locally-Ordered Clustering".

    Each group but 0 is a mover, with a subtree of its own. Those come last, and can be refitted anywhere in `room`.
    """
    if not (count := low.shape[1]):
        return Bvh(np.zeros((0, 4), np.uint32), np.zeros(0, np.intp), np.zeros(3), 1.0, False)
    origin, top = room.copy() if groups.any() else (low.min(axis=1).astype(np.float64), high.max(axis=1))
    step = max(float((top - origin).max()), 1e-30) / (_GRID - 4)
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
    clusters, merges, roots = np.arange(count), list[Merge](), np.zeros(0, np.intp)
    for labels in (groups, np.minimum(np.unique(groups), 1)) if groups.any() else (groups,):
        clusters = yield from _cluster(boxes, clusters, labels, merges)
        roots = np.concatenate([roots, clusters[np.unique(labels) > 0]])
    if len(clusters) > 1:
        _merge(boxes, clusters[:1], clusters[1:], merges)
    kept, links, order = _thread(boxes, merges, count, roots)
    # Pieces of one triangle all link to it.
    order, numbers = triangles[order], np.arange(count)
    if triangles.max() < count - 1:
        firsts = np.sort(np.unique(order, return_index=True)[1])
        numbers, order = np.argsort(order[firsts])[order], order[firsts]
    links[links < 0] = ~numbers
    boxes = boxes.take(kept, axis=1)
    nodes = np.zeros((len(kept), 1 + has_float_boxes, 4), np.uint32)
    nodes.view(np.int32)[:, 0, 3] = np.where(links < 0, links, links * nodes.shape[1])
    if has_float_boxes:
        nodes.view(np.float32)[:, :, :3] = np.stack([boxes[:3].T, -boxes[3:].T], axis=1)
    else:
        nodes[:, 0, :3] = (boxes[:3].astype(np.uint32) | (-boxes[3:]).astype(np.uint32) << 16).T
    return Bvh(nodes.reshape(-1, 4), order, origin, step, has_float_boxes)


def _cluster(boxes: np.ndarray, clusters: np.ndarray, labels: np.ndarray, merges: list[Merge]) -> Steps[np.ndarray]:
    """Merges those of each label into one, and returns these in the labels' order."""
    centres = (boxes[:3].take(clusters, axis=1) - boxes[3:].take(clusters, axis=1)).astype(np.float64)
    cells = (centres - centres.min(axis=1, keepdims=True)) * (2**21 / (2 * _GRID + 2))
    codes, wanted, count = morton_codes(cells.astype(np.intp), 21), len(np.unique(labels)), len(clusters)
    order = np.lexsort((codes, labels)) if wanted > 1 else np.argsort(codes, kind="stable")
    clusters, labels = clusters[order], labels[order]
    while len(clusters) > wanted:
        yield "Sorting triangles for rays", 1 - len(clusters) / count
        first, second = _mutual_neighbours(boxes.take(clusters, axis=1), labels if wanted > 1 else None)
        clusters[first] = _merge(boxes, clusters[first], clusters[second], merges)
        is_left = np.ones(len(clusters), bool)
        is_left[second] = False
        clusters, labels = clusters[is_left], labels[is_left]
    return clusters


def _merge(boxes: np.ndarray, first: np.ndarray, second: np.ndarray, merges: list[Merge]) -> np.ndarray:
    made = merges[-1][0][-1] + 1 if merges else (boxes.shape[1] + 1) // 2
    parents = np.arange(made, made + len(first))
    boxes[:, made : made + len(first)] = np.minimum(boxes.take(first, axis=1), boxes.take(second, axis=1))
    merges.append((parents, first, second))
    return parents


def _mutual_neighbours(boxes: np.ndarray, labels: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    count = boxes.shape[1]
    # An area's bits order as it does. Its lowest five give way to where the neighbour is, so one minimum finds both.
    best = np.full(count, 0x7FFFFFFF, np.int32)

    def search(start: int) -> None:
        near, own = boxes[:, start : start + _CHUNK + _SEARCH], best[start : start + _CHUNK + _SEARCH]
        for gap in range(1, min(_SEARCH, len(own) - 1) + 1):
            joined = np.minimum(near[:, :-gap], near[:, gap:])
            area = box_areas(joined[3:] + joined[:3])
            if gap == 1:  # among equal boxes, pair off neighbours, or only one pair would merge in each round
                area[::2] *= np.float32(0.999)
            if labels is not None:
                area[labels[start:][: len(area)] != labels[start + gap :][: len(area)]] = np.inf
            keys = area.view(np.int32) & 0x7FFFFFE0 | 2 * gap
            np.minimum(own[:-gap], keys | 1, out=own[:-gap])
            np.minimum(own[gap:], keys, out=own[gap:])

    for first_start in (0, _CHUNK):  # neighbouring chunks overlap
        in_parallel(search, range(first_start, count - 1, 2 * _CHUNK))
    index = np.arange(count)
    partner = index + (best >> 1 & 15) * ((best & 1) * 2 - 1)
    first = np.flatnonzero((partner[partner] == index) & (index < partner) & (best < _INFINITE))
    may_pair = index[:-1] if labels is None else np.flatnonzero(labels[1:] == labels[:-1])
    if len(first) * 32 < len(may_pair):  # boxes that grow steadily form one long chain of preferences
        return may_pair[::2], may_pair[::2] + 1
    return first, partner[first]


def _thread(boxes: np.ndarray, merges: Sequence[Merge], count: int, roots: np.ndarray) -> tuple[np.ndarray, ...]:
    """The boxes in depth-first order, each inner one's link to the node after its children, and the leaves' order."""
    area = box_areas(-boxes[3:] - boxes[:3])
    kept, tested_area = np.ones(len(area), bool), area.copy()
    is_needed = np.arange(len(area)) < count
    is_needed[roots] = True
    kept[-1] = is_needed[-1]  # rays start inside the root
    for parents, *children in reversed(merges):
        for child in children:
            kept[child] = is_needed[child] | (area[child] < _WORTH_A_TEST * tested_area[parents])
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
