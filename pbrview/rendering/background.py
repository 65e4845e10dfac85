"""What is behind the model: the sky, which is light, or a colour or a picture, which are shown as they are."""

from pbrview import checks
from pbrview.rendering.direct import encoded_background
from pbrview.rendering.render_pass import FrameState, ShaderInputs
from pbrview.rendering.resources.background_picture import photo_inputs
from pbrview.settings import LIGHT_VIEWS, RenderSettings, is_picture

_BEHIND_DATA = "#202020"  # in place of the sky, which would need tone mapping


def has_sky(settings: RenderSettings) -> bool:
    return settings.background == "env" and settings.view in LIGHT_VIEWS


def plain_background(settings: RenderSettings) -> str:
    """As "#rrggbb" or "transparent". Nothing is behind the sky or a picture."""
    if has_sky(settings) or is_picture(settings.background):
        return "transparent"
    return _BEHIND_DATA if settings.background == "env" else settings.background


def background_inputs(frame: FrameState, is_encoded: bool = False) -> ShaderInputs:
    """For shaders/lib/background.glsl."""
    if is_picture(frame.setup.settings.background):
        return ShaderInputs({"PHOTO": True}, photo_inputs(frame))
    color = plain_background(frame.setup.settings)
    if is_encoded or color == "transparent":
        return ShaderInputs(uniforms={"u_background": encoded_background(color)})
    return ShaderInputs(uniforms={"u_background": (*checks.color("background", color), 1)})
