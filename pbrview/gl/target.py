"""Textures to draw into."""

from collections.abc import Sequence

import moderngl
import numpy as np

from pbrview.gl import raw
from pbrview.gl.device import Gpu
from pbrview.gl.state import set_state

Rect = tuple[int, int, int, int]  # x, y, width, height, from the first row
_ARRAY_TYPES = {"f1": np.uint8, "nu2": np.uint16, "u4": np.uint32, "f2": np.float16, "f4": np.float32}


def union(a: Rect, b: Rect) -> Rect:
    if not (all(a[2:]) and all(b[2:])):
        return a if all(a[2:]) else b
    x, y = min(a[0], b[0]), min(a[1], b[1])
    return x, y, max(a[0] + a[2], b[0] + b[2]) - x, max(a[1] + a[3], b[1] + b[3]) - y


def intersection(a: Rect, b: Rect) -> Rect:
    x, y = max(a[0], b[0]), max(a[1], b[1])
    return x, y, max(min(a[0] + a[2], b[0] + b[2]) - x, 0), max(min(a[1] + a[3], b[1] + b[3]) - y, 0)


def padded(rect: Rect, margin: int) -> Rect:
    return rect[0] - margin, rect[1] - margin, rect[2] + 2 * margin, rect[3] + 2 * margin


def rect_of(flags: np.ndarray, within: Rect) -> Rect:
    """Around the flagged pixels of an array that was read from a rectangle."""
    rows, columns = np.flatnonzero(flags.any(axis=1)).tolist(), np.flatnonzero(flags.any(axis=0)).tolist()
    if not rows:
        return 0, 0, 0, 0
    return within[0] + columns[0], within[1] + rows[0], columns[-1] - columns[0] + 1, rows[-1] - rows[0] + 1


def color_texture(
    gpu: Gpu, size: tuple[int, int], dtype: str, samples: int = 0, components: int = 4
) -> moderngl.Texture:
    texture = gpu.keep(gpu.ctx.texture(size, components, dtype=dtype, samples=samples))
    if not samples:
        texture.repeat_x = texture.repeat_y = False
    return texture


def depth_texture(gpu: Gpu, size: tuple[int, int], samples: int = 0) -> moderngl.Texture:
    texture = gpu.keep(gpu.ctx.depth_texture(size, samples=samples))
    if not samples:
        texture.compare_func = ""
    return texture


class RenderTarget:
    def __init__(self, gpu: Gpu, colors: Sequence[moderngl.Texture], depth: moderngl.Texture | None = None) -> None:
        self.gpu, self.colors, self.depth = gpu, list(colors), depth
        if depth and not colors:
            framebuffer = gpu.ctx.detect_framebuffer(gpu.gl.new_depth_framebuffer(depth))
            framebuffer.viewport = (0, 0, depth.width, depth.height)
        else:
            framebuffer = gpu.ctx.framebuffer(self.colors, depth)
        self.framebuffer = gpu.keep(framebuffer)
        self.framebuffer.extra = gpu
        self.size: tuple[int, int] = framebuffer.viewport[2:]

    @classmethod
    def plain(cls, gpu: Gpu, size: tuple[int, int], dtype: str) -> "RenderTarget":
        """One RGBA texture and no depth."""
        return cls(gpu, [color_texture(gpu, size, dtype)])

    @property
    def color(self) -> moderngl.Texture:
        return self.colors[0]

    def use(self, scissor: Rect | None = None, viewport: Rect | None = None) -> None:
        """Binds it, with no depth test, blending or culling."""
        gl = self.gpu.gl
        self.framebuffer.use()
        set_state(gl)
        if viewport:
            gl.Viewport(*viewport)
        gl.switch(raw.SCISSOR_TEST, scissor)
        if scissor:
            gl.Scissor(*scissor)

    def clear(self, color: Sequence[float] | None = (0, 0, 0, 0), depth: float | None = 1.0) -> None:
        """Within the scissor rectangle. The target must be bound. Integers are cleared to 0."""
        if color is not None:
            for index, texture in enumerate(self.colors):
                if texture.dtype == "u4":
                    self.gpu.gl.clear_unsigned(index)
                else:
                    self.gpu.gl.clear(raw.COLOR, index, *color)
        if self.depth and depth is not None:
            self.gpu.gl.clear(raw.DEPTH, 0, depth)

    def copy_from(self, source: "RenderTarget", rect: Rect) -> None:
        """The first colour, to the same pixels. It binds this target."""
        gl, corners = self.gpu.gl, (*rect[:2], rect[0] + rect[2], rect[1] + rect[3])
        self.use()
        gl.BindFramebuffer(raw.READ_FRAMEBUFFER, source.framebuffer.glo)
        gl.BlitFramebuffer(*corners, *corners, raw.COLOR_BUFFER_BIT, moderngl.NEAREST)
        gl.BindFramebuffer(raw.READ_FRAMEBUFFER, self.framebuffer.glo)

    def read(self, index: int = 0, rect: Rect | None = None, flipped: bool = False) -> np.ndarray:
        """Height x width x components, in the texture's own type, and its order of rows unless `flipped`."""
        texture, rect = self.colors[index], rect or (0, 0, *self.size)
        pixels = np.empty((rect[3], rect[2], texture.components), _ARRAY_TYPES[texture.dtype])
        self.gpu.gl.Finish()  # unlike moderngl's read, it lets other threads run while it waits
        if by_driver := flipped and "GL_MESA_pack_invert" in self.gpu.ctx.extensions:  # saves a copy
            self.gpu.gl.PixelStorei(raw.PACK_INVERT, 1)
        self.framebuffer.read_into(pixels, rect, texture.components, index, dtype=texture.dtype)
        if by_driver:
            self.gpu.gl.PixelStorei(raw.PACK_INVERT, 0)
        return pixels[::-1] if flipped and not by_driver else pixels
