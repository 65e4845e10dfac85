"""The pre-pass: a G-buffer with the depth, normals and roughness of the nearest opaque or thick glass surface."""

from dataclasses import replace
from typing import Any

from pbrview.gl import raw
from pbrview.gl.state import set_state
from pbrview.rendering.draw import MeshProgram, draw
from pbrview.rendering.render_pass import FrameState
from pbrview.rendering.resources.batches import Batch
from pbrview.rendering.screen_space.targets import ScreenPass, ScreenTargets
from pbrview.rendering.surfel_cache.surfel_cache import CachedLight
from pbrview.rendering.visibility_buffer.visibility_buffer import VisibleTriangles


class ScreenGBuffer(ScreenPass):
    reads = ("model", "environment", "surfels", "depth")
    writes = ("screen_g_buffer",)

    def draw_into(self, targets: ScreenTargets, frame: FrameState) -> None:
        targets.fit(frame, frame.inputs(self)[CachedLight].cell)
        uniforms = frame.inputs(self).uniforms
        targets.g_buffer.use()
        targets.g_buffer.clear()
        everything = [batch for layer in targets.layers for batch in layer.batches]
        for layer in targets.layers:
            targets.g_buffer.use(viewport=layer.viewport, scissor=layer.rect)
            set_state(self.gpu.gl, depth=raw.LESS)
            own = set(layer.batches)
            self._draw(frame, [batch for batch in everything if batch not in own], uniforms | {"u_is_traced": False})
            self._draw(frame, layer.batches, uniforms | {"u_is_traced": True})

    def _draw(self, frame: FrameState, batches: list[Batch], uniforms: dict[str, Any]) -> None:
        whole = MeshProgram.of("screen_space/g_buffer.frag", {"HIGH_QUALITY": True, "REFINED": frame.setup.frames > 1})
        if found := frame.inputs(self).get(VisibleTriangles):
            visible = set(found.batches)
            draw(
                self.gpu, [batch for batch in batches if batch in visible], replace(whole, visible_only=True), uniforms
            )
            batches = [batch for batch in batches if not batch.is_solid]
        draw(self.gpu, batches, whole, uniforms)
