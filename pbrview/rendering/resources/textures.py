"""A material's images as GL textures, with their samplers."""

from dataclasses import replace
from typing import NamedTuple

import moderngl
import numpy as np

from pbrview.gl import raw, textures
from pbrview.gl.device import Gpu
from pbrview.scene.resample import mip_chain, with_normal_spread
from pbrview.scene.texture import Image, Texture

_MIN_FILTERS = {
    ("nearest", None): moderngl.NEAREST,
    ("linear", None): moderngl.LINEAR,
    ("nearest", "nearest"): moderngl.NEAREST_MIPMAP_NEAREST,
    ("linear", "nearest"): moderngl.LINEAR_MIPMAP_NEAREST,
    ("nearest", "linear"): moderngl.NEAREST_MIPMAP_LINEAR,
    ("linear", "linear"): moderngl.LINEAR_MIPMAP_LINEAR,
}


class Summary(NamedTuple):
    """What an uploaded image keeps in `extra`."""

    size: tuple[int, int]
    alphas: tuple[float, float]  # the least and the most


def upload_levels(gpu: Gpu, pixels: np.ndarray, kind: str) -> moderngl.Texture:
    """`kind` is color, normal or data. An image over the driver's limit starts at the first mip level that fits."""
    srgb = kind == "color"
    if pixels.dtype == np.uint16 and srgb:  # GL decodes sRGB from eight bits only
        pixels = ((pixels.astype(np.uint32) + 128) // 257).astype(np.uint8)
    internal_format = raw.SRGB8_ALPHA8 if srgb else raw.RGBA16 if pixels.dtype == np.uint16 else raw.RGBA8
    levels = with_normal_spread(mip_chain(pixels[..., :3], srgb)) if kind == "normal" else mip_chain(pixels, srgb)
    levels = [level for level in levels if max(level.shape[:2]) <= gpu.max_texture_size]
    texture = textures.mipmapped(gpu, levels, internal_format)
    alpha = np.ascontiguousarray(pixels[..., 3]) if srgb and pixels.shape[2] == 4 else np.array(255)
    texture.extra = Summary((levels[0].shape[1], levels[0].shape[0]), (alpha.min() / 255, alpha.max() / 255))
    return texture


def sampler_for(gpu: Gpu, texture: Texture, anisotropy: int | None) -> int:
    """With no `anisotropy` the driver's profile decides."""
    mip_filter = texture.mip_filter
    anisotropy = anisotropy or gpu.profile.anisotropy
    # Anisotropic filtering would blur a texture that asks for hard texels.
    smooth = mip_filter is not None and texture.min_filter == texture.mag_filter == "linear"
    filters = _MIN_FILTERS[texture.min_filter, mip_filter], _MIN_FILTERS[texture.mag_filter, None]
    return gpu.sampler(*filters, texture.wrap, anisotropy if smooth else 1)


class _Packed(Image):
    """Occlusion in the free red channel of a metallic-roughness image. Equal for equal sources."""

    def __init__(self, occlusion: Image, metallic_roughness: Image) -> None:
        super().__init__(metallic_roughness.size, self._pack, metallic_roughness.name)
        self._sources = (occlusion, metallic_roughness)

    def _pack(self) -> np.ndarray:
        red, pixels = self._sources[0].pixels()[..., 0], self._sources[1].pixels()
        if red.shape != pixels.shape[:2]:  # one could not be decoded, and a single texel stands for it
            pixels = np.broadcast_to(pixels, (*self.size[::-1], pixels.shape[2]))
        pixels = pixels if pixels.flags.writeable else pixels.copy()
        pixels[..., 0] = (
            red if red.dtype == pixels.dtype else red * (np.iinfo(pixels.dtype).max / np.iinfo(red.dtype).max)
        )
        return pixels

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Packed) and self._sources == other._sources

    def __hash__(self) -> int:
        return hash(self._sources)


def with_packed_occlusion(textures: dict[str, Texture]) -> dict[str, Texture]:
    """Where the two differ only in their pixels, one fetch then serves occlusion, roughness and metallic."""
    occlusion, other = textures.get("occlusion_texture"), textures.get("metallic_roughness_texture")
    if not occlusion or not other or occlusion == other or occlusion.image.size != other.image.size:
        return textures
    if replace(occlusion, image=other.image) != other:
        return textures
    packed = replace(other, image=_Packed(occlusion.image, other.image))
    return textures | {"occlusion_texture": packed, "metallic_roughness_texture": packed}
