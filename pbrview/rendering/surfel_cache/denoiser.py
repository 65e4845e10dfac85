"""An edge-avoiding à-trous filter over the surfels, which follows surfaces and stops at walls.

Dammertz et al. 2010, "Edge-Avoiding À-Trous Wavelet Transform"; guided by variance as in Schied et al. 2017, "SVGF".
"""

import numpy as np

from pbrview.ibl.sun import LUMINANCE
from pbrview.rendering.surfel_cache.grid import cell_keys
from pbrview.rendering.surfel_cache.table import SurfelTable

_STRIDES = 4  # of 1, 2, 4 and 8 cells
_RIDGE = 1.05  # how far true light may rise over the second brightest neighbour
_TOLERANCE = 6.0  # variances


class Neighbours:
    """For each stride, the surfels on either side along u, then along v. One that has none there names itself."""

    def __init__(self, table: SurfelTable, reach: np.ndarray) -> None:
        surfels = table.surfels
        own, links, beside = np.arange(len(surfels)), [], []
        normals = surfels.normals
        for way, (axis, sign) in enumerate([(0, 1), (0, -1), (1, 1), (1, -1)]):
            columns, depths = surfels.columns.copy(), surfels.depths + sign * surfels.slopes[axis]
            columns[axis] += sign
            other = table.find(cell_keys(surfels.charts, columns, np.floor(depths)))
            other = np.where(other < len(surfels), other, own)
            beside.append(other)
            gap = 1 + sign * (surfels.offsets[axis, other] - surfels.offsets[axis])
            joined = (reach[:, way] > gap) & (reach[other, way ^ 1] > gap)
            joined &= (np.abs(surfels.depths[other] - depths) < 0.4) & ((normals * normals[:, other]).sum(axis=0) > 0.8)
            links.append(np.where(joined, other, own))
        blocks = np.floor(
            (surfels.positions(table.grid) - table.grid.centre).T / (2 * table.grid.cell_at(surfels.charts >> 3)) + 0.3
        )
        self._blocks = cell_keys(surfels.charts >> 3, blocks[:2], blocks[2])
        self._beside = np.array(beside)  # also beyond a wall
        self.strides = [np.array(links)]
        while len(self.strides) < _STRIDES:
            last = self.strides[-1]
            self.strides.append(np.take_along_axis(last, last, axis=1))
        # Light changes with the normal, so a far neighbour on a curve counts for less.
        self.likeness = [
            np.exp(10 * (np.einsum("ik,ijk->jk", normals, normals[:, each]) - 1)) * (each != own)
            for each in self.strides
        ]

    def donors(self, is_exposed: np.ndarray, brightness: np.ndarray) -> np.ndarray:
        """Whose light each surfel shows. One inside a solid takes its darkest neighbour's, which cannot be a leak."""
        donors, offered = np.arange(len(brightness)), np.where(is_exposed, brightness, np.inf)
        for _ in range(2):
            buried = np.flatnonzero(offered == np.inf)
            darkest = self._beside[offered[self._beside[:, buried]].argmin(axis=0), buried]
            found = offered[darkest] < np.inf
            donors[buried[found]], offered[buried[found]] = donors[darkest[found]], offered[darkest[found]]
        # Then the darkest of any chart in the same block of cells.
        buried, exposed = np.flatnonzero(offered == np.inf), np.flatnonzero(is_exposed)
        if len(buried) and len(exposed):
            exposed = exposed[np.lexsort((brightness[exposed], self._blocks[exposed]))]
            darkest = exposed.take(np.searchsorted(self._blocks[exposed], self._blocks[buried]), mode="clip")
            found = self._blocks[darkest] == self._blocks[buried]
            donors[buried[found]] = darkest[found]
        return donors

    def blurred(self, values: np.ndarray, strides: int) -> np.ndarray:
        """Of n values, with no regard to them."""
        for links in self.strides[:strides]:
            for ahead, behind in (links[:2], links[2:]):
                values = 0.5 * values + 0.25 * (values.take(ahead, axis=0) + values.take(behind, axis=0))
        return values

    def despeckled(self, values: np.ndarray) -> np.ndarray:
        """Of n x 3 values. What a surfel has over three of its neighbours is a firefly, and is spread far around."""
        brightness, links = values @ LUMINANCE, self.strides[0]
        a, b, c, d = brightness[links]  # it stands for a missing one itself
        ceiling = np.maximum(
            np.minimum(np.maximum(a, b), np.maximum(c, d)), np.maximum(np.minimum(a, b), np.minimum(c, d))
        )
        ceiling *= _RIDGE
        excess = values * (np.maximum(brightness - ceiling, 0) / (brightness + np.float32(1e-30)))[:, None]
        return values - excess + self.blurred(excess, _STRIDES)

    def denoised(self, values: np.ndarray, guide: np.ndarray, noisy: np.ndarray) -> np.ndarray:
        """Of n x k values. They are filtered as far as noise explains the differences in `guide`, which is n.

        The noise is measured in `noisy`, which is the guide before it was despeckled.
        """
        values = np.column_stack([values, guide])
        scale = max(float(values[:, -1].mean()), 1e-30)
        values[:, -1] /= scale
        noisy = noisy / scale
        # Second differences leave out gradients. For noise, their mean square is six times the variance.
        right, left, up, down = (noisy[each] for each in self.strides[0])
        bends = np.minimum(np.abs(right + left - 2 * noisy) + np.abs(up + down - 2 * noisy), 1e15)
        variance = self.blurred(bends**2 / 22, 2)
        for links, likeness in zip(self.strides, self.likeness, strict=True):
            for pair in (np.s_[:2], np.s_[2:]):
                guide, variances = values[:, -1], variance[links[pair]]
                steps, noise = guide[links[pair]] - guide, _TOLERANCE * (variance + variances) + 1e-20
                # An even slope is no edge, if both sides count alike. Where they do not agree, each is judged alone.
                together = np.exp(-(steps.sum(axis=0) ** 2) / noise.sum(axis=0)) * likeness[pair].min(axis=0)
                weights = 0.8 * (together + (1 - together) ** 2 * likeness[pair] * np.exp(-(steps**2) / noise))
                total = 1 + weights.sum(axis=0)
                ahead, behind = (values.take(each, axis=0) for each in links[pair])
                values = (values + weights[0, :, None] * ahead + weights[1, :, None] * behind) / total[:, None]
                variance = (variance + (weights**2 * variances).sum(axis=0)) / total**2
        return values[:, :-1]
