"""Places surfels: in each chart, one for each cell that a surface passes through, as near its column as can be.

A chart is the grid seen along one of six directions. Triangles are rasterised into it conservatively, so thin parts
get surfels too, and where a surfel lies does not depend on how its surface is triangulated.
"""

import math
from dataclasses import dataclass, fields
from functools import partial

import numpy as np

from pbrview.rendering.ray_tracing.bvh import morton_codes
from pbrview.rendering.surfel_cache.grid import LEAST_COSINE, Grid, cell_keys
from pbrview.steps import Steps, in_parallel

_INSET = 0.15  # cells from a triangle's edge, where the next wall may stand


@dataclass(frozen=True)
class Surfels:
    """The last axis of each array counts them. Coordinates are in cells, in the order of each one's chart."""

    charts: np.ndarray
    columns: np.ndarray  # 2 x n
    offsets: np.ndarray  # 2 x n, from the column to the surfel
    depths: np.ndarray  # where its triangle's plane meets the column
    slopes: np.ndarray  # 2 x n, of that plane
    triangles: np.ndarray
    weights: np.ndarray  # 2 x n, of the triangle's two edges
    is_back: np.ndarray
    groups: np.ndarray  # see resources/anchor.py

    def __len__(self) -> int:
        return len(self.charts)

    def __getitem__(self, chosen: np.ndarray) -> "Surfels":
        return Surfels(*(getattr(self, each.name).take(chosen, axis=-1) for each in fields(self)))

    @property
    def keys(self) -> np.ndarray:
        return cell_keys(self.charts, self.columns, np.floor(self.depths), self.groups)

    @property
    def normals(self) -> np.ndarray:
        """3 x n, on the side that the chart's axis points to."""
        return np.vstack([-self.slopes, np.ones(len(self), np.float32)]) / np.sqrt(1 + (self.slopes**2).sum(axis=0))

    def positions(self, grid: Grid) -> np.ndarray:
        """n x 3, in the world."""
        depths = self.depths + (self.slopes * self.offsets).sum(axis=0)
        return grid.in_world(self._in_world_order(np.vstack([self.columns + self.offsets, depths])).T, self.charts >> 3)

    @property
    def world_normals(self) -> np.ndarray:
        """3 x n, on their own side."""
        return self._in_world_order(self.normals) * np.where(self.charts & 1, -1, 1).astype(np.float32)

    def _in_world_order(self, vectors: np.ndarray) -> np.ndarray:
        return np.take_along_axis(vectors, (np.arange(3)[:, None] - (self.charts >> 1 & 3) - 1) % 3, 0)


def _joined(parts: list[Surfels]) -> Surfels:
    return Surfels(*(np.concatenate([getattr(part, each.name) for part in parts], -1) for each in fields(Surfels)))


def _along_z_curve(surfels: Surfels) -> Surfels:
    """Rays that are traced together then start near one another, and take about as long."""
    cells = np.vstack([surfels.columns, np.floor(surfels.depths)]).astype(np.intp) + 256 & 511
    return surfels[np.argsort((32 * surfels.groups + surfels.charts).astype(np.int64) << 27 | morton_codes(cells, 9))]


def place_surfels(
    corners: np.ndarray, sides: np.ndarray, groups: np.ndarray, focus: np.ndarray | None, budget: int, across: int
) -> Steps[tuple[Grid, Surfels]]:
    """`corners` is n x 3 x 3, and `sides` says how many of each triangle's are lit: 0, 1 or 2.

    There are about `budget` surfels at most, and no more than `across` along the diagonal of the focus or the whole.
    """
    points = np.ascontiguousarray(corners.transpose(1, 2, 0))  # corner, axis, triangle
    low, high = points.min(axis=0), points.max(axis=0)
    box = np.array([low.min(axis=1), high.max(axis=1)], np.float64)
    unit = max(math.dist(*box), 1e-30)
    first, second = (points[1:] - points[0]) / np.float32(unit)
    normals = np.cross(first, second, axis=0).astype(np.float64)
    least = LEAST_COSINE * np.linalg.norm(normals, axis=0)
    seen = (np.abs(normals) > least) & (sides > 0)
    areas = (np.abs(normals) * seen).sum(axis=0) * sides * unit**2 / 2
    if focus is not None:
        inside = np.minimum(high, focus[1, :, None]) - np.maximum(low, focus[0, :, None])
        areas = 2 * areas * np.clip((inside + 1e-9 * unit) / (high - low + 1e-9 * unit), 0, 1).prod(axis=0)
    span = unit if focus is None else math.dist(*focus)
    # Layers that share a cell share its surfel, so a thicket needs no more than its volume holds.
    crowded = (6 * np.maximum(np.diff(box if focus is None else focus, axis=0), span / 16).prod() / budget) ** (1 / 3)
    cell = max(min(math.sqrt(areas.sum() / budget), crowded), span / across)
    normals = (normals / np.maximum(least, 1e-300)).astype(np.float32)
    while True:
        grid, parts = Grid.over(box, focus, cell), []
        for level in range(grid.levels):
            yield "Placing surfels", level / grid.levels
            place = partial(_place_along, level, grid, grid.in_cells(points, level), normals, seen, sides > 1, groups)
            parts += in_parallel(place, range(3))
        if (count := sum(map(len, parts))) <= 1.3 * budget:
            return grid, _along_z_curve(_joined(parts))
        cell = grid.cell * math.sqrt(count / budget) * 0.95


def _place_along(
    level: int,
    grid: Grid,
    points: np.ndarray,
    normals: np.ndarray,
    seen: np.ndarray,
    two_sided: np.ndarray,
    groups: np.ndarray,
    axis: int,
) -> Surfels:
    order = [(axis + 1) % 3, (axis + 2) % 3, axis]
    limits, chosen = grid.cells_across(level)[order], np.flatnonzero(seen[axis])
    flat = np.stack([points[:, each].take(chosen, axis=1) for each in order[:2]], axis=1)
    owners, columns, weights = _rasterise(flat, limits[:2])
    triangles = chosen[owners]
    a, b, c = np.stack([points[:, each].take(triangles, axis=1) for each in order], axis=1)
    position = a + weights[0] * (b - a) + weights[1] * (c - a)
    normals = normals.take(triangles, axis=1)
    slopes = -normals[order[:2]] / normals[axis]
    offsets = position[:2] - columns
    depths = position[2] - (slopes * offsets).sum(axis=0)
    charts = 8 * level + 2 * axis + (normals[axis] < 0)

    inside = np.abs(depths) <= limits[2] + 2
    fronts, backs = np.flatnonzero(inside), np.flatnonzero(inside & two_sided[triangles])
    each, is_back = np.concatenate([fronts, backs]), np.repeat([False, True], [len(fronts), len(backs)])
    charts = charts[each] ^ is_back
    slabs, groups = np.floor(depths[each]), groups[triangles[each]]
    # In a cell the winner is near the column, faces along it, lies on no mere speck, and hides the others.
    height = np.where(charts & 1, 1 - (depths[each] - slabs), depths[each] - slabs)
    area = np.abs((b - a)[0] * (c - a)[1] - (b - a)[1] * (c - a)[0])
    score = np.minimum(np.hypot(*offsets), 1) + 2 - 2 / np.sqrt(1 + (slopes**2).sum(axis=0))
    score = (score - 0.08 * np.log2(area.clip(2**-12, 1)))[each] + 0.7 * (1 - height)
    ranks = (
        cell_keys(charts, columns.take(each, axis=1), slabs, groups).astype(np.int64) << 31
        | (score * 31).astype(np.int64) << 24
    )
    ranks = np.sort(ranks | np.arange(len(each)))
    best = ranks[np.diff(ranks >> 31, prepend=-1) != 0] & 0xFFFFFF
    own = (part.take(each[best], axis=-1) for part in (columns, offsets, depths, slopes, triangles, weights))
    return Surfels(charts[best], *own, is_back[best], groups[best])  # type: ignore[call-arg]


def _runs(first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every whole number from each `first` to its `last`, and the index of the pair that it comes from."""
    counts = np.maximum(last - first + 1, 0).astype(np.intp)
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, (np.arange(len(owners)) - (np.cumsum(counts) - counts - first)[owners]).astype(np.float32)


def _rasterise(flat: np.ndarray, limits: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each cell that a triangle (3 x 2 x n) touches: the triangle, the column, and its nearest point's weights."""
    low, high = flat.min(axis=0), flat.max(axis=0)
    is_small, centres = (high - low).max(axis=0) < 1, np.rint(flat.mean(axis=0))
    small = np.flatnonzero(is_small & (np.abs(centres) <= limits[:, None]).all(axis=0))
    large = np.flatnonzero(~is_small)
    owners, rows = _runs(np.maximum(np.rint(low[1, large]), -limits[1]), np.minimum(np.rint(high[1, large]), limits[1]))
    owners = large[owners]
    start = flat.take(owners, axis=2)
    edge = np.roll(start, -1, axis=0) - start
    rise = np.where(edge[:, 1] == 0, 1e-20, edge[:, 1])
    enter, leave = ((rows + side - start[:, 1]) / rise for side in (-0.5, 0.5))
    crosses = (np.maximum(enter, leave) >= 0) & (np.minimum(enter, leave) <= 1)
    ends = np.array([start[:, 0] + edge[:, 0] * part.clip(0, 1) for part in (enter, leave)])
    left = np.rint(ends.min(axis=(0, 1), where=crosses, initial=limits[0] + 1))
    right = np.rint(ends.max(axis=(0, 1), where=crosses, initial=-limits[0] - 1))
    within, across = _runs(np.maximum(left, -limits[0]), np.minimum(right, limits[0]))
    owners, columns = owners[within], np.array([across, rows[within]])
    weights = _nearest_weights(flat.take(owners, axis=2) - columns)
    return (
        np.concatenate([small, owners]),
        np.hstack([centres.take(small, axis=1), columns]),
        np.hstack([np.full((2, len(small)), 1 / 3, np.float32), weights]),
    )


@np.errstate(all="ignore")
def _nearest_weights(flat: np.ndarray) -> np.ndarray:
    """The point of each triangle (3 x 2 x n) that is nearest to the origin, a little inside its edges."""
    start, end = flat[[1, 2, 0]], flat[[2, 0, 1]]  # of the edge opposite each corner
    edge, areas = end - start, start[:, 0] * end[:, 1] - start[:, 1] * end[:, 0]
    squared, area = edge[:, 0] ** 2 + edge[:, 1] ** 2, areas.sum(axis=0)
    weights = areas / area
    outside = np.flatnonzero(~(weights.min(axis=0) >= 0))
    start, edge = start.take(outside, axis=2), edge.take(outside, axis=2)
    along = np.nan_to_num(-(start * edge).sum(axis=1) / squared[:, outside]).clip(0, 1)
    nearest = ((start + edge * along[:, None]) ** 2).sum(axis=1).argmin(axis=0)
    along = along[nearest, np.arange(len(outside))]
    weights[nearest, outside], weights[(nearest + 1) % 3, outside] = 0, 1 - along
    weights[(nearest + 2) % 3, outside] = along
    # Towards the incentre, by a distance: a share of the way could be many cells along a sliver.
    lengths = np.sqrt(squared)
    inwards = lengths / lengths.sum(axis=0) - weights
    lacking = np.maximum(_INSET - (weights * np.abs(area) / lengths).min(axis=0), 0)
    share = np.fmin(lacking / np.hypot(*(inwards[:, None] * flat).sum(axis=0)), 1)
    return np.nan_to_num(weights + share * inwards, nan=1 / 3)[1:]
