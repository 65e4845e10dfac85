"""A texture atlas: copies of the materials' textures in one, since a ray may hit any of them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import moderngl
import numpy as np

from pbrview.gl.device import Gpu
from pbrview.gl.target import Rect, RenderTarget
from pbrview.scene.texture import Texture

WHITE: Rect = (1, 1, 1, 1)  # the slot that stands for no texture


class Source(NamedTuple):
    uploaded: moderngl.Texture
    size: tuple[int, int]
    wrap: tuple[str, str]


class Atlas:
    """Each slot has a border of one texel, for bilinear filtering. Texels are linear, in 16 bits."""

    def __init__(self, gpu: Gpu, sources: Iterable[Source], longest_slot: int, side: int) -> None:
        sources, side = list(sources), min(side, gpu.max_texture_size)
        while not (slots := _shelved([_shrunk(source.size, longest_slot) for source in sources], side)):
            longest_slot //= 2
            side *= 1 if longest_slot else 2
        self.slots = dict(zip(sources, slots[1:], strict=True))
        size = [max(slot[axis] + slot[axis + 2] for slot in slots) + 1 for axis in (0, 1)]
        self.target = RenderTarget.plain(gpu, (size[0], size[1]), "nu2")
        self.target.color.filter = (moderngl.LINEAR, moderngl.LINEAR)
        self.target.use(scissor=(0, 0, 3, 3))
        self.target.clear((1, 1, 1, 1))
        for (image, _, wrap), (x, y, width, height) in self.slots.items():
            self.target.use(viewport=(x - 1, y - 1, width + 2, height + 2))
            source = (image, gpu.sampler(moderngl.LINEAR_MIPMAP_NEAREST, moderngl.LINEAR, wrap))
            gpu.fill("ray_tracing/atlas.frag", u_source=source, u_slot=(x, y, width, height))
        self._read: dict[Source, np.ndarray] = {}

    def sample(self, source: Source, texture: Texture, uvs: np.ndarray) -> np.ndarray:
        """The nearest texels: n x 4."""
        if source not in self._read:
            self._read[source] = self.target.read(rect=self.slots[source])
        pixels, matrix, places = self._read[source], texture._uv_matrix().astype(np.float32), []
        for row, wrap, side in zip(matrix, texture.wrap, pixels.shape[1::-1], strict=True):
            along = np.nan_to_num(uvs[:, 0] * row[0] + uvs[:, 1] * row[1] + row[2])
            if wrap != "clamp":
                along = along - np.floor(along) if wrap == "repeat" else 1 - np.abs(along % 2 - 1)
            places.append((along * side).clip(0, side - 1).astype(np.intp))
        return pixels.reshape(-1, 4).take(places[1] * pixels.shape[1] + places[0], axis=0) / np.float32(65535)


def _shrunk(size: tuple[int, int], longest: int) -> tuple[int, int]:
    """The size of the first mip level that fits."""
    level = ((max(size) - 1) // max(longest, 1)).bit_length()
    return max(size[0] >> level, 1), max(size[1] >> level, 1)


def _shelved(sizes: Sequence[tuple[int, int]], side: int) -> list[Rect] | None:
    """WHITE and a slot for each size, packed in rows from the tallest on; None if they do not fit."""
    slots, x, y, row_height = [WHITE] * (len(sizes) + 1), 3, 0, 3
    for index in sorted(range(len(sizes)), key=lambda index: -sizes[index][1]):
        width, height = sizes[index]
        if x + width + 2 > side:
            x, y, row_height = 0, y + row_height, 0
        slots[index + 1] = (x + 1, y + 1, width, height)
        x, row_height = x + width + 2, max(row_height, height + 2)
        if max(x, y + row_height) > side:
            return None
    return slots
