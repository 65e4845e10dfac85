"""Peels the nearest transparent layers at each pixel's centre into a table. See shaders/transparency/layers.glsl."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import moderngl
import numpy as np

from pbrview.gl import raw
from pbrview.gl.query import Query
from pbrview.gl.state import ADD, LEAST, set_state
from pbrview.gl.target import Rect, RenderTarget, color_texture, depth_texture, rect_of
from pbrview.rendering.draw import MeshProgram, draw
from pbrview.rendering.render_pass import FrameState
from pbrview.rendering.resources.batches import Batch
from pbrview.rendering.resources.materials import NEARLY_OPAQUE

BLENDED_LAYERS, BLENDED_PAGES = 8, 4  # two pages of layers, and two of buckets
KEYS = 2_060_000
_EMPTY = 2.0**127  # the word after the last key's
_MOST_QUERIED = 64  # batches that are asked one by one whether they reach the next layer
_PEEL = MeshProgram.of("transparency/peel.frag", {}, coverage_only=True)
_BUCKETS = MeshProgram.of("transparency/buckets.frag", {}, coverage_only=True)


@dataclass(frozen=True)
class Layer:
    batches: list[Batch]  # that can have a part in it
    rect: Rect
    condition: Query | None = None  # where only the GPU knows whether the layer exists

    def if_present(self) -> AbstractContextManager[Any]:
        return self.condition.if_any() if self.condition else nullcontext()


class Layers:
    """Where waiting is cheap it peels as many layers as there are. Elsewhere the GPU skips the passes of the rest."""

    def __init__(self, frame: FrameState) -> None:
        self.gpu, self._scene, self._samples = frame.target.gpu, frame.target, frame.samples
        self._table = RenderTarget.plain(self.gpu, (1, 1), "f4")
        self._rect, self._pages, self._has_depth = (0, 0, 0, 0), 0, False

    @cached_property
    def _peeled(self) -> list[RenderTarget]:
        gpu, size = self.gpu, self._scene.size
        depth = depth_texture(gpu, size) if self._samples else self._scene.depth
        return [RenderTarget(gpu, [color_texture(gpu, size, "f4", components=1)], depth) for _ in range(2)]

    @cached_property
    def _buckets(self) -> RenderTarget:
        sums = [color_texture(self.gpu, self._scene.size, "f2") for _ in range(2)]
        return RenderTarget(self.gpu, sums, self._peeled[0].depth)

    @property
    def inputs(self) -> dict[str, Any]:
        return {"u_layers": self._table.color, "u_page_rect": self._rect}

    def begin(self, rect: Rect, pages: int) -> None:
        """The scene's depth must be that of the opaque surfaces."""
        self._rect, self._pages, self._has_depth = rect, pages, not self._samples

    def _resolve_depth(self) -> None:
        self._peeled[0].use(scissor=self._rect)
        set_state(self.gpu.gl, depth=raw.ALWAYS, write_color=False)
        self.gpu.fill("transparency/furthest.frag", {"SAMPLES": self._samples}, u_depths=self._scene.depth)
        self._has_depth = True

    def peel(self, batches: list[Batch], most: int, page: int, uniforms: dict[str, Any], store: bool) -> list[Layer]:
        """The nearest first. Unless `store` is set, a layer that is known to be the only one stays out of the table."""
        gpu, layers, is_glass = self.gpu, [], batches[0].material.is_glass
        layer, fragments = Layer(batches, self._rect), 0
        if not store and len(batches) == batches[0].instances == 1 and batches[0].geometry.is_planar:
            return [layer]
        if not self._has_depth:
            self._resolve_depth()
        uniforms = uniforms | {"u_coverage_range": (0.0, 1.0 if is_glass else NEARLY_OPAQUE)}
        for index in range(most):
            target = self._peeled[index % 2]
            inputs = uniforms | {"u_last_layer": self._peeled[1 - index % 2].color, "u_is_first": index == 0}
            with layer.if_present():
                target.use(scissor=layer.rect)
                target.clear((_EMPTY,) * 4, depth=None)
                set_state(gpu.gl, depth=raw.LEQUAL, write_depth=False, blend=LEAST)
                if gpu.profile.cheap_waits:
                    layer, fragments = self._peel_and_count(target, layer, inputs)
                else:
                    with (query := gpu.query(page * 4 + index)).counting():
                        draw(gpu, batches, _PEEL, inputs)
                    layer, fragments = Layer(batches, self._rect, query), 1
            if index == 0 and (fragments or store):
                self._clear_pages(page, most // 4)
            if layer.batches and (index or fragments or store):
                with layer.if_present():
                    self._store(target.color, layer.rect, page + index // 4, index % 4)
            if index == 0:  # it also takes the fragments that cover no pixel's centre
                layers.append(Layer(batches, self._rect))
            elif layer.batches:
                layers.append(layer)
            if not fragments:
                break
        return layers

    def _peel_and_count(self, target: RenderTarget, last: Layer, inputs: dict[str, Any]) -> tuple[Layer, int]:
        """The layer, and how many fragments are behind it."""
        gpu, groups = self.gpu, list(_groups(last.batches))
        for index, group in enumerate(groups):
            with gpu.query(index).counting():
                draw(gpu, group, _PEEL, inputs)
        covered = target.read(rect=last.rect)[..., 0] < _EMPTY
        counts = [gpu.query(index).samples() for index in range(len(groups))]
        batches = [batch for group, count in zip(groups, counts, strict=True) if count for batch in group]
        return Layer(batches, rect_of(covered, last.rect)), sum(counts) - int(np.count_nonzero(covered))

    def fill_buckets(self, last: Layer, uniforms: dict[str, Any]) -> None:
        """For the blended surfaces behind the last layer."""
        gpu = self.gpu
        with last.if_present():
            self._buckets.use(scissor=last.rect)
            self._buckets.clear(depth=None)
            set_state(gpu.gl, depth=raw.LEQUAL, write_depth=False, blend=ADD)
            draw(gpu, last.batches, _BUCKETS, uniforms | self.inputs)
            for index, sums in enumerate(self._buckets.colors):
                self._store(sums, last.rect, BLENDED_LAYERS // 4 + index)

    def _page_corner(self, page: int) -> tuple[int, int]:
        return page % 2 * self._rect[2], page // 2 * self._rect[3]

    def _clear_pages(self, first: int, count: int) -> None:
        """Both are even."""
        width, height = self._page_corner(self._pages + 1)
        size = np.maximum(-(np.array([-2 * width, -height]) // 128) * 128, self._table.size)  # it seldom grows
        if (size != self._table.size).any():
            self._table = RenderTarget.plain(self.gpu, tuple(size.tolist()), "f4")
        self._table.use(scissor=(*self._page_corner(first), 2 * width, count // 2 * self._rect[3]))
        self._table.clear((_EMPTY,) * 4)

    def _store(self, source: moderngl.Texture, rect: Rect, page: int, channel: int | None = None) -> None:
        x, y = np.subtract(self._rect[:2], self._page_corner(page)).tolist()
        self._table.use(scissor=(rect[0] - x, rect[1] - y, *rect[2:]))
        self.gpu.gl.ColorMask(*(channel in (None, index) for index in range(4)))
        self.gpu.fill("transparency/store.frag", u_source=source, u_shift=(x, y), u_is_layer=channel is not None)


def _groups(batches: list[Batch]) -> Iterator[list[Batch]]:
    size = -(-len(batches) // _MOST_QUERIED)
    return (batches[first : first + size] for first in range(0, len(batches), size))
