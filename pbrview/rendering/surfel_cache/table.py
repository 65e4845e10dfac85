"""The surfels as one texture: a spatial hash, then a record for each. See shaders/surfel_cache/lookup.glsl."""

import math

import numpy as np

from pbrview.gl.buffer_texture import BufferTexture
from pbrview.gl.device import Gpu
from pbrview.rendering.render_pass import ShaderInputs
from pbrview.rendering.surfel_cache.grid import Grid, cell_keys
from pbrview.rendering.surfel_cache.placement import Surfels

REACH = 2.5  # cells within which a surfel looks for walls
_FIBONACCI = np.uint32(0x9E3779B1)  # odd, so that no two keys have the same hash
_EMPTY = 0xFFFFFFFF


def rgb9e5(colors: np.ndarray) -> np.ndarray:
    """Three mantissas of nine bits with one exponent, for n x 3 values up to 2¹⁶."""
    colors = np.nan_to_num(colors).clip(0, 65400)
    exponents = np.frexp(np.maximum(np.maximum(colors[:, 0], colors[:, 1]), np.maximum(colors[:, 2], 2**-16)) * 1.002)[
        1
    ]
    r, g, b = np.rint(np.ldexp(colors, 9 - exponents[:, None])).astype(np.uint32).T
    return r | g << 9 | b << 18 | (exponents + 15).astype(np.uint32) << 27


def _bits(values: np.ndarray, count: int) -> np.ndarray:
    return np.rint(np.clip(values, 0, 1) * ((1 << count) - 1)).astype(np.uint32)


class SurfelTable:
    def __init__(self, gpu: Gpu, grid: Grid, surfels: Surfels) -> None:
        self.gpu, self.grid, self.surfels = gpu, grid, surfels
        count = len(surfels)
        self._index_bits = max(math.ceil(math.log2(2.5 * (count + 1))), 4)
        self._entries = np.zeros(((1 << self._index_bits) + count + 1, 4), np.uint32)
        self._buckets, self._records = np.split(self._entries, [1 << self._index_bits])  # the last stands for no surfel
        self._fill_buckets()
        lean = _bits(surfels.normals[:2] * 7 / 15 + 7 / 15, 4)
        self._records[:-1, 3] = np.floor(surfels.depths * 64).astype(np.int64) & 255 | lean[0] << 24 | lean[1] << 28
        self._scale = 1.0
        self._texture = BufferTexture(self.gpu, self._entries)

    def _fill_buckets(self) -> None:
        """A surfel also stands in for the next cell along its column, on its nearer side, if that is empty."""
        surfels, bits, slabs = self.surfels, self._index_bits, np.floor(self.surfels.depths)
        beside = cell_keys(surfels.charts, surfels.columns, slabs + np.where(surfels.depths - slabs < 0.5, -1, 1))
        hashes, first = np.unique(np.concatenate([surfels.keys, beside]) * _FIBONACCI, return_index=True)
        order = np.argsort(2 * (hashes >> 32 - bits) + (first >= len(surfels)), kind="stable")
        hashes, indices = hashes[order], (first[order] % max(len(surfels), 1)).astype(np.uint32)
        buckets = hashes >> 32 - bits
        places = np.arange(len(buckets)) - np.searchsorted(buckets, buckets)
        fits = places < 4
        self._buckets[:] = _EMPTY
        self._buckets[buckets[fits], places[fits]] = (hashes << bits | indices)[fits]

    def find(self, keys: np.ndarray) -> np.ndarray:
        """The surfel at each key, or their count where there is none."""
        hashes = keys * _FIBONACCI
        a, b, c, d = self._buckets.take(hashes >> 32 - self._index_bits, axis=0).T ^ hashes << self._index_bits
        return np.minimum(np.minimum(np.minimum(a, b), np.minimum(c, d)), len(self.surfels)).astype(np.intp)

    def set_reach(self, reach: np.ndarray) -> None:
        """n x 4: the cells from each surfel to a wall, along +u, -u, +v and -v."""
        nearness = _bits(np.where(reach < REACH, 1 - np.sqrt(reach / REACH), 0), 6)
        offsets = _bits(self.surfels.offsets / 1.5 + 0.5, 4)
        self._records[:-1, 2] = np.bitwise_or.reduce(nearness << np.arange(0, 24, 6, dtype=np.uint32), axis=1)
        self._records[:-1, 2] |= offsets[0] << 24 | offsets[1] << 28
        self._texture = BufferTexture(self.gpu, self._entries)

    def set_light(self, sky: np.ndarray, bounce: np.ndarray, openness: np.ndarray, typical: np.ndarray) -> None:
        """See IndirectLight in the shader. A point with no surfel near it gets the median of the `typical` ones."""
        typical = np.flatnonzero(typical)[:: len(typical) // 1000 + 1] if typical.any() else np.zeros(1, np.intp)
        sky, bounce, openness = (
            np.vstack([part, np.median(part[typical], axis=0)]) for part in (sky, bounce, openness)
        )
        self._scale = max(float(bounce.max()), 1e-25) / 60000
        records, (near, far) = self._records, _bits(openness, 8).T
        records[:, 0], records[:, 1] = rgb9e5(sky), rgb9e5(bounce / self._scale)
        records[:, 3] = records[:, 3] & 0xFF0000FF | near << 8 | far << 16
        self._texture = BufferTexture(self.gpu, self._entries)

    @property
    def inputs(self) -> ShaderInputs:
        sizes = (self._index_bits, len(self.surfels), self._scale)
        uniforms = {"u_surfels": self._texture, "u_surfel_sizes": sizes, **self.grid.uniforms}
        return ShaderInputs({"SURFELS": True, "SURFEL_LEVELS": self.grid.levels > 1}, uniforms)
