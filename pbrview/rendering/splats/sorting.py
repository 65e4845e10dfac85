"""Sorts splats from back to front, by their distance from the eye. While a camera moves, a thread does it."""

from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from pbrview.rendering.splats.tables import PlacedSplats

_SAMPLE, _BISECTIONS = 20_000, 30


class Request(NamedTuple):
    placed: PlacedSplats
    eye: tuple[float, ...]  # as u_eye
    most: int | None  # splats to keep


class Order(NamedTuple):
    request: Request
    entries: np.ndarray  # n x 2, uint32: an index among the drawn splats, and its object's among theirs
    least_angle: float  # smaller splats have been thinned out, and must be grown to this size over their distance


@np.errstate(all="ignore")
def sort_splats(request: Request) -> Order:
    """Ties keep the file's order, so that the result is the same everywhere. NumPy frees Python's lock meanwhile."""
    placed, eye = request.placed, np.array(request.eye, np.float32)
    x, y, z = placed.centres
    if eye[3]:
        distances = np.sqrt(np.square(x - eye[0]) + np.square(y - eye[1]) + np.square(z - eye[2]))
    else:
        distances = -(x * eye[0] + y * eye[1] + z * eye[2])
        distances -= distances.min()
    indices, least_angle = np.arange(placed.count, dtype=np.uint32), 0.0
    if request.most and placed.count > request.most:
        is_kept, least_angle = _thinned(placed.sizes / distances if eye[3] else placed.sizes, indices, request.most)
        indices, distances = indices[is_kept], distances[is_kept]
    keys = (~np.abs(distances).view(np.uint32)).astype(np.uint64) << np.uint64(32) | indices
    keys.sort()
    order = keys.astype(np.uint32)
    return Order(request, np.column_stack([order, placed.owners[order]]), least_angle)


def _thinned(angles: np.ndarray, indices: np.ndarray, most: int) -> tuple[np.ndarray, float]:
    """Stochastic simplification: what is kept of the small splats covers the same area once it is grown.

    Cook, Halstead, Planck and Ryu 2007, "Stochastic Simplification of Aggregate Detail".
    """
    sample, low, high = np.nan_to_num(angles[:: len(angles) // _SAMPLE + 1]), 1e-18, 1e18
    for _ in range(_BISECTIONS):
        least = (low * high) ** 0.5
        is_too_many = np.square(np.minimum(sample / least, 1)).mean() * len(angles) > most
        low, high = (least, high) if is_too_many else (low, least)
    chances = (indices * np.uint32(2654435769)).astype(np.float32) / np.float32(2**32)  # by the golden ratio
    return chances < np.square(angles / np.float32(high)), high


class Sorter:
    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "splat sorting")  # it starts with the first draft
        self._running: list[tuple[Request, Future[Order]]] = []
        self._latest: dict[bool, Order] = {}  # by whether it is thinned

    def exact(self, request: Request) -> Order:
        """The window has mostly left the thread enough time to find it."""
        self._collect(waiting_for=request)
        if not (order := self._latest.get(bool(request.most))) or order.request != request:
            order = self._latest[bool(request.most)] = sort_splats(request)
        return order

    def recent(self, request: Request) -> Order:
        """An order of the same splats for an earlier eye, with no wait. The exact ones follow."""
        self._collect()
        is_thinned = bool(request.most)
        if not (order := self._latest.get(is_thinned)) or order.request.placed.identity != request.placed.identity:
            order = self.exact(request)
        self._running = [(asked, future) for asked, future in self._running if not future.cancel()]
        known = [asked for asked, _ in self._running] + [each.request for each in self._latest.values()]
        for wanted in dict.fromkeys([request, request._replace(most=None)]):
            if wanted not in known:
                self._running.append((wanted, self._thread.submit(sort_splats, wanted)))
        return order

    def _collect(self, waiting_for: Request | None = None) -> None:
        while self._running and (self._running[0][1].done() or any(asked == waiting_for for asked, _ in self._running)):
            request, future = self._running.pop(0)
            self._latest[bool(request.most)] = future.result()
