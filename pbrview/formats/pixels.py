"""Limits and colour conversions that the picture formats share."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from pbrview.errors import FileError
from pbrview.formats.files import PathLike

MAX_SIDE = 1 << 17
MAX_PIXELS = 1 << 28  # a cross 16,384 wide has three quarters of this
MAX_FILE_BYTES = 1 << 32
BLOCK = 1 << 15  # pixels to convert at a time, so that temporary arrays stay in the processor's cache

REC709 = (0.64, 0.33, 0.30, 0.60, 0.15, 0.06, 0.3127, 0.3290)  # CIE x and y of red, green, blue and white


def rgb_to_xyz(chromaticities: tuple[float, ...]) -> np.ndarray:
    """The matrix that takes RGB with these primaries to CIE XYZ, and white to Y = 1."""
    x, y = np.reshape(chromaticities, (4, 2)).T
    xyz = np.array([x, y, 1 - x - y])
    return xyz[:, :3] * np.linalg.solve(xyz[:, :3], xyz[:, 3] / y[3])


# The inverse of rgb_to_xyz(REC709), written out so that importing this module does not start LAPACK.
XYZ_TO_RGB = np.array(
    [[3.2409699, -1.5373832, -0.4986108], [-0.9692436, 1.8759675, 0.0415551], [0.0556301, -0.2039770, 1.0569715]]
)


def srgb_to_linear(encoded: np.ndarray) -> np.ndarray:
    return np.where(encoded <= 0.04045, encoded / 12.92, ((np.maximum(encoded, 0) + 0.055) / 1.055) ** 2.4)


def linear_to_srgb(linear: np.ndarray) -> np.ndarray:
    return np.where(linear <= 0.0031308, linear * 12.92, 1.055 * np.maximum(linear, 0) ** (1 / 2.4) - 0.055)


def over_black(pixels: np.ndarray) -> np.ndarray:
    """uint8 with straight alpha, without it. Blended on encoded values, as browsers and picture viewers do."""
    if pixels.ndim == 2 or pixels.shape[2] != 4:
        return pixels
    return ((pixels[..., :3] * pixels[..., 3:].astype(np.uint16) + 127) // 255).astype(np.uint8)


def row_blocks(pixels: np.ndarray) -> Iterator[slice]:
    step = BLOCK // pixels.shape[1] + 1
    return (slice(row, row + step) for row in range(0, len(pixels), step))


def check_size(path: PathLike, width: int, height: int, count: int = 1) -> None:
    """Refuses `count` pictures of this size, before memory is taken for them."""
    if width < 1 or height < 1:
        raise FileError(path, f"has no pixels: its size is {width}x{height}")
    if max(width, height) > MAX_SIDE or width * height * count > MAX_PIXELS:
        limit = f"{MAX_PIXELS // count:,} pixels and {MAX_SIDE:,} on a side"
        raise FileError(path, f"is {width}x{height}, over the limit of {limit}")


@contextmanager
def enough_memory(path: PathLike) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise FileError(path, "is too large for the memory that is free") from None
