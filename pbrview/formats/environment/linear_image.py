"""An environment's picture file as finite, linear Rec. 709 radiance, whatever its projection."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pbrview.formats.exr import is_layered, read_layered
from pbrview.formats.files import read_file
from pbrview.formats.pictures import decode_picture, to_linear
from pbrview.formats.pixels import MAX_FILE_BYTES, REC709, XYZ_TO_RGB, rgb_to_xyz, row_blocks

MAX_RADIANCE = 1e18  # far above the sun in any unit, and low enough to be squared in float32

# XYZ to the cone responses of the Bradford chromatic adaptation (Lam 1985).
_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])


@dataclass(frozen=True)
class LinearImage:
    pixels: np.ndarray  # float32, height x width x 3, linear Rec. 709, finite and not negative
    digest: bytes  # of the file
    attributes: dict[str, Any] = field(default_factory=dict)  # of an OpenEXR file


def read_linear_image(path: Path, count: int = 1) -> LinearImage:
    content = read_file(path, MAX_FILE_BYTES)
    digest, attributes = hashlib.sha256(content).digest(), {}
    if is_layered(content):
        del content  # OpenImageIO reads the file itself
        layer = read_layered(path, alpha=False, count=count)
        pixels, attributes = layer.pixels, layer.attributes
    else:
        pixels = decode_picture(content, path, count)
    pixels = _linear_rgb(pixels)
    _repair(pixels)
    if (matrix := _to_rec709(attributes.get("chromaticities"))) is not None:
        for rows in row_blocks(pixels):
            pixels[rows] = np.clip(pixels[rows] @ matrix.T, 0, MAX_RADIANCE)
    return LinearImage(pixels, digest, attributes)


def _linear_rgb(pixels: np.ndarray) -> np.ndarray:
    """Alpha is dropped: an environment has nothing behind it."""
    pixels = np.atleast_3d(pixels)[..., :3]
    if pixels.dtype == np.float32 and pixels.shape[2] == 3:
        return pixels
    rgb = np.empty((*pixels.shape[:2], 3), np.float32)
    for rows in row_blocks(pixels):
        rgb[rows] = to_linear(pixels[rows]) if pixels.dtype in (np.uint8, np.uint16) else pixels[rows]
    return rgb


def _repair(pixels: np.ndarray) -> None:
    """Negative values become 0. NaN takes the mean of its finite neighbours, and Inf the largest.

    So a stray texel vanishes, while a sun that overflowed float16 becomes as bright as its rim.
    """
    if pixels.min() >= 0 and pixels.max() <= MAX_RADIANCE:  # false if there is a NaN
        return
    rim = 0.0
    for rows in row_blocks(pixels):
        block = pixels[rows]
        y, x, channel = np.nonzero(np.isnan(block) | (block == np.inf))
        if len(y):
            dy, dx = np.mgrid[-1:2, -1:2].reshape(2, 9, 1)
            near = pixels[np.clip(rows.start + y + dy, 0, len(pixels) - 1), (x + dx) % pixels.shape[1], channel]
            is_finite = np.isfinite(near)
            near, found = np.clip(np.where(is_finite, near, 0), 0, MAX_RADIANCE), is_finite.sum(axis=0)
            overflowed, largest = block[y, x, channel] == np.inf, near.max(axis=0)
            rim = max(rim, largest[overflowed].max(initial=0))
            mean = near.sum(axis=0) / np.maximum(found, 1)
            block[y, x, channel] = np.where(overflowed, np.where(found, largest, np.inf), mean)
    for rows in row_blocks(pixels):
        block = pixels[rows]
        block[block == np.inf] = rim
        np.clip(block, 0, MAX_RADIANCE, out=block)


def _to_rec709(chromaticities: Any) -> np.ndarray | None:
    """The matrix from a file's own primaries, such as those of ACES. None if they are Rec. 709's, or nonsense."""
    try:
        if chromaticities is None or np.allclose(chromaticities, REC709, atol=1e-3):
            return None
        with np.errstate(all="ignore"):
            to_xyz = rgb_to_xyz(chromaticities)
            if not np.allclose(to_xyz, np.eye(3), atol=1e-3):  # CIE XYZ itself has no white to adapt from
                gains = (_BRADFORD @ rgb_to_xyz(REC709).sum(axis=1)) / (_BRADFORD @ to_xyz.sum(axis=1))
                to_xyz = np.linalg.solve(_BRADFORD, gains[:, None] * _BRADFORD @ to_xyz)
            matrix = XYZ_TO_RGB @ to_xyz
    except (TypeError, ValueError):  # LinAlgError is a ValueError
        return None
    return matrix if np.abs(matrix).max() < 100 else None
