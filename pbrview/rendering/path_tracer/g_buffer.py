"""The G-buffer: each path's first hit, rasterised. Saito and Takahashi 1990 named it."""

from pbrview.gl import raw
from pbrview.gl.target import RenderTarget, color_texture
from pbrview.rendering.draw import MeshProgram
from pbrview.rendering.passes.forward import SHADING, draw_opaque
from pbrview.rendering.render_pass import FrameState, Pass, ShaderInputs

# The outputs of g_buffer.frag.
_LAYOUT = {"known": "f4", "position": "f4", "normal": "f4", "face": "f4", "diffuse": "f2", "specular": "f2"}
_EXTRA_LOBES = {"coat": "f4", "grain": "f2"}


def _target(frame: FrameState, layout: dict[str, str] = _LAYOUT) -> RenderTarget:
    gpu, size = frame.target.gpu, frame.target.size
    return RenderTarget(gpu, [color_texture(gpu, size, dtype) for dtype in layout.values()], frame.target.depth)


def _wide_target(frame: FrameState) -> RenderTarget:
    return _target(frame, _LAYOUT | _EXTRA_LOBES)


class GBuffer(Pass):
    reads = (*SHADING, "ray_scene", "sequence", "depth")
    writes = ("g_buffer", "depth")

    def draw(self, frame: FrameState) -> ShaderInputs:
        inputs = frame.inputs(self)
        inputs.defines["EXTRA_LOBES"] = is_wide = bool(inputs.defines.keys() & {"RAY_CLEARCOAT", "RAY_ANISOTROPY"})
        target = frame.keep(_wide_target) if is_wide else frame.keep(_target)
        target.use(scissor=frame.rect)
        self.gpu.gl.clear(raw.COLOR, 0, 0, 0, 0, 0)
        program = MeshProgram.of("path_tracer/g_buffer.frag", inputs.defines | {"WITH_ID": True, "SUPERSAMPLED": True})
        opaque = [batch for batch in frame.batches if not batch.material.is_glass]
        draw_opaque(frame, target, opaque, program, inputs.uniforms)
        names = (f"u_{name}" for name in _LAYOUT | _EXTRA_LOBES)
        return ShaderInputs({"EXTRA_LOBES": is_wide}, dict(zip(names, target.colors, strict=False)))
