"""Radiance pictures (.hdr). Decoded here because OpenImageIO ignores EXPOSURE, orientation and XYZE, refuses
headers that other tools write, and takes longer to import than a 1k file takes to decode."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from pbrview.errors import FileError
from pbrview.formats.files import PathLike
from pbrview.formats.pixels import BLOCK, XYZ_TO_RGB, check_size, row_blocks

_MAX_HEADER = 1 << 20
_RESOLUTION = re.compile(rb"^[ \t]*([-+][XY])[ \t]+(\d{1,18})[ \t]+([-+][XY])[ \t]+(\d{1,18})[ \t]*\r?\n", re.M)
_RUN_WIDTHS = range(8, 0x8000)  # the only widths that the format codes by channel

# By a packet's first byte: the values that it stands for, and its own length. An empty packet overruns any row.
_SPAN = [1 << 30, *range(1, 129), *range(1, 128)]
_STEP = [*range(1, 130), *[2] * 127]

# By exponent byte. Mantissas are taken as they are, with no half added, as in Blender, stb_image and OpenImageIO.
_SCALE = np.concatenate([[0], np.exp2(np.arange(1, 256) - 136.0)])


def is_radiance(content: bytes) -> bool:
    start = content[:4096].removeprefix(b"\xef\xbb\xbf").lstrip()
    return start.startswith((b"#?", b"FORMAT=")) or b"\nFORMAT=32-bit_rle_" in start


def decode_radiance(content: bytes, path: PathLike) -> np.ndarray:
    """Linear RGB as float32, height x width x 3, top row first."""
    found = _RESOLUTION.search(content, 0, _MAX_HEADER)
    if found is None or found[1][1:] == found[3][1:]:
        raise FileError(path, "is truncated or damaged: its Radiance header has no resolution line")
    rows, width = int(found[2]), int(found[4])
    by_column = found[1].endswith(b"X")
    size = (rows, width) if by_column else (width, rows)
    check_size(path, *size)
    if len(content) - found.end() < rows * 4 * min(width, 2):
        raise FileError(path, f"is truncated: it is too short for {size[0]}x{size[1]} pixels")
    is_xyz, gain = _read_header(content[: found.start()], path)

    pixels = np.empty((size[1], size[0], 3), np.float32)
    axes = found[1], found[3]
    stored = pixels[:: -1 if b"+Y" in axes else 1, :: -1 if b"-X" in axes else 1]
    stored = stored.swapaxes(0, 1) if by_column else stored
    row = 0
    with np.errstate(over="ignore", invalid="ignore"):
        scales = (gain[:, None] * _SCALE).astype(np.float32)
        for planes in _blocks(content, found.end(), rows, width, path):
            block, row = stored[row : row + len(planes)], row + len(planes)
            exponents = planes[:, 3].astype(np.intp)
            for channel in range(3):
                np.multiply(planes[:, channel], scales[channel].take(exponents), out=block[..., channel])
            if is_xyz:
                block[:] = block @ XYZ_TO_RGB.T
    return pixels


def _read_header(header: bytes, path: PathLike) -> tuple[bool, np.ndarray]:
    """Whether pixels are XYZ, and the factors that undo every EXPOSURE and COLORCORR line."""
    is_xyz, gain = False, np.ones(3)
    for name, value in re.findall(rb"^(FORMAT|EXPOSURE|COLORCORR)[ \t]*=(.*)$", header, re.M):
        if name == b"FORMAT":
            kind = value.strip().lower()
            if kind not in (b"32-bit_rle_rgbe", b"32-bit_rle_xyze"):
                raise FileError(path, f"has the Radiance format {kind[:40].decode('latin-1')!r}, not RGBE or XYZE")
            is_xyz = kind.endswith(b"xyze")
            continue
        with suppress(ValueError):  # some writers leave EXPOSURE=0 or no number at all
            factors = [float(word) for word in value.split()[: 1 if name == b"EXPOSURE" else 3]]
            if len(factors) in (1, 3) and all(0 < factor < math.inf for factor in factors):
                with np.errstate(over="ignore"):
                    gain = np.clip(gain / factors, 1e-30, 1e30)
    return is_xyz, gain


def _blocks(content: bytes, at: int, rows: int, width: int, path: PathLike) -> Iterator[np.ndarray]:
    """Bytes as rows x 4 x width, a few rows at a time. Each row may be coded in its own way."""
    marker = bytes([2, 2, width >> 8, width & 255]) if width in _RUN_WIDTHS else None
    row, last = 0, np.zeros(4, np.uint8)
    try:
        while row < rows:
            if marker and content.startswith(marker, at):
                planes, at = _packed_rows(content, at, min(rows - row, BLOCK // width + 1), width, marker)
            elif marker and content[at] == content[at + 1] == 2 and content[at + 2] < 128 and at + 4 <= len(content):
                raise ValueError
            else:
                planes, at = _plain_row(content, at, width, last)
            row, last = row + len(planes), planes[-1, :, -1]
            yield planes
    except IndexError:
        raise FileError(path, "is truncated: its pixels end early") from None
    except ValueError:
        raise FileError(path, "is damaged: a run of pixels does not fit its row") from None


def _packed_rows(content: bytes, start: int, most: int, width: int, marker: bytes) -> tuple[np.ndarray, int]:
    """Rows whose channels are packets of runs and literals. Python finds the packets and NumPy expands them."""
    markers: list[int] = []
    packets: list[int] = []
    at, note, spans, steps = start, packets.append, _SPAN, _STEP
    while len(markers) < most and content.startswith(marker, at):
        markers.append(at)
        at, left = at + 4, 4 * width
        while left > 0:
            note(at)
            code = content[at]
            left -= spans[code]
            at += steps[code]
        if left:
            raise ValueError
    if at > len(content):
        raise IndexError
    data, heads = np.frombuffer(content, np.uint8, at - start, start), np.array(packets) - start
    runs = heads[data[heads] > 128]
    repeats = np.ones(len(data), np.intp)
    repeats[heads] = repeats[np.add.outer(markers, np.arange(4) - start)] = 0
    repeats[runs + 1] = data[runs] - 128
    return data.repeat(repeats).reshape(-1, 4, width), at


def _plain_row(content: bytes, at: int, width: int, last: np.ndarray) -> tuple[np.ndarray, int]:
    """A row of whole pixels. (1, 1, 1, n) repeats the one before n times; one straight after it, 256 n times."""
    quads = np.frombuffer(content, np.uint8, min(width, (len(content) - at) // 4) * 4, at).reshape(-1, 4)
    is_repeat = quads.view("<u4")[:, 0] & 0xFFFFFF == 0x010101
    if len(quads) == width and not is_repeat.any():
        return quads.T[None], at + 4 * width
    index = np.arange(len(quads))
    source = np.maximum.accumulate(np.where(is_repeat, -1, index))
    counts = np.where(is_repeat, quads[:, 3].astype(np.int64) << 8 * np.clip(index - source - 1, 0, 3), 1)
    ends = counts.cumsum()
    used = int(np.searchsorted(ends, width)) + 1
    if ends[used - 1] != width:  # an IndexError if the file ends first
        raise ValueError
    return np.vstack([quads, last])[source[:used].repeat(counts[:used])].T[None], at + 4 * used


def encode_radiance(rgb: np.ndarray) -> bytes:
    """Run-length coded RGBE. Each value is within 0.4% of its pixel's brightest channel."""
    values = np.clip(np.nan_to_num(rgb.astype(np.float32)), 0, 255 * _SCALE[255].astype(np.float32))
    peak = values.max(axis=2, keepdims=True)
    mantissa, exponent = np.frexp(peak)
    exponent += mantissa >= 255.5 / 256
    quads = np.dstack([np.rint(np.ldexp(values, 8 - exponent)), exponent + 128]) * (peak > 1e-32)
    header = f"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y {rgb.shape[0]} +X {rgb.shape[1]}\n"
    quads = quads.astype(np.uint8)
    if rgb.shape[1] not in _RUN_WIDTHS:
        return header.encode() + quads.tobytes()
    return header.encode() + b"".join(_pack(quads[rows]) for rows in row_blocks(quads))


def _pack(quads: np.ndarray) -> bytes:
    width = quads.shape[1]
    values = quads.transpose(0, 2, 1).ravel()
    index = np.arange(len(values))
    opens_line = index % width == 0
    changes = opens_line | (values != np.roll(values, 1))
    lengths = np.diff(index[changes], append=len(values))
    in_run = (lengths >= 4).repeat(lengths)
    opens_stretch = opens_line | (changes & (in_run | np.roll(in_run, 1)))
    is_head = (index - np.maximum.accumulate(index * opens_stretch)) % 127 == 0
    # Six slots for each value, of which few are kept: the row's marker, the packet's first byte, and the value.
    slots, kept = np.zeros((len(values), 6), np.uint8), np.zeros((len(values), 6), bool)
    slots[:: 4 * width, :4], kept[:: 4 * width, :4] = (2, 2, width >> 8, width & 255), True
    slots[is_head, 4], kept[:, 4] = np.diff(index[is_head], append=len(values)) + 128 * in_run[is_head], is_head
    slots[:, 5], kept[:, 5] = values, is_head | ~in_run
    return slots[kept].tobytes()
