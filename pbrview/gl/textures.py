"""Textures from arrays."""

from collections.abc import Sequence

import moderngl
import numpy as np

from pbrview.errors import GLError
from pbrview.gl import raw
from pbrview.gl.device import Gpu

TABLE_WIDTH = 4096  # as in shaders/lib/table.glsl
_DTYPES = {"uint8": "f1", "uint16": "nu2", "uint32": "u4", "float16": "f2", "float32": "f4"}
_PIXEL_TYPES = {"uint8": raw.UNSIGNED_BYTE, "uint16": raw.UNSIGNED_SHORT, "float32": raw.FLOAT}


def texture(gpu: Gpu, pixels: np.ndarray) -> moderngl.Texture:
    """One level, linear and clamped. The first row is at v = 0."""
    height, width, channels = pixels.shape
    made = gpu.keep(
        gpu.ctx.texture((width, height), channels, np.ascontiguousarray(pixels), dtype=_DTYPES[pixels.dtype.name])
    )
    made.repeat_x = made.repeat_y = False
    made.filter = (moderngl.LINEAR, moderngl.LINEAR)
    return made


def mipmapped(gpu: Gpu, levels: Sequence[np.ndarray], internal_format: int) -> moderngl.Texture:
    """From levels made on the CPU, each height x width x 3 or 4."""
    made = gpu.keep(gpu.ctx.texture((1, 1), 4))
    made.use(gpu.ctx.default_texture_unit)
    for level, pixels in enumerate(levels):
        _upload(gpu, raw.TEXTURE_2D, level, internal_format, pixels)
    gpu.gl.TexParameteri(raw.TEXTURE_2D, raw.TEXTURE_MAX_LEVEL, len(levels) - 1)
    return made


def cube(gpu: Gpu, levels: Sequence[np.ndarray], half: bool = False) -> moderngl.TextureCube:
    """From float32 levels, each 6 x side x side x 3 or 4 and half the side of the one before."""
    made = gpu.keep(gpu.ctx.texture_cube((1, 1), 4))
    made.filter = (moderngl.LINEAR_MIPMAP_LINEAR, moderngl.LINEAR)
    made.use(gpu.ctx.default_texture_unit)
    for level, faces in enumerate(levels):
        for face, pixels in enumerate(faces):
            _upload(gpu, raw.CUBE_MAP_POSITIVE_X + face, level, raw.RGBA16F if half else raw.RGBA32F, pixels)
    gpu.gl.TexParameteri(raw.TEXTURE_CUBE_MAP, raw.TEXTURE_MAX_LEVEL, len(levels) - 1)
    return made


def _upload(gpu: Gpu, target: int, level: int, internal_format: int, pixels: np.ndarray) -> None:
    pixels = np.ascontiguousarray(pixels)
    height, width, channels = pixels.shape
    layout = (raw.RGBA if channels == 4 else raw.RGB, _PIXEL_TYPES[pixels.dtype.name])
    gpu.gl.PixelStorei(raw.UNPACK_ALIGNMENT, 1)
    gpu.gl.TexImage2D(target, level, internal_format, width, height, 0, *layout, pixels.ctypes.data)


def table_size(gpu: Gpu, count: int) -> tuple[int, int]:
    """The size of a texture that holds a list of `count` texels, row by row."""
    rows = max(-(-count // TABLE_WIDTH), 1)
    if rows > gpu.max_texture_size:
        raise GLError(f"the scene is too large for this driver: it needs a table of {count:,} entries")
    return min(max(count, 1), TABLE_WIDTH), rows


def table_rows(gpu: Gpu, entries: np.ndarray) -> np.ndarray:
    """A list of texels, n x channels, padded and folded into rows."""
    width, height = table_size(gpu, len(entries))
    rows = np.zeros((height * width, entries.shape[1]), entries.dtype)
    rows[: len(entries)] = entries
    return rows.reshape(height, width, -1)


def table(gpu: Gpu, entries: np.ndarray) -> moderngl.Texture:
    """A list of texels, n x channels, for shaders/lib/table.glsl."""
    made = texture(gpu, table_rows(gpu, entries))
    made.filter = (moderngl.NEAREST, moderngl.NEAREST)
    return made
