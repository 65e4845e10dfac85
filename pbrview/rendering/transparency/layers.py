"""Peels the nearest transparent layers at each pixel's centre into a table. See shaders/transparency/layers.glsl."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import moderngl
import numpy as np

from pbrview.gl import raw, textures
from pbrview.gl.query import Query
from pbrview.gl.state import ADD, LEAST, set_state
from pbrview.gl.target import Rect, RenderTarget, color_texture, depth_texture, intersection, padded, rect_of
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
        self._rect, self._has_depth = (0, 0, 0, 0), False

    @cached_property
    def _even(self) -> RenderTarget:
        depth = depth_texture(self.gpu, self._scene.size) if self._samples else self._scene.depth
        return RenderTarget(self.gpu, [color_texture(self.gpu, self._scene.size, "f4", components=2)], depth)

    @cached_property
    def _odd(self) -> RenderTarget:
        return RenderTarget(self.gpu, [color_texture(self.gpu, self._scene.size, "f4", components=2)], self._even.depth)

    @cached_property
    def _no_layer(self) -> moderngl.Texture:
        """What the first peel reads in place of a layer. llvmpipe takes it for the same kind of texture."""
        sides = [3 - (side.bit_count() == 1) for side in self._scene.size]
        return textures.texture(self.gpu, np.zeros((sides[1], sides[0], 2), np.float32))

    @cached_property
    def _buckets(self) -> RenderTarget:
        sums = [color_texture(self.gpu, self._scene.size, "f2") for _ in range(2)]
        return RenderTarget(self.gpu, sums, self._even.depth)

    @property
    def inputs(self) -> dict[str, Any]:
        return {"u_layers": self._table.color, "u_page_rect": self._rect}

    def begin(self, rect: Rect) -> None:
        """The scene's depth must be that of the opaque surfaces."""
        self._rect, self._has_depth = rect, not self._samples

    def _resolve_depth(self) -> None:
        self._even.use(scissor=self._rect)
        set_state(self.gpu.gl, depth=raw.ALWAYS, write_color=False)
        self.gpu.fill("transparency/furthest.frag", {"SAMPLES": self._samples}, u_depths=self._scene.depth)
        self._has_depth = True

    def peel(self, batches: list[Batch], most: int, page: int, uniforms: dict[str, Any], store: bool) -> list[Layer]:
        """The nearest first. Unless `store` is set, a layer that is known to be the only one stays out of the table."""
        whole = Layer(batches, self._rect)  # the first also takes the fragments that cover no pixel's centre
        if not store and is_one_plane(batches):
            return [whole]
        if not self._has_depth:
            self._resolve_depth()
        uniforms = uniforms | {"u_coverage_range": (0.0, 1.0 if batches[0].material.is_glass else NEARLY_OPAQUE)}
        if self.gpu.profile.cheap_waits:
            return [whole, *self._peel_counting(whole, most, page, uniforms, store)]
        return [whole, *self._peel_blind(whole, most, page, uniforms)]

    def _begin_layer(self, index: int, rect: Rect) -> tuple[RenderTarget, dict[str, Any]]:
        target = self._odd if index % 2 else self._even
        last = self._no_layer if index == 0 else (self._even if index % 2 else self._odd).color
        target.use(scissor=rect)
        target.clear((_EMPTY,) * 4, depth=None)
        set_state(self.gpu.gl, depth=raw.LEQUAL, write_depth=False, blend=LEAST)
        return target, {"u_last_layer": last, "u_is_first": index == 0}

    def _peel_blind(self, layer: Layer, most: int, page: int, uniforms: dict[str, Any]) -> Iterator[Layer]:
        """Yields the layers behind the first."""
        self._clear_pages(page, most // 4)
        for index in range(most):
            with layer.if_present():
                target, inputs = self._begin_layer(index, layer.rect)
                with (query := self.gpu.query(page * 4 + index)).counting():
                    draw(self.gpu, layer.batches, _PEEL, uniforms | inputs)
            layer = Layer(layer.batches, layer.rect, query)
            with layer.if_present():
                self._store(target.color, layer.rect, page + index // 4, index % 4)
            if index:
                yield layer

    def _peel_counting(
        self, rest: Layer, most: int, page: int, uniforms: dict[str, Any], store: bool
    ) -> Iterator[Layer]:
        """Yields the layers behind the first. Each peel tells where more are left, and whether only one is."""
        gpu = self.gpu
        for index in range(most):
            target, inputs = self._begin_layer(index, rest.rect)
            groups = list(_groups(rest.batches))
            for number, group in enumerate(groups):
                with gpu.query(number).counting():
                    draw(gpu, group, _PEEL, uniforms | inputs)
            words = target.read(rect=rest.rect)
            covered, deeper = words[..., 0] < _EMPTY, -words[..., 1] > words[..., 0]
            counts = [gpu.query(number).samples() for number in range(len(groups))]
            batches = [batch for group, count in zip(groups, counts, strict=True) if count for batch in group]
            layer, rest = (Layer(batches, rect_of(flags, rest.rect)) for flags in (covered, deeper))
            has_more = all(rest.rect[2:])
            if index:
                yield layer
            elif has_more or store:
                if not store and batches[0].material.is_glass:  # only the hidden layers read the table
                    self._rect = intersection(padded(rest.rect, 1), self._rect)
                self._clear_pages(page, most // 4)
            else:
                return
            self._store(target.color, intersection(layer.rect, self._rect), page + index // 4, index % 4)
            if not has_more or (index := index + 1) == most:
                return
            if sum(counts) == np.count_nonzero(covered) + np.count_nonzero(deeper):
                self._store(target.color, rest.rect, page + index // 4, index % 4, furthest=True)
                yield rest
                return

    def fill_buckets(self, last: Layer, uniforms: dict[str, Any]) -> None:
        """For the blended surfaces behind the last layer."""
        gpu = self.gpu
        self._clear_pages(BLENDED_LAYERS // 4, 2)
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
        """Both are even. The pages before them are kept."""
        width, height = self._page_corner(first + count + 1)
        # It seldom grows. No side is a power of two, for which llvmpipe would compile its readers again.
        size = np.maximum(-(np.array([-2 * width, -height]) // 128) * 128 + 8, self._table.size)
        if (size != self._table.size).any():
            old, self._table = self._table, RenderTarget.plain(self.gpu, tuple(size.tolist()), "f4")
            self._table.copy_from(old, (0, 0, *old.size))
        self._table.use(scissor=(*self._page_corner(first), 2 * width, count // 2 * self._rect[3]))
        self._table.clear((_EMPTY,) * 4)

    def _store(
        self, source: moderngl.Texture, rect: Rect, page: int, channel: int = -1, furthest: bool = False
    ) -> None:
        x, y = np.subtract(self._rect[:2], self._page_corner(page)).tolist()
        self._table.use(scissor=(rect[0] - x, rect[1] - y, *rect[2:]))
        set_state(self.gpu.gl, blend=LEAST)
        inputs = {"u_source": source, "u_shift": (x, y), "u_channel": channel, "u_is_furthest": furthest}
        self.gpu.fill("transparency/store.frag", **inputs)


def is_one_plane(batches: list[Batch]) -> bool:
    """Such a surface cannot hide itself."""
    return len(batches) == batches[0].instances == 1 and batches[0].geometry.is_planar


def _groups(batches: list[Batch]) -> Iterator[list[Batch]]:
    size = -(-len(batches) // _MOST_QUERIED)
    return (batches[first : first + size] for first in range(0, len(batches), size))
