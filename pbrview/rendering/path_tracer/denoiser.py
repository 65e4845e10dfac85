"""The denoiser: a cross-bilateral filter over the accumulator's sums. Its source is named in the shader."""

from pbrview.rendering.render_pass import FrameState, Pass, ShaderInputs


class Denoise(Pass):
    reads = ("sums",)
    writes = ("color",)

    def draw(self, frame: FrameState) -> ShaderInputs:
        sums = frame.inputs(self).uniforms
        frame.rect = (0, 0, *frame.target.size)
        frame.target.use()
        self.gpu.fill("path_tracer/denoiser.frag", **sums)
        return ShaderInputs({"GLARE": True}, {name: sums[name] for name in ("u_glare", "u_passes")})
