"""From the scene's radiance to a picture: background, tone mapping and encoding."""

from typing import Any

import moderngl
import numpy as np

from pbrview import checks
from pbrview.gl.target import Rect, Target
from pbrview.ibl.directions import turn_about_y
from pbrview.rendering.stage import Setup, Stage
from pbrview.rendering.uniforms import shows_data
from pbrview.rendering.viewpoint import Viewpoint
from pbrview.settings import LIGHT_VIEWS

_BEHIND_DATA = "#202020"  # in place of the sky, which would need tone mapping
_COLOR_VIEWS = ("base_color", "emission")  # the other inputs are written as they are, with no sRGB curve


def develop(
    stage: Stage,
    setup: Setup,
    view: Viewpoint,
    scene: moderngl.Texture,
    samples: int,
    picture: Target,
    drawn: Rect | None = None,
    corner: tuple[int, int] | None = None,
    glare: tuple[moderngl.Texture, int] | None = None,
) -> None:
    """A float `picture` gets linear light. Outside `drawn` the scene is empty. `corner` picks a part of the scene.

    `glare` is a progressive picture's sum of very bright passes, and the number of all its passes.
    """
    settings, linear = setup.settings, picture.color.dtype == "f4"
    background = settings.background
    if background == "env" and settings.view not in LIGHT_VIEWS:
        background = _BEHIND_DATA
    raw_values = shows_data(settings) and settings.view not in _COLOR_VIEWS
    defines = {"SAMPLES": samples or False, "LINEAR": linear, "RAW_VALUES": raw_values and not linear}
    defines[f"TONEMAP_{settings.tonemap.upper()}"] = not linear and not shows_data(settings)
    inputs: dict[str, Any] = {"u_scene": scene, "u_corner": corner or (0, scene.height - 1), "u_background": (0,) * 4}
    if glare:
        defines["GLARE"], inputs["u_glare"], inputs["u_passes"] = True, *glare
    empty: tuple[float, ...] = (0, 0, 0, 0)
    if background == "env":
        sky = _sky_inputs(stage, setup, view)
        defines |= {"SKY": True, "SKY_CUBE": isinstance(sky["u_sky"], moderngl.TextureCube)}
        inputs, drawn = inputs | sky, None
    elif background != "transparent":
        empty = (*(byte / 255 for byte in bytes.fromhex(background[1:])), 1)
        inputs["u_background"] = empty if defines["RAW_VALUES"] else (*checks.color("background", background), 1)
    picture.use()
    if drawn and not linear:
        picture.clear(empty)
        x, y, width, height = drawn
        picture.use(scissor=(x, scene.height - y - height, width, height))
    stage.gpu.fill("passes/develop.frag", defines, **inputs)


def _sky_inputs(stage: Stage, setup: Setup, view: Viewpoint) -> dict[str, Any]:
    rays = turn_about_y(setup.env.rotation).T @ view.pixel_rays(setup.settings.size)
    sky = stage.bakes.sky(setup.env.radiance, setup.settings.background_blur)
    return {"u_sky": sky, "u_pixel_rays": (rays / np.abs(rays).max()).T}
