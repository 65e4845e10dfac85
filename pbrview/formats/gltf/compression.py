"""meshopt and Draco. What a stream claims to hold is checked before a native decoder allocates it."""

import numpy as np

from pbrview.formats.gltf import limits, schema
from pbrview.formats.gltf.limits import Invalid
from pbrview.formats.gltf.source import Source

_FILTER_STRIDES = {"OCTAHEDRAL": (4, 8), "QUATERNION": (8,), "COLOR": (4, 8)}
_BEST_MESHOPT_RATIO = 1024  # a block of 256 equal elements takes two bits for each byte of one


def unpack_meshopt(source: Source, packed: schema.Meshopt, where: str) -> memoryview:
    import meshopt

    stride, count = packed.byte_stride, packed.count
    if packed.mode == "ATTRIBUTES":
        valid = stride % 4 == 0 and stride in _FILTER_STRIDES.get(packed.filter, (stride,))
    else:
        valid = stride in (2, 4) and packed.filter == "NONE" and (packed.mode == "INDICES" or count % 3 == 0)
    if not valid:
        raise Invalid(where, f"meshopt's {packed.mode} and {packed.filter} cannot have {count} x {stride} bytes")
    content = source.span(packed.buffer, packed.byte_offset, packed.byte_length, where)
    if count * stride > len(content) * _BEST_MESHOPT_RATIO:
        raise Invalid(where, f"{len(content):,} bytes of meshopt data cannot hold {count:,} elements")
    source.spend(count * stride, where)
    try:
        values = meshopt.decode_gltf_buffer(bytes(content), count, stride, packed.mode, packed.filter)
    except (ValueError, RuntimeError) as error:
        raise Invalid(where, f"its meshopt data is truncated or damaged: {error}") from None
    return values.reshape(-1).view(np.uint8).data.toreadonly()


def unpack_draco(source: Source, content: memoryview, ids: dict[str, int], declared: int, where: str) -> dict:
    """The attributes by name, and "indices" for a mesh. `declared` is the highest count of their accessors."""
    import DracoPy

    try:
        claimed = _Header(content).largest_count()
    except (IndexError, ValueError):
        raise Invalid(where, "its Draco data has a damaged header") from None
    if claimed > min(4 * declared + 1024, limits.ELEMENTS):
        raise Invalid(where, f"its Draco data claims {claimed:,} elements, but its accessors {declared:,}")
    source.spend(claimed * 32, where)
    try:
        decoded = DracoPy.decode(bytes(content))
        found = {attribute["unique_id"]: attribute["data"] for attribute in decoded.attributes}
        faces = getattr(decoded, "faces", None)
    except MemoryError:
        raise
    except Exception as error:  # its own classes derive from Exception alone
        raise Invalid(where, f"its Draco data is truncated or damaged: {error}") from None
    arrays = {} if faces is None else {"indices": np.asarray(faces, np.uint32).reshape(-1, 1)}
    for name, unique_id in ids.items():
        if np.ndim(found.get(unique_id)) != 2:  # type: ignore[arg-type]
            raise Invalid(where, f"its Draco data has no attribute {unique_id} for {name[:40]}")
        arrays[name] = found[unique_id]
    return arrays


class _Header:
    """Reads a Draco stream as far as its counts (Draco Bitstream Specification 2.2)."""

    def __init__(self, content: memoryview) -> None:
        self._content, self._at = content, 0

    def largest_count(self) -> int:
        """Of faces or vertices."""
        if self._content[:5] != b"DRACO":
            raise ValueError
        self._at = 5
        version, is_mesh, is_edgebreaker = (self._fixed(1), self._fixed(1)), self._fixed(1), self._fixed(1)
        if self._fixed(2) & 0x8000:
            for _ in range(self._varint()):
                self._varint()
                self._skip_metadata()
            self._skip_metadata()
        if not is_mesh:
            return self._fixed(4)
        if not is_edgebreaker:
            return max(self._varint() if version >= (2, 2) else self._fixed(4) for _ in range(2))
        self._fixed(1)  # the kind of traversal
        fields = 2 if version >= (2, 2) else 3
        return max(self._varint() if version >= (2, 0) else self._fixed(4) for _ in range(fields))

    def _skip_metadata(self, depth: int = 0) -> None:
        if depth > 32:
            raise ValueError
        for _ in range(self._varint()):
            self._skip(self._fixed(1))
            self._skip(self._varint())
        for _ in range(self._varint()):
            self._skip(self._fixed(1))
            self._skip_metadata(depth + 1)

    def _skip(self, size: int) -> None:
        self._at += size
        if self._at > len(self._content):
            raise IndexError

    def _fixed(self, size: int) -> int:
        self._skip(size)
        return int.from_bytes(self._content[self._at - size : self._at], "little")

    def _varint(self) -> int:
        value = 0
        for shift in range(0, 35, 7):
            value |= ((byte := self._fixed(1)) & 0x7F) << shift
            if byte < 0x80:
                return value
        raise ValueError
