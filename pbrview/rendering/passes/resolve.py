"""Resolve: from the scene's samples, and the sky behind them, to one HDR picture."""

import math

import numpy as np

from pbrview.rendering.background import has_sky
from pbrview.rendering.direct import is_direct
from pbrview.rendering.hdr_picture import HdrPicture
from pbrview.rendering.passes.bloom import Bloom
from pbrview.rendering.passes.sky import sky_inputs
from pbrview.rendering.passes.tonemap import curve_defines
from pbrview.rendering.render_pass import FrameState, Pass, ShaderInputs

_LEAST_EMPTY = 300_000  # pixels around the model that repay the shader of the Sky pass
_LEAST_WEIGHT = 1e-3  # of a sample: a pixel has a value even if the jitter has moved all of them out


class Resolve(Pass):
    reads = ("color", "unlit_mask")
    writes = ("hdr",)

    def draw(self, frame: FrameState) -> None:
        if is_direct(frame):
            return
        settings, scene, inputs = frame.setup.settings, frame.target, frame.inputs(self) | sky_inputs(frame)
        has_lens, has_bloom = frame.view.camera.aperture > 0, Bloom.applies(frame.setup)
        has_effects = frame.setup.frames > 1 or has_lens or has_bloom
        wanted = {
            "lit": True,
            "unlit": has_bloom or bool(inputs.defines.keys() & {"ALL_UNLIT", "UNLIT_SAMPLES", "SPLATS"}),
            "linear": has_effects,
            "focus": has_lens and frame.setup.frames > 1,
        }
        names = tuple(name for name in wanted if wanted[name])
        if names == ("lit",) and not frame.samples and not inputs.defines.keys() & {"SKY", "GLARE"}:
            frame.hdr = HdrPicture(scene, names)
            return
        if frame.samples and any(frame.view.jitter):
            inputs |= ShaderInputs({"JITTERED": True}, {"u_sample_weights": self._box_weights(frame)})
        if has_sky(settings) and (has_effects or math.prod(scene.size) - math.prod(frame.rect[2:]) < _LEAST_EMPTY):
            frame.rect = (0, 0, *scene.size)
        hdr = frame.hdr = frame.spare_picture(names)
        hdr.target.use()
        if frame.rect[2:] != scene.size:
            hdr.target.clear()
            hdr.target.use(scissor=frame.rect)
        defines = inputs.defines | hdr.defines | curve_defines(settings) | {"SAMPLES": frame.samples or False}
        defines["LENS"] = has_lens and "GLARE" in defines
        self.gpu.fill("passes/resolve.frag", defines, u_scene=scene.color, **inputs.uniforms)

    def _box_weights(self, frame: FrameState) -> np.ndarray:
        """Shading is evaluated at one point, so the jitter must cover the whole pixel. It then moves some samples of
        coverage out of the pixel; leaving those out keeps the filter a box, where it would be a tent.
        """
        frame.target.use()
        places = np.array([self.gpu.gl.sample_position(i) for i in range(frame.samples)]) - 0.5 + frame.view.jitter
        weights = (0.5 + frame.samples * (0.5 - np.abs(places))).clip(_LEAST_WEIGHT, 1).prod(axis=1)
        weights *= (1 + 4 * places**2).prod(axis=1)  # fewer frames reach the rim than the centre
        return weights / weights.sum()
