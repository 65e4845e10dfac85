"""Path tracing: one path from each pixel of the G-buffer. Kajiya 1986, "The Rendering Equation"."""

from typing import Any

from pbrview.gl.device import Gpu
from pbrview.gl.target import RenderTarget, color_texture
from pbrview.rendering.path_tracer.sky import sky_inputs
from pbrview.rendering.render_pass import FrameState, Pass, Setup, ShaderInputs
from pbrview.steps import Steps

_BAND_PIXELS = 1 << 18  # traced in one draw; some systems reset a GPU that is busy for seconds


def _target(frame: FrameState) -> RenderTarget:
    gpu = frame.target.gpu
    return RenderTarget(gpu, [frame.target.color, color_texture(gpu, frame.target.size, "f2")])


class TracePaths(Pass):
    reads = ("lights", "ray_scene", "sequence", "g_buffer")
    writes = ("color", "path_weights")

    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu)
        self._sky: tuple[object, dict[str, Any]] = (None, {})

    def prepare(self, setup: Setup) -> Steps[None]:
        panorama, side = setup.env.radiance, setup.settings.bake.size
        if self._sky[0] != (key := (panorama.key, side)):
            self._sky = (key, (yield from sky_inputs(self.gpu, panorama, side)))

    def draw(self, frame: FrameState) -> ShaderInputs:
        """Leaves one noisy picture of the first hits in the frame's target."""
        gpu, inputs, target = self.gpu, frame.inputs(self), frame.keep(_target)
        uniforms = inputs.uniforms | self._sky[1] | {"u_lut": frame.setup.bakes.lut("gltf", sheen=False)}
        x, y, width, height = frame.rect
        rows = max(_BAND_PIXELS // max(width, 1), 1)
        for first in range(0, height, rows):
            target.use(scissor=(x, y + first, width, min(rows, height - first)))
            gpu.fill("path_tracer/paths.frag", inputs.defines, **uniforms)
            gpu.gl.Flush()
        return ShaderInputs(uniforms={"u_weight": target.colors[1]})
