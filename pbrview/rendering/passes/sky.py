"""The environment as a background. Resolve puts it behind the scene, and this pass draws what that leaves out."""

import math

import moderngl
import numpy as np

from pbrview.ibl.directions import turn_about_y
from pbrview.rendering.background import has_sky
from pbrview.rendering.passes.tonemap import curve_defines
from pbrview.rendering.render_pass import FrameState, Pass, Setup, ShaderInputs
from pbrview.rendering.sequences import lens_parts, part_radius

_MOST_LENS_TAPS = 256


class Sky(Pass):
    """Where no effect reads it, the sky around a small model goes straight to the picture."""

    reads = writes = ("picture",)

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return has_sky(setup.settings)

    def draw(self, frame: FrameState) -> None:
        (x, y, width, height), (right, top) = frame.rect, frame.picture.size
        if (width, height) == (right, top):
            return
        y, inputs = top - y - height, sky_inputs(frame) | ShaderInputs(curve_defines(frame.setup.settings))
        bands = (0, 0, right, y), (0, y + height, right, top - y - height)
        for around in (*bands, (0, y, x, height), (x + width, y, right - x - width, height)):
            frame.picture.use(scissor=around)
            self.gpu.fill("passes/sky.frag", inputs.defines, u_corner=(0, top - 1), **inputs.uniforms)


def sky_inputs(frame: FrameState) -> ShaderInputs:
    """For shaders/lib/sky.glsl."""
    env, settings, view = frame.setup.env, frame.setup.settings, frame.view
    if not has_sky(settings):
        return ShaderInputs()
    turn, parts = turn_about_y(env.rotation).T, 1
    if frame.setup.quality == "best":  # it goes behind the mean of all passes
        view, parts = view.shifted(), lens_parts(frame.setup) if view.camera.aperture else 1
    rays, sky = turn @ view.pixel_rays(), frame.setup.bakes.sky(env.radiance, settings.background_blur)
    scale = 1 / np.abs(rays).max()
    inputs = ShaderInputs(
        {"SKY": True, "SKY_CUBE": isinstance(sky, moderngl.TextureCube)},
        {"u_sky": sky, "u_pixel_rays": scale * rays.T},
    )
    if parts == 1:
        return inputs
    spread = view.camera.aperture / 2 / view.focus * math.sqrt(1 - part_radius(parts) ** 2)
    axes, taps = scale * spread * turn @ view.camera.pose[:3, :2], min(max(parts, 16), _MOST_LENS_TAPS)
    return inputs | ShaderInputs({"THROUGH_LENS": True}, {"u_lens_axes": axes.T, "u_lens_taps": taps})
