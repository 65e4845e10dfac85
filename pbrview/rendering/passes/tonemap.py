"""Resolve and tone map: from the scene's radiance to a picture, with the background behind it, encoded as sRGB."""

from typing import Any

import moderngl
import numpy as np

from pbrview import checks
from pbrview.gl.target import Rect, RenderTarget
from pbrview.ibl.directions import turn_about_y
from pbrview.rendering.direct import encoded_background, is_direct
from pbrview.rendering.passes.unlit_mask import unlit_inputs
from pbrview.rendering.render_pass import FrameState, Pass
from pbrview.rendering.resources.background_picture import photo_inputs
from pbrview.rendering.resources.frame_block import shows_data
from pbrview.settings import LIGHT_VIEWS, is_picture

_BEHIND_DATA = "#202020"  # in place of the sky, which would need tone mapping
_LEAST_EMPTY = 300_000  # pixels around the model that repay a second shader, which reads no scene
_COLOR_VIEWS = ("base_color", "emission")  # the other inputs are written as they are, with no sRGB curve


class ToneMap(Pass):
    reads = ("color",)
    writes = ("picture",)

    def draw(self, frame: FrameState) -> None:
        if not is_direct(frame):
            self._resolve(frame, frame.picture, (0, frame.target.size[1] - 1))

    def read_linear(self, frame: FrameState, rect: Rect) -> np.ndarray:
        """Premultiplied radiance before exposure, top row first. `rect` counts from the top left."""
        picture = RenderTarget.plain(self.gpu, rect[2:], "f4")
        self._resolve(frame, picture, (rect[0], frame.target.size[1] - 1 - rect[1]))
        return picture.read()

    def _resolve(self, frame: FrameState, picture: RenderTarget, corner: tuple[int, int]) -> None:
        """A float `picture` gets linear light. `corner` is the scene's pixel that comes first in it."""
        settings, linear, inputs = frame.setup.settings, picture.color.dtype == "f4", frame.inputs(self)
        if not linear:
            inputs |= unlit_inputs(frame)
        background = settings.background
        if background == "env" and settings.view not in LIGHT_VIEWS:
            background = _BEHIND_DATA
        raw_values = shows_data(settings) and settings.view not in _COLOR_VIEWS
        defines = {"LINEAR": linear, "RAW_VALUES": raw_values and not linear}
        defines[f"TONEMAP_{settings.tonemap.upper()}"] = not linear and not shows_data(settings)
        uniforms = {"u_scene": frame.target.color, "u_corner": corner, "u_background": (0,) * 4} | inputs.uniforms
        empty: tuple[float, ...] = (0, 0, 0, 0)
        if background == "env":
            uniforms |= _sky_uniforms(frame)
            defines |= {"SKY": True, "SKY_CUBE": isinstance(uniforms["u_sky"], moderngl.TextureCube)}
        elif is_picture(background):
            uniforms |= photo_inputs(frame)
            defines["PHOTO"] = True
        elif background != "transparent":
            empty = encoded_background(background)
            uniforms["u_background"] = empty if defines["RAW_VALUES"] else (*checks.color("background", background), 1)
        picture.use()
        (x, y, width, height), (right, top) = frame.rect, picture.size
        y, is_plain = top - y - height, background != "env" and not is_picture(background)
        if not linear and (is_plain or right * top - width * height >= _LEAST_EMPTY):
            if is_plain:
                picture.clear(empty)
            else:
                bands = (0, 0, right, y), (0, y + height, right, top - y - height)
                for around in (*bands, (0, y, x, height), (x + width, y, right - x - width, height)):
                    picture.use(scissor=around)
                    self.gpu.fill("passes/tonemap.frag", defines | {"NO_SCENE": True}, **uniforms)
            picture.use(scissor=(x, y, width, height))
        self.gpu.fill("passes/tonemap.frag", defines | inputs.defines | {"SAMPLES": frame.samples or False}, **uniforms)


def _sky_uniforms(frame: FrameState) -> dict[str, Any]:
    env, settings = frame.setup.env, frame.setup.settings
    rays = turn_about_y(env.rotation).T @ frame.view.pixel_rays(settings.size)
    sky = frame.setup.bakes.sky(env.radiance, settings.background_blur)
    return {"u_sky": sky, "u_pixel_rays": (rays / np.abs(rays).max()).T}
