"""Depth peeling: blended and transmissive surfaces, drawn layer by layer from the back, so that order never matters.

Everitt 2001, "Interactive Order-Independent Transparency".
"""

from functools import partial
from typing import Any

import moderngl
import numpy as np

from pbrview.gl import raw
from pbrview.gl.state import OVER, set_state
from pbrview.gl.target import Rect, RenderTarget, depth_texture
from pbrview.rendering.draw import MeshProgram, draw
from pbrview.rendering.passes.forward import SHADING, forward_program
from pbrview.rendering.render_pass import FrameState, Pass, Setup
from pbrview.rendering.resources.batches import Batch
from pbrview.rendering.resources.materials import NEARLY_OPAQUE
from pbrview.rendering.viewpoint import Viewpoint
from pbrview.settings import LIGHT_VIEWS

MOST_LAYERS = 32  # nearer ones are drawn together, the furthest object first
_LAST_LEVEL = 7  # of the backdrop, whose sides are padded to halve evenly, so that the tiles of a picture agree
_MARGIN = 2.5 / (1 << 24)  # rounding in a 24-bit depth buffer


class DepthPeeling(Pass):
    reads = (*SHADING, "color", "depth")
    writes = ("color",)

    @staticmethod
    def applies(setup: Setup) -> bool:
        return setup.settings.view in LIGHT_VIEWS

    def draw(self, frame: FrameState) -> None:
        blends = frame.setup.quality != "best"  # the G-buffer takes blended surfaces by chance
        if batches := [b for b in frame.batches if b.material.is_glass or (blends and b.material.is_blended)]:
            inputs = frame.inputs(self)
            uniforms = inputs.uniforms | {"u_backdrop_height": frame.setup.settings.size[1]}
            frame.keep(_Layers).draw(batches, frame.view, forward_program(frame, inputs), uniforms)


class _Layers:
    def __init__(self, frame: FrameState) -> None:
        gpu, scene, samples = frame.target.gpu, frame.target, frame.samples
        self.gpu, self.scene, self.samples = gpu, scene, samples
        self._layers = [RenderTarget(gpu, scene.colors, depth_texture(gpu, scene.size, samples)) for _ in range(2)]
        self._backdrop: RenderTarget | None = None

    def draw(self, batches: list[Batch], view: Viewpoint, shade: MeshProgram, inputs: dict[str, Any]) -> None:
        """`batches` come nearest first."""
        gpu, last = self.gpu, self.scene
        rect = view.rect_around(np.concatenate([b.objects[view.inside[b.objects]] for b in batches]))
        # Surfaces that lie exactly in one plane have no order of their own; give them one by their materials.
        ordered = sorted(batches, key=lambda batch: batch.material.block.tobytes())
        groups = [[batch for batch in ordered if batch.material.is_glass == glass] for glass in (False, True)]
        peel = MeshProgram.of("passes/depth_peeling.frag", {"SAMPLES": self.samples or False})
        for index in range(MOST_LAYERS):
            layer = self._layers[index % 2]
            layer.use(scissor=rect)
            layer.clear(color=None, depth=0.0)
            set_state(gpu.gl, depth=raw.GREATER, write_color=False)
            limit = inputs | {"u_last_layer": last.depth, "u_margin": _MARGIN if index else -_MARGIN}
            found = [
                group for group in groups if group and gpu.gl.draws_anything(partial(draw, gpu, group, peel, limit))
            ]
            if not found:
                return
            self._shade(found, layer, raw.EQUAL, rect, shade, inputs)
            last = layer
        self._shade([[batch] for batch in batches[::-1]], last, raw.LESS, rect, shade, inputs)

    def _shade(
        self,
        groups: list[list[Batch]],
        layer: RenderTarget,
        test: int,
        rect: Rect,
        shade: MeshProgram,
        inputs: dict[str, Any],
    ) -> None:
        if any(group[0].material.is_glass for group in groups):
            inputs = inputs | {"u_backdrop": self._capture_backdrop(), "u_target_size": self.scene.size}
        layer.use(scissor=rect)
        set_state(self.gpu.gl, depth=test, write_depth=False, blend=OVER)
        for group in groups:
            most = 1.0 if group[0].material.is_glass else NEARLY_OPAQUE
            draw(self.gpu, group, shade, inputs | {"u_coverage_range": (0.0, most)})

    def _capture_backdrop(self) -> tuple[moderngl.Texture, int]:
        if not self._backdrop:
            width, height = (-(-side >> _LAST_LEVEL) << _LAST_LEVEL for side in self.scene.size)
            self._backdrop = RenderTarget.plain(self.gpu, (width, height), self.scene.color.dtype)
        self._backdrop.use()
        self.gpu.fill(
            "passes/depth_peeling_backdrop.frag",
            {"SAMPLES": self.samples or False},
            u_scene=self.scene.color,
            u_last_pixel=tuple(side - 1 for side in self.scene.size),
        )
        self._backdrop.color.build_mipmaps(max_level=_LAST_LEVEL)
        return self._backdrop.color, self.gpu.sampler(moderngl.LINEAR_MIPMAP_LINEAR)
