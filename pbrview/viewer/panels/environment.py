"""The top of the Light tab: environments as thumbnails, and what is shown behind the model."""

from pathlib import Path

from slimgui import imgui

from pbrview.formats.builtin import ENVIRONMENTS, environment_name
from pbrview.formats.view.description import background_file
from pbrview.viewer import commands, theme, widgets
from pbrview.viewer.state import State
from pbrview.viewer.theme import ink, px

_COLUMNS = 5
_BACKGROUNDS = ("Environment", "Colour", "Picture...", "Transparent")
_PLAIN_COLOR = "#2b2d33"
_OPEN = ""  # the tile that asks for a file


def draw(state: State) -> None:
    document = state.session.doc
    view = document.view
    _tiles(state)
    widgets.label("Rotation", "Or Ctrl+drag the picture.")
    turn = view.env_rotation if abs(view.env_rotation) <= 180 else (view.env_rotation + 180) % 360 - 180
    if (value := widgets.slider("env_rotation", turn, -180, 180, "%.0f°")) is not None:
        document.change(env_rotation=value)
    widgets.label("Intensity")
    if (value := widgets.slider("env_intensity", view.env_intensity, 0, 4)) is not None:
        document.change(env_intensity=min(max(value, 0), 1e20))
    _background(state)


def _tiles(state: State) -> None:
    session, gap = state.session, px(4)
    env = session.doc.view.env
    current = environment_name(env) or str(Path(env).absolute())
    width = (widgets.room() - gap * (_COLUMNS - 1)) // _COLUMNS
    for i, source in enumerate([*ENVIRONMENTS, "none", *reversed(session.recent.environments), _OPEN]):
        if i % _COLUMNS:
            imgui.same_line(spacing=gap)
        pressed, is_own = (
            _tile(state, i, source, width, source == current),
            bool(source and not environment_name(source)),
        )
        widgets.hint(f"{source}  (right-click to take it off the list)" if is_own else "")
        if pressed and source == _OPEN:
            commands.open_environment(state)
        elif pressed and source != current:
            session.doc.change(env=source)
        elif is_own and source != current and imgui.is_item_clicked(imgui.MouseButton.RIGHT):
            session.recent.remove_environment(source)


def _tile(state: State, index: int, source: str, width: float, is_current: bool) -> bool:
    (x, y), draw, height = imgui.get_cursor_screen_pos(), imgui.get_window_draw_list(), width // 2
    name = "Open..." if source == _OPEN else source.capitalize() if environment_name(source) else Path(source).stem
    pressed = imgui.invisible_button(f"##environment {index}", (width, height + px(18)))
    shown = None if source in (_OPEN, "none") else state.thumbnails.of_environment(source)
    widgets.picture(state.gui, shown, (x, y), (width, height))
    if source == _OPEN:
        draw.add_text((x + (width - imgui.calc_text_size("+")[0]) // 2, y + height // 2 - px(8)), ink(theme.TEXT), "+")
    if is_current or imgui.is_item_hovered():
        draw.add_rect(
            (x, y), (x + width, y + height), ink(theme.ACCENT if is_current else theme.DIM), px(4), thickness=px(2)
        )
    imgui.push_font(None, px(13))
    label = widgets.fit(name, width)
    at = x + (width - imgui.calc_text_size(label)[0]) // 2, y + height + px(3)
    draw.add_text(at, ink(theme.TEXT if is_current else theme.DIM), label)
    imgui.pop_font()
    return pressed


def _background(state: State) -> None:
    document = state.session.doc
    settings = document.view.settings
    picture = background_file(settings)
    shown = 2 if picture else {"env": 0, "transparent": 3}.get(settings.background, 1)
    widgets.label("Background", "Hiding the environment keeps its light.")
    if (picked := widgets.choice("background", shown, _BACKGROUNDS)) == 2:
        commands.open_background(state)
    elif picked is not None and picked != shown:
        document.configure(background=("env", _PLAIN_COLOR, "", "transparent")[picked])
    if shown == 1:
        widgets.label("Colour")
        if code := widgets.hex_color("background color", settings.background):
            document.configure(background=code)
    elif picture:
        widgets.fact("File", widgets.fit(picture.name, widgets.room() - px(108)))
    elif shown == 0:
        widgets.label("Blur")
        if (value := widgets.slider("background_blur", settings.background_blur, 0, 1)) is not None:
            document.configure(background_blur=min(max(value, 0), 1))
