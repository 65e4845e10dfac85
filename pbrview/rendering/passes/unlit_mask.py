"""Marks what unlit surfaces cover, for the tone map to leave alone: their colours are already those of a picture."""

from dataclasses import replace
from itertools import groupby

from pbrview.gl import raw
from pbrview.gl.state import OVER, set_state
from pbrview.gl.target import RenderTarget, color_texture, depth_texture
from pbrview.rendering.direct import is_direct
from pbrview.rendering.draw import MeshProgram, draw
from pbrview.rendering.render_pass import FrameState, Pass, Setup, ShaderInputs
from pbrview.rendering.resources.batches import Batch
from pbrview.rendering.resources.frame_block import bind_frame_block

_PROGRAM = MeshProgram.of("passes/unlit_mask.frag", {}, coverage_only=True)
_PROGRESSIVE_SAMPLES = 4


class UnlitMask(Pass):
    reads = ("model", "depth")
    writes = ("unlit_mask",)

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.settings.tonemap != "none" and setup.settings.view == "shaded" and True in setup.unlit_kinds

    def draw(self, frame: FrameState) -> ShaderInputs | None:
        """For passes/resolve.frag. A scene that is all unlit needs no mask."""
        if is_direct(frame):
            return None
        if False not in frame.setup.unlit_kinds:
            return ShaderInputs({"ALL_UNLIT": True})
        mask = frame.keep(_Mask)
        if frame.setup.quality == "best":
            mask.draw_alone(frame)
        else:
            mask.draw_over_depth(frame)
        texture = mask.target.color
        return ShaderInputs({"UNLIT_SAMPLES": texture.samples or 1}, {"u_unlit": texture})


class _Mask:
    def __init__(self, frame: FrameState) -> None:
        gpu, size, samples, depth = frame.target.gpu, frame.target.size, frame.samples, frame.target.depth
        if frame.setup.quality == "best":
            samples = _PROGRESSIVE_SAMPLES if gpu.max_samples >= _PROGRESSIVE_SAMPLES else 0
            depth = depth_texture(gpu, size, samples)
        self.target = RenderTarget(gpu, [color_texture(gpu, size, "f1", samples, components=1)], depth)
        self._picture: object = None

    def draw_over_depth(self, frame: FrameState) -> None:
        self.target.use()
        self.target.clear(depth=None)
        set_state(self.target.gpu.gl, depth=raw.EQUAL, write_depth=False)
        self._draw(frame, [batch for batch in frame.batches if batch.is_unlit and not batch.material.is_blended], 0)
        self._draw_blended(frame, frame.batches)

    def draw_alone(self, frame: FrameState) -> None:
        """Once for all passes of a progressive picture, whose depth buffer holds only the last of them."""
        setup, view = frame.setup, frame.view.shifted()
        if self._picture == (picture := (setup.version, view.view_projection.tobytes())):
            return
        bind_frame_block(replace(frame, view=view))
        batches = setup.batches.select(view.inside, view.distances)
        self.target.use()
        self.target.clear()
        set_state(self.target.gpu.gl, depth=raw.LESS)
        self._draw(frame, batches, 1)
        self._draw_blended(frame, batches)
        self._picture = picture

    def _draw_blended(self, frame: FrameState, batches: list[Batch]) -> None:
        set_state(self.target.gpu.gl, depth=raw.LEQUAL, write_depth=False, blend=OVER)
        self._draw(frame, [batch for batch in reversed(batches) if batch.material.is_blended], 0)

    def _draw(self, frame: FrameState, batches: list[Batch], least_coverage: float) -> None:
        uniforms = {"u_objects": frame.setup.model.objects.texture, "u_least_coverage": least_coverage}
        for is_unlit, run in groupby(batches, lambda batch: batch.is_unlit):
            draw(self.target.gpu, run, _PROGRAM, uniforms | {"u_is_unlit": is_unlit})
