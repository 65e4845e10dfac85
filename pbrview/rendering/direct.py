"""Drawing straight to the picture: where nothing reads or blends radiance, the forward shader tone-maps it."""

from pbrview.rendering.render_pass import FrameState, Setup
from pbrview.settings import is_picture

DIRECT_TYPE = "f1"  # of the frame's target, which is then the picture, with its bottom row first


def can_be_direct(setup: Setup) -> bool:
    """For a frame with no multisampling, of which only the colour is read."""
    settings = setup.settings
    return (
        setup.quality == "fast"
        and setup.frames == 1
        and settings.view == "shaded"
        and settings.background != "env"
        and not is_picture(settings.background)
        and not (settings.ground or settings.ground_reflection or settings.bloom or settings.edges or settings.section)
        and not setup.model.has_splats
        and not setup.has_transparency
    )


def is_direct(frame: FrameState) -> bool:
    return frame.target.color.dtype == DIRECT_TYPE


def encoded_background(background: str) -> tuple[float, ...]:
    """Of "transparent" or "#rrggbb", as the picture holds it."""
    return (0, 0, 0, 0) if background == "transparent" else (*(byte / 255 for byte in bytes.fromhex(background[1:])), 1)
