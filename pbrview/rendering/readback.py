"""Reads a frame's true linear light, with the effects and the background."""

import numpy as np

from pbrview.gl.target import Rect, RenderTarget
from pbrview.rendering.background import background_inputs
from pbrview.rendering.passes.sky import sky_inputs
from pbrview.rendering.render_pass import FrameState, ShaderInputs


def read_linear(frame: FrameState, rect: Rect) -> np.ndarray:
    """Premultiplied radiance before exposure, top row first. `rect` counts from the top left."""
    gpu, inputs = frame.target.gpu, background_inputs(frame)
    if frame.hdr and "linear" in frame.hdr.names:
        inputs |= ShaderInputs(uniforms={"u_scene": frame.hdr["linear"]})
    else:  # with no effects, a frame does not pay for that layer
        inputs |= sky_inputs(frame) | ShaderInputs({"SAMPLES": frame.samples or False}, {"u_scene": frame.target.color})
    (target := RenderTarget.plain(gpu, rect[2:], "f4")).use()
    corner = (rect[0], frame.target.size[1] - 1 - rect[1])
    gpu.fill("passes/readback.frag", inputs.defines, u_corner=corner, **inputs.uniforms)
    return target.read()
