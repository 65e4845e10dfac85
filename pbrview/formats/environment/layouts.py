"""Converts cube crosses, cube strips and OpenEXR's environment maps to an equirectangular map or an OpenGL cube."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from pbrview.errors import FileError
from pbrview.formats.environment.linear_image import LinearImage
from pbrview.formats.exr import OPENGL_CUBE
from pbrview.formats.pixels import check_size, row_blocks

# By columns and rows: the column and row of the faces px, nx, py, ny, pz and nz.
_GRIDS = {
    (4, 3): [(2, 1), (0, 1), (1, 0), (1, 2), (1, 1), (3, 1)],
    (3, 4): [(2, 1), (0, 1), (1, 0), (1, 2), (1, 1), (1, 3)],
    (6, 1): [(face, 0) for face in range(6)],
    (1, 6): [(0, face) for face in range(6)],
}


def unfold(image: LinearImage, path: Path) -> np.ndarray:
    """The header decides the layout if it can, and otherwise the proportions do."""
    pixels, declared = image.pixels, image.attributes.get("textureformat")
    height, width = pixels.shape[:2]
    if declared == "LatLong Environment":
        return _from_exr_lat_long(pixels)
    if declared == "CubeFace Environment":
        if height != 6 * width:
            raise FileError(path, f"is an OpenEXR cube map of {width}x{height}, but must be six times as high as wide")
        return _from_exr_cube(pixels.reshape(6, width, width, 3))
    if height == 6 * width and all(image.attributes.get(name) == value for name, value in OPENGL_CUBE.items()):
        return pixels.reshape(6, width, width, 3)
    for (columns, rows), cells in _GRIDS.items():
        if width * rows == height * columns:
            side = width // columns
            faces = [pixels[y * side : (y + 1) * side, x * side : (x + 1) * side] for x, y in cells]
            if (columns, rows) == (3, 4):
                faces[5] = faces[5][::-1, ::-1]  # folded under the floor, the back is upside down
            return join_faces((path, face) for face in faces)
    return pixels


def join_faces(faces: Iterable[tuple[Path, np.ndarray]]) -> np.ndarray:
    """A cube from px, nx, py, ny, pz and nz.

    Such pictures show the world from inside, with px to the right of pz, so their axes are left-handed. Reversing
    X, as three.js does, keeps them from being seen in a mirror.
    """
    cube: np.ndarray = np.empty(0, np.float32)
    for index, (path, face) in zip((1, 0, 2, 3, 4, 5), faces, strict=True):
        height, width = face.shape[:2]
        if width != height:
            raise FileError(path, f"is {width}x{height}, but a cube's face must be square")
        if not cube.size:
            check_size(path, width, height, 6)
            cube = np.empty((6, *face.shape), np.float32)
        if width != cube.shape[1]:
            raise FileError(path, f"is {width} pixels wide, but the cube's first face is {cube.shape[1]}")
        cube[index] = face[:, ::-1]
    return cube


def _from_exr_lat_long(pixels: np.ndarray) -> np.ndarray:
    """OpenEXR has +Z in the middle, where we have +X, and its outermost pixels lie on the poles and the seam."""
    height, width = pixels.shape[:2]
    return _resample(pixels, _centres(height), (_centres(width) - 0.25) % 1, np.empty_like(pixels))


def _from_exr_cube(faces: np.ndarray) -> np.ndarray:
    """OpenEXR's faces are mirror images of OpenGL's, and their outermost pixels lie on the cube's edges."""
    along = _centres(faces.shape[1])
    for index, face in enumerate(faces):
        v, u = (1 - along, along) if index in (2, 3) else (along, 1 - along)
        _resample(face.copy(), v, u, face)
    return faces


def _centres(count: int) -> np.ndarray:
    return (np.arange(count) + 0.5) / count


def _resample(source: np.ndarray, v: np.ndarray, u: np.ndarray, out: np.ndarray) -> np.ndarray:
    """Bilinear. `v` and `u` are 0 at the centre of the first pixel and 1 at that of the last."""
    (top, bottom, down), (left, right, across) = _taps(v, source.shape[0]), _taps(u, source.shape[1])
    for rows in row_blocks(out):
        weight = down[rows, None]
        band = source[top[rows]] * (1 - weight) + source[bottom[rows]] * weight
        out[rows] = band.take(left, axis=1) * (1 - across) + band.take(right, axis=1) * across
    return out


def _taps(positions: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    fraction, whole = np.modf(positions * (count - 1))
    first = whole.astype(np.intp)
    return first, np.minimum(first + 1, count - 1), fraction.astype(np.float32)[:, None]
