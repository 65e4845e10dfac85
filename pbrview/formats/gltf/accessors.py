"""Accessors as read-only NumPy arrays, which are views of the file's bytes wherever they can be."""

import numpy as np

from pbrview.formats.gltf import compression, limits, schema
from pbrview.formats.gltf.limits import Invalid
from pbrview.formats.gltf.source import Source, pick

_DTYPES = {
    code: np.dtype(name)
    for code, name in {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5124: "<i4", 5125: "<u4", 5126: "<f4"}.items()
}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT2": 4, "MAT3": 9, "MAT4": 16}


def frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def _dtype(code: int, where: str) -> np.dtype:
    if code not in _DTYPES:
        raise Invalid(f"{where}.componentType", f"{code} is not a component type")
    return _DTYPES[code]


class Accessors:
    def __init__(self, source: Source) -> None:
        self._source, self._accessors = source, source.document.accessors
        self._views: dict[int, memoryview] = {}
        self._floats: dict[tuple[int, bool], np.ndarray] = {}
        self._unpacked: dict[int, np.ndarray] = {}
        self.not_finite: dict[int, np.ndarray] = {}  # by accessor: the elements whose NaN or infinity became 0
        for i, accessor in enumerate(self._accessors):
            limits.check(f"accessors[{i}]", accessor.count, limits.ELEMENTS, "elements")
            source.spend(accessor.count * _WIDTHS[accessor.type] * 4, f"accessors[{i}]")

    def supply(self, unpacked: dict[int, np.ndarray]) -> None:
        """Puts one primitive's Draco data in the place of its accessors' own."""
        for index in (*self._unpacked, *unpacked):
            self._floats.pop((index, False), None)
            self._floats.pop((index, True), None)
            self.not_finite.pop(index, None)
        self._unpacked = unpacked

    def floats(self, index: int, where: str, *widths: int, normalize: bool = False) -> np.ndarray:
        """Finite float32, count x width. `normalize` is for data that can only be normalised, whatever its flag."""
        accessor = self._checked(index, where, widths)
        key = index, normalize or accessor.normalized
        if key not in self._floats:
            stored = self._read(index)
            values = np.require(stored, np.float32, ["C", "A"])
            if stored.dtype.kind != "f":
                if key[1]:
                    values /= np.iinfo(stored.dtype).max
                    np.maximum(values, -1, out=values)
            elif not (finite := np.isfinite(values)).all():
                self.not_finite[index] = ~finite.all(axis=1)
                values = np.where(finite, values, np.float32(0))
            self._floats[key] = frozen(values)
        return self._floats[key]

    def integers(self, index: int, where: str, width: int) -> np.ndarray:
        """Unsigned, count x width."""
        self._checked(index, where, (width,))
        values = self._read(index)
        if values.dtype.kind != "u":
            if not ((values >= 0) & (values < 1 << 32) & (values == np.floor(values))).all():
                raise Invalid(where, f"accessor {index} must hold whole numbers from 0")
            values = values.astype(np.uint32)
        return values

    def _checked(self, index: int, where: str, widths: tuple[int, ...]) -> schema.Accessor:
        accessor = pick(self._accessors, index, where)
        if _WIDTHS[accessor.type] not in widths or accessor.type in ("MAT2", "MAT3"):
            wanted = " or ".join(next(name for name, n in _WIDTHS.items() if n == width) for width in widths)
            raise Invalid(where, f"accessor {index} is {accessor.type}, not {wanted}")
        return accessor

    def _read(self, index: int) -> np.ndarray:
        accessor, where = self._accessors[index], f"accessors[{index}]"
        dtype, width = _dtype(accessor.component_type, where), _WIDTHS[accessor.type]
        if index in self._unpacked:
            values = self._unpacked[index]
            if values.shape[1] != width:
                raise Invalid(where, f"has {width} components, but its Draco data has {values.shape[1]}")
            # The decoder widens small integers, and may have more vertices than the accessor counts.
            if values.dtype.kind != "f" and width > 1:
                values = values.astype(dtype, copy=False)
        elif accessor.buffer_view is None:
            limits.check(where, accessor.count, limits.EMPTY_ELEMENTS, "elements without data")
            values = np.zeros((accessor.count, width), dtype)
        else:
            values = self._elements(accessor.buffer_view, accessor.byte_offset, accessor.count, width, dtype, where)
        return self._patched(values, accessor.sparse, dtype, f"{where}.sparse") if accessor.sparse else values

    def _patched(self, values: np.ndarray, sparse: schema.Sparse, dtype: np.dtype, where: str) -> np.ndarray:
        if sparse.count > len(values):
            raise Invalid(where, f"replaces {sparse.count:,} of {len(values):,} elements")
        at, new = sparse.indices, sparse.values
        kind = _dtype(at.component_type, f"{where}.indices")
        rows = self._elements(at.buffer_view, at.byte_offset, sparse.count, 1, kind, f"{where}.indices")[:, 0]
        if kind.kind != "u" or rows.max(initial=0) >= max(len(values), 1):
            raise Invalid(f"{where}.indices", f"must be unsigned and below {len(values):,}")
        values = values.copy()
        values[rows] = self._elements(
            new.buffer_view, new.byte_offset, sparse.count, values.shape[1], dtype, f"{where}.values"
        )
        return values

    def _elements(self, view: int, offset: int, count: int, width: int, dtype: np.dtype, where: str) -> np.ndarray:
        content, size = self.view(view, f"{where}.bufferView"), width * dtype.itemsize
        stride = self._source.document.buffer_views[view].byte_stride or size
        if not count:
            return np.zeros((0, width), dtype)
        if stride < size:
            raise Invalid(where, f"has elements of {size} bytes, but its view has a stride of {stride}")
        if (end := offset + (count - 1) * stride + size) > len(content):
            raise Invalid(where, f"is out of range: it ends at byte {end:,} of a view of {len(content):,}")
        return np.ndarray((count, width), dtype, content, offset, (stride, dtype.itemsize))

    def view(self, index: int, where: str) -> memoryview:
        """A buffer view's bytes, decompressed."""
        if index not in self._views:
            extensions = pick(self._source.document.buffer_views, index, where).extensions
            if packed := extensions and (extensions.khr or extensions.ext):
                self._views[index] = compression.unpack_meshopt(self._source, packed, f"bufferViews[{index}]")
            else:
                self._views[index] = self._source.stored_view(index, where)
        return self._views[index]
