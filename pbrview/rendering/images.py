"""A material's images as GL textures, with their samplers."""

import moderngl
import numpy as np

from pbrview.gl import raw, textures
from pbrview.gl.device import Gpu
from pbrview.scene.resample import mip_chain
from pbrview.scene.texture import Image, Texture

_MIN_FILTERS = {
    ("nearest", None): moderngl.NEAREST,
    ("linear", None): moderngl.LINEAR,
    ("nearest", "nearest"): moderngl.NEAREST_MIPMAP_NEAREST,
    ("linear", "nearest"): moderngl.LINEAR_MIPMAP_NEAREST,
    ("nearest", "linear"): moderngl.NEAREST_MIPMAP_LINEAR,
    ("linear", "linear"): moderngl.LINEAR_MIPMAP_LINEAR,
}


def upload_image(gpu: Gpu, image: Image, srgb: bool) -> moderngl.Texture:
    """An image over the driver's limit starts at the first mip level that fits."""
    pixels = image.pixels()
    if pixels.dtype == np.uint16 and srgb:  # GL decodes sRGB from eight bits only
        pixels = ((pixels.astype(np.uint32) + 128) // 257).astype(np.uint8)
    internal_format = raw.SRGB8_ALPHA8 if srgb else raw.RGBA16 if pixels.dtype == np.uint16 else raw.RGBA8
    levels = [level for level in mip_chain(pixels, srgb) if max(level.shape[:2]) <= gpu.max_texture_size]
    return textures.mipmapped(gpu, levels, internal_format)


def sampler_for(gpu: Gpu, texture: Texture, anisotropy: int) -> int:
    min_filter = _MIN_FILTERS[texture.min_filter, texture.mip_filter]
    mag_filter = _MIN_FILTERS[texture.mag_filter, None]
    # Anisotropic filtering would blur a texture that asks for hard texels.
    smooth = texture.mip_filter is not None and texture.min_filter == texture.mag_filter == "linear"
    return gpu.sampler(min_filter, mag_filter, texture.wrap, anisotropy if smooth else 1)
