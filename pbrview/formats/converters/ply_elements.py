"""PLY's container: a header that declares elements and their properties, then their values in text or binary."""

import re
import struct
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pbrview.formats.converters.text import Rows, decoded, parse_rows, plain_text, quoted, ranges, whole_numbers
from pbrview.formats.gltf import limits
from pbrview.formats.gltf.limits import Invalid

_TYPES = {
    **dict(zip(("char", "uchar", "short", "ushort", "int", "uint", "float", "double"), "bBhHiIfd", strict=True)),
    **dict(zip(("int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"), "bBhHiIqQ", strict=True)),
    **{"float16": "e", "float32": "f", "float64": "d"},
}
_TEXT = "text"
_BYTE_ORDERS = {"ascii": _TEXT, "binary_little_endian": "<", "binary_big_endian": ">"}
_MAX_HEADER_BYTES = 1 << 20


class Element(NamedTuple):
    """Properties by their names in lower case. Those of a text file are float64 or int64."""

    scalars: dict[str, np.ndarray]
    lists: dict[str, Rows]

    def stack(self, *choices: str) -> np.ndarray | None:
        """The columns of the first choice that it has, such as "x y z"."""
        for names in map(str.split, choices):
            if all(name in self.scalars for name in names):
                return np.column_stack([self.scalars[name] for name in names])
        return None


class Ply(NamedTuple):
    comments: list[bytes]
    elements: dict[str, Element]  # those that have any items


class _Property(NamedTuple):
    name: str
    code: str  # of its values, for struct and NumPy
    size_code: str = ""  # of a list's length


def read_ply(content: bytes, warn: Callable[[str], None]) -> Ply:
    if not re.search(rb"(?i)[\r\n]\s*format\s+binary", content[:4096]):
        content = plain_text(content)
    if not (start := re.match(rb"(?i)\s*ply\s", content)):
        raise Invalid("", 'is not a PLY file: it does not begin with "ply"' if content.strip() else "is empty")
    if not (end := re.search(rb"(?i)[\r\n][ \t]*end_header[ \t]*(\r?\n|\r|\Z)", content[:_MAX_HEADER_BYTES])):
        raise Invalid("", 'is truncated: it has no "end_header"')
    order, comments, declared = _parse_header(content[start.end() : end.start()])
    lines = parse_rows(content[end.end() :]).without_empty() if order == _TEXT else None
    data, offset = np.frombuffer(content, np.uint8), 0 if lines else end.end()  # in lines, or else in bytes
    elements = {}
    for name, count, properties in declared:
        if count and properties:
            limits.check("", count, limits.ELEMENTS, f"{name} elements")
            try:
                if lines:
                    elements[name] = _read_text(lines.between(offset, offset := offset + count), count, properties)
                else:
                    elements[name], offset = _read_binary(data, offset, count, properties, order)
            except (struct.error, ValueError, OverflowError, IndexError):
                raise Invalid("", f"is truncated or damaged: it does not have its {count:,} {name} elements") from None
    if len(lines.sizes) > offset if lines else content[offset:].strip(b"\0\r\n "):
        warn("it has more data than its header declares")
    return Ply(comments, elements)


def _parse_header(text: bytes) -> tuple[str, list[bytes], list[tuple[str, int, list[_Property]]]]:
    order, comments = None, []
    declared: list[tuple[str, int, list[_Property]]] = []
    for line in text.splitlines():
        match decoded(line).lower().split():
            case ["format", kind, *_] if kind in _BYTE_ORDERS:
                order = _BYTE_ORDERS[kind]
            case ["element", name, count] if re.fullmatch("[0-9]{1,18}", count):
                declared.append((name[:40], int(count), []))
            case ["property", "list", size, kind, name] if declared and size in _TYPES and kind in _TYPES:
                declared[-1][2].append(_Property(name, _TYPES[kind], _TYPES[size]))
            case ["property", kind, name, *_] if declared and kind in _TYPES:
                declared[-1][2].append(_Property(name, _TYPES[kind]))
            case ["format" | "element" | "property", *_]:
                raise Invalid("", f"has the line {quoted(line)} in its header, which is not valid")
            case _:
                comments.append(line.strip())
    if order is None:
        raise Invalid("", 'has no "format" line in its header')
    return order, comments, declared


def _read_text(lines: Rows, count: int, properties: list[_Property]) -> Element:
    """Each item is a line."""
    if len(lines.sizes) < count:
        raise ValueError
    element, places, ends = Element({}, {}), lines.starts, np.cumsum(lines.sizes)
    after_a_list = []
    for p in properties:
        values = lines.values[places]
        places = places + 1
        if p.size_code:
            sizes = whole_numbers(values, "the length of a list")
            if ((sizes < 0) | (sizes > ends - places)).any():
                raise ValueError
            element.lists[p.name] = Rows(lines.values[ranges(places, sizes)], sizes)
            places = places + sizes
        else:
            is_whole = p.code not in "efd" and np.array_equal(values, np.rint(values))
            element.scalars[p.name] = values.astype(np.int64) if is_whole else values
            after_a_list += [p.name] if element.lists else []
    if (places > ends).any():
        raise ValueError
    if (places < ends).any():  # MeshLab can write a list of colours that it does not declare, before a face's own
        for name in after_a_list:
            element.scalars.pop(name, None)
    return element


def _read_binary(
    data: np.ndarray, offset: int, count: int, properties: list[_Property], order: str
) -> tuple[Element, int]:
    """The element, and the offset after it. Most have lists of one length, so that all items are of one size."""
    if offset + count * sum(struct.calcsize(order + (p.size_code or p.code)) for p in properties) > len(data):
        raise ValueError
    first_sizes = iter(_list_sizes(data, offset, 1, properties, order)[0].tolist())
    fields = []
    for i, p in enumerate(properties):
        if p.size_code:
            fields += [(f"n{i}", order + p.size_code, ()), (f"v{i}", order + p.code, (next(first_sizes),))]
        else:
            fields.append((f"v{i}", order + p.code, ()))
    if offset + count * np.dtype(fields).itemsize <= len(data):
        items = np.frombuffer(data.data, np.dtype(fields), count, offset)
        sizes = {i: items[f"v{i}"].shape[1] for i, p in enumerate(properties) if p.size_code}
        if all((items[f"n{i}"] == size).all() for i, size in sizes.items()):
            scalars = {p.name: items[f"v{i}"] for i, p in enumerate(properties) if not p.size_code}
            lists = {properties[i].name: Rows(items[f"v{i}"].ravel(), np.full(count, n)) for i, n in sizes.items()}
            return Element(scalars, lists), offset + items.nbytes
    return _read_ragged(data, offset, count, properties, order)


def _list_sizes(data: np.ndarray, offset: int, count: int, properties: list[_Property], order: str) -> np.ndarray:
    """Items x lists. Where an item begins depends on all those before it, so this is a loop."""
    steps, skipped = [], 0
    for p in properties:
        width = struct.calcsize(order + p.code)
        if p.size_code:
            size_format = struct.Struct(order + p.size_code)
            steps.append((skipped, size_format.unpack_from, size_format.size, width))
        skipped = 0 if p.size_code else skipped + width
    sizes, view = [], data.data
    for _ in range(count):
        for before, unpack, size_width, width in steps:
            if (size := int(unpack(view, offset + before)[0])) < 0:
                raise ValueError
            sizes.append(size)
            offset += before + size_width + size * width
        offset += skipped
    if offset > len(data):
        raise ValueError
    return np.array(sizes, np.intp).reshape(count, len(steps))


def _read_ragged(
    data: np.ndarray, offset: int, count: int, properties: list[_Property], order: str
) -> tuple[Element, int]:
    list_sizes = iter(_list_sizes(data, offset, count, properties, order).T)
    sizes = [next(list_sizes) if p.size_code else np.ones(count, np.intp) for p in properties]
    widths = [(struct.calcsize(order + p.size_code), struct.calcsize(order + p.code)) for p in properties]
    lengths = np.sum([head + size * width for size, (head, width) in zip(sizes, widths, strict=True)], axis=0)
    places = offset + np.cumsum(lengths) - lengths
    element = Element({}, {})
    for p, size, (head, width) in zip(properties, sizes, widths, strict=True):
        at_any_byte = np.ndarray(max(len(data) - width + 1, 0), order + p.code, data.data, strides=(1,))
        values = at_any_byte[ranges(places + head, size, width)]
        if p.size_code:
            element.lists[p.name] = Rows(values, size)
        else:
            element.scalars[p.name] = values
        places = places + head + size * width
    return element, offset + int(lengths.sum())
