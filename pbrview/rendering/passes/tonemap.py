"""Tone mapping: from the resolved HDR picture to the picture, over a plain background and encoded as sRGB."""

from pbrview.rendering.background import background_inputs, plain_background
from pbrview.rendering.direct import encoded_background
from pbrview.rendering.render_pass import FrameState, Pass
from pbrview.rendering.resources.frame_block import shows_data
from pbrview.settings import RenderSettings, is_picture

_COLOR_VIEWS = ("base_color", "emission")  # the other inputs are written as they are, with no sRGB curve


def curve_defines(settings: RenderSettings) -> dict[str, int | bool]:
    """For shaders/lib/tonemap.glsl."""
    return {f"TONEMAP_{'NONE' if shows_data(settings) else settings.tonemap.upper()}": True}


class ToneMap(Pass):
    reads = ("hdr",)
    writes = ("picture",)

    def draw(self, frame: FrameState) -> None:
        if not (hdr := frame.hdr):  # the forward shader has done it
            return
        settings, picture, (x, y, width, height) = frame.setup.settings, frame.picture, frame.rect
        raw_values, top = shows_data(settings) and settings.view not in _COLOR_VIEWS, picture.size[1]
        inputs = background_inputs(frame, raw_values)
        picture.use()
        if not is_picture(settings.background) and (width, height) != picture.size:
            picture.clear(encoded_background(plain_background(settings)))
            picture.use(scissor=(x, top - y - height, width, height))
        defines = inputs.defines | curve_defines(settings) | {"RAW_VALUES": raw_values, "UNLIT": "unlit" in hdr.names}
        self.gpu.fill("passes/tonemap.frag", defines, u_corner=(0, top - 1), **hdr.uniforms, **inputs.uniforms)
