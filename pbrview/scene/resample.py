"""Downsampling and mipmaps, with a box filter that weighs each texel by its exact area."""

from functools import cache
from itertools import pairwise

import numpy as np

_BAND_TEXELS = 1 << 15


def shrink_axis(pixels: np.ndarray, axis: int, length: int, weights: np.ndarray | None = None) -> np.ndarray:
    """float32, with `length` entries along `axis`. `weights` are the areas of the entries that it has now."""
    old = pixels.shape[axis]
    if length >= old:
        return pixels
    edges = np.arange(length + 1) * (old / length)
    taps = np.floor(edges[:-1]).astype(np.intp)[:, None] + np.arange(-(-old // length) + (old % length > 0))
    overlap = np.clip(np.minimum(taps + 1, edges[1:, None]) - np.maximum(taps, edges[:-1, None]), 0, None)
    taps = np.minimum(taps, old - 1)
    overlap *= 1 if weights is None else weights[taps]
    shares = (overlap / overlap.sum(axis=1, keepdims=True)).astype(np.float32)
    shape = [length if i == axis else 1 for i in range(pixels.ndim)]
    total = np.take(pixels, taps[:, 0], axis) * shares[:, 0].reshape(shape)
    for tap, share in zip(taps.T[1:], shares.T[1:], strict=True):
        total += np.take(pixels, tap, axis) * share.reshape(shape)
    return total


def shrink_panorama(pixels: np.ndarray, width: int) -> np.ndarray:
    """With at most `width` texels around the horizon, and the same energy."""
    if pixels.ndim == 4:
        return shrink_axis(shrink_axis(pixels, 1, width // 4), 2, width // 4)
    row_areas = np.sin((np.arange(len(pixels)) + 0.5) * np.pi / len(pixels))
    return shrink_axis(shrink_axis(pixels, 0, width // 2, row_areas), 1, width)


def mip_chain(pixels: np.ndarray, srgb: bool) -> list[np.ndarray]:
    """An image of integers and its halvings down to one texel. sRGB colour is averaged in linear light."""
    levels = [pixels]
    while max((finer := levels[-1]).shape[:2]) > 1:
        quick = finer.dtype == np.uint8 and finer.shape[0] % 2 == finer.shape[1] % 2 == 0
        levels.append(_halve_bytes(finer, srgb) if quick else _halve(finer, srgb))
    return levels


def with_normal_spread(levels: list[np.ndarray]) -> list[np.ndarray]:
    """A normal map's RGB levels. All but the first get an alpha: 1 less the deviation of the normals in each texel.

    As Toksvig 2005, "Mipmapping Normal Maps", but from x and y, since the lengths in a compressed image are noise.
    """
    white, result, variance = np.iinfo(levels[0].dtype).max, levels[:1], None
    for finer, level in pairwise(levels):
        height, width = level.shape[:2]
        ends = finer[: 2 * height : 2, : 2 * width : 2], finer[1::2, 1::2] if min(finer.shape[:2]) > 1 else level
        x, y = (np.subtract(ends[0][..., i], ends[1][..., i], dtype=np.float32) for i in (0, 1))
        own = x * x + y * y
        variance = own if variance is None else own + shrink_axis(shrink_axis(variance, 0, height), 1, width)
        result.append(np.dstack([level, (white - np.sqrt(variance).clip(0, white) + 0.5).astype(level.dtype)]))
    return result


@cache
def _srgb_tables() -> tuple[np.ndarray, np.ndarray]:
    """From a byte to linear light in 14 bits, and from a sum of four of those back to a byte."""
    encoded = np.arange(511) / 510  # every byte, and the boundaries between them
    linear = np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4) * 16383
    return np.rint(linear[::2]).astype(np.uint16), np.searchsorted(4 * linear[1::2], np.arange(65536)).astype(np.uint8)


def _halve(pixels: np.ndarray, srgb: bool) -> np.ndarray:
    to_linear, to_byte = _srgb_tables()
    values = pixels.astype(np.uint16)
    if srgb:
        values[..., :3] = to_linear[pixels[..., :3]] * 4
    for axis in (0, 1):
        values = shrink_axis(values, axis, max(pixels.shape[axis] // 2, 1))
    values = np.rint(values).astype(np.uint16)
    if srgb:
        values[..., :3] = to_byte[values[..., :3]]
    return values.astype(pixels.dtype)


def _halve_bytes(pixels: np.ndarray, srgb: bool) -> np.ndarray:
    """In bands that stay in the processor's cache."""
    to_linear, to_byte = _srgb_tables()
    height, width, channels = pixels.shape
    half = np.empty((height // 2, width // 2, channels), np.uint8)
    rows = max(_BAND_TEXELS // width // 2, 1)
    for first in range(0, len(half), rows):
        band, out = pixels[2 * first : 2 * (first + rows)], half[first : first + rows]
        if srgb:
            to_byte.take(_sum_blocks(to_linear.take(band)), out=out, mode="clip")
            if channels == 4 and band[..., 3].min() < 255:
                out[..., 3:] = (_sum_blocks(band[..., 3:]) + 2) >> 2
        else:
            out[:] = (_sum_blocks(band) + 2) >> 2
    return half


def _sum_blocks(band: np.ndarray) -> np.ndarray:
    rows = np.add(band[::2], band[1::2], dtype=np.uint16)
    if band.shape[2] == 4:  # four channels add as one 64-bit number, since none overflows
        packed = rows.view(np.uint64)
        return (packed[:, ::2] + packed[:, 1::2]).view(np.uint16)
    return rows[:, ::2] + rows[:, 1::2]
