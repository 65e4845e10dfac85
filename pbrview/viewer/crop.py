"""The crop guide. The picture itself is drawn in the output's shape, so what is inside is what is saved."""

from contextlib import suppress

from slimgui import imgui

from pbrview.errors import UsageError
from pbrview.viewer import theme, widgets
from pbrview.viewer.orbit import Point, Size
from pbrview.viewer.screenshot import MOST_PIXELS
from pbrview.viewer.state import State
from pbrview.viewer.theme import ink, px


def toggle(state: State) -> None:
    state.shows_crop = not state.shows_crop
    if state.shows_crop:
        state.screenshot_options.leave_window()


def _output(state: State, area: Size) -> Size | None:
    with suppress(UsageError):  # a size that is half typed
        if state.shows_crop and not state.screenshot_options.follows_window:
            return state.screenshot_options.size(area, MOST_PIXELS)
    return None


def fitted(state: State, origin: Point, area: Size) -> tuple[Point, Size]:
    """The part of the viewport that the picture takes."""
    output = _output(state, area) or area
    scale = min(area[0] / output[0], area[1] / output[1])
    width, height = (max(round(side * scale), 1) for side in output)
    return (origin[0] + (area[0] - width) // 2, origin[1] + (area[1] - height) // 2), (width, height)


def draw(state: State, origin: Point, size: Size) -> None:
    """Its frame, its thirds and the output's size."""
    if not (output := _output(state, size)):
        return
    (left, top), (width, height), lines = origin, size, imgui.get_window_draw_list()
    lines.add_rect((left - 1, top - 1), (left + width + 1, top + height + 1), ink(theme.DIM))
    for third in (1, 2):
        x, y = left + width * third // 3, top + height * third // 3
        lines.add_line((x, top), (x, top + height), ink(theme.DIM, 0.4))
        lines.add_line((left, y), (left + width, y), ink(theme.DIM, 0.4))
    widgets.tag((left + width - px(6), top + height + px(6)), f"{output[0]} x {output[1]}", 1)
