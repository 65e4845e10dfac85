"""What surrounds the picture: the menus, the side panel and the status bar."""

from functools import cache

from slimgui import imgui

from pbrview.viewer import commands, keys, theme, widgets
from pbrview.viewer.orbit import Point, Size
from pbrview.viewer.panels import check, light, material, render, scene, tools
from pbrview.viewer.state import TABS, State
from pbrview.viewer.theme import ink, px

_PANELS = dict(zip(TABS, (material.draw, light.draw, render.draw, scene.draw, tools.draw, check.draw), strict=True))
_IDLE = "Drag to orbit, right-drag to pan, wheel to zoom. Drop a model or an environment here to open it."
_WALKING = "W, A, S and D walk, Q and E sink and rise, Shift runs, and a drag looks around. V goes back to orbiting."
_FOCUSING = "Click the point that should be sharp. Escape stops."
_MEASURING = "Click two points to measure between them. Escape stops."


def picture_area(size: Size, state: State) -> tuple[Point, Size]:
    top = px(theme.MENU_HEIGHT)
    width = size[0] - (
        min(px(state.panel_width), max(size[0] - px(160), px(theme.PANEL_WIDTH))) if state.shows_panel else 0
    )
    return (0, top), (max(width, 1), max(size[1] - top - px(theme.STATUS_HEIGHT), 1))


@cache
def _chord(shortcut: str) -> int:
    """Dear ImGui takes Ctrl for Command on macOS."""
    *modifiers, name = shortcut.upper().split("+")
    key = imgui.Key[f"KEY_{name}_ARROW" if name in ("LEFT", "RIGHT") else f"KEY_{name}"]
    return sum(imgui.Key[f"MOD_{modifier}"].value for modifier in modifiers) | key.value


def takes_shortcuts(state: State) -> bool:
    has_popup = imgui.is_popup_open("", imgui.PopupFlags.ANY_POPUP)
    return not (state.is_modal or has_popup or imgui.get_io().want_text_input)


def shortcuts(state: State) -> None:
    if not takes_shortcuts(state) or imgui.is_any_item_active():
        return
    for command in (command for listed in commands.MENUS.values() for command in listed if command.keys):
        is_pressed = any(imgui.is_key_chord_pressed(_chord(each)) for each in command.keys.split(", "))
        if is_pressed:
            state.send(command.name)
    if imgui.is_key_pressed(imgui.Key.KEY_ESCAPE, False):
        if state.session.error:
            state.session.error = ""
        elif state.picks_focus:
            state.picks_focus = False
        elif state.measures:
            state.toggle_measuring()
        else:
            state.deselect()


def _menu(state: State, listed: list[commands.Command]) -> None:
    for command in listed:
        if command.starts_group:
            imgui.separator()
        shortcut = keys.as_printed(command.keys.split(",")[0])
        if imgui.menu_item(command.name, shortcut, command.checked(state), command.enabled(state))[0]:
            state.send(command.name)
        if command.run is commands.open_file:
            _recent_menu(state)
    if keys.escaped():
        imgui.close_current_popup()


def _recent_menu(state: State) -> None:
    files = state.session.recent.files
    imgui.set_next_window_size((px(320), 0))
    if imgui.begin_menu("Open recent", bool(files)):
        for row in widgets.rows(len(files)):
            if widgets.item(f"recent {row}", files[row].name, note=files[row].parent.name):
                state.send("open", [files[row]])
                imgui.close_current_popup()
        imgui.end_menu()


def menus(state: State, width: int) -> None:
    session, height = state.session, px(theme.MENU_HEIGHT)
    imgui.push_style_var_y(imgui.StyleVar.FRAME_PADDING, (height - imgui.get_font_size()) / 2)
    is_open = imgui.begin_main_menu_bar()
    imgui.pop_style_var()
    if not is_open:
        return
    imgui.push_style_var(imgui.StyleVar.ITEM_SPACING, (px(16), px(9)))
    for name, listed in commands.MENUS.items():
        if imgui.begin_menu(name):
            _menu(state, listed)
            imgui.end_menu()
    if imgui.menu_item("Help")[0]:
        state.shows_help = True
    imgui.pop_style_var()
    start, count = imgui.get_cursor_pos_x(), len(session.playlist)
    place = f"   {session.position + 1} / {count}" if count > 1 and session.position is not None else ""
    edited = "  (edited)" if session.doc.is_dirty else ""
    title = widgets.fit(session.title, max(width - start - px(200), px(40))) + edited + place
    length, side = imgui.calc_text_size(title)[0], imgui.get_frame_height()
    middle = picture_area((width, 1), state)[1][0] / 2
    left = round(max(middle - length / 2, start + side + px(8)))
    imgui.set_cursor_screen_pos((left, 0))
    imgui.text_colored(theme.TEXT, title)
    for offset, shape, x in ((-1, "left", left - side - px(8)), (1, "right", left + length + px(8))) * (count > 1):
        imgui.set_cursor_screen_pos((x, (height - side) // 2))
        with widgets.colors(button=theme.CLEAR):
            if widgets.icon(f"step {shape}", shape):
                session.step(offset)
    imgui.end_main_menu_bar()


def side_panel(state: State, size: Size) -> None:
    (_, top), (left, height) = picture_area(size, state)
    with widgets.pane("panel", (left, top), (size[0] - left, height), theme.PANEL, (0, 0)):
        spare, tall, draw = (
            size[0] - left - imgui.calc_text_size("".join(TABS))[0],
            px(36),
            imgui.get_window_draw_list(),
        )
        draw.add_rect_filled((left, top + tall - px(1)), (size[0], top + tall), ink(theme.LINE))
        for i, name in enumerate(TABS):
            x = left + imgui.calc_text_size("".join(TABS[:i]))[0] + i * spare / len(TABS)
            width, is_open = imgui.calc_text_size(name)[0] + spare / len(TABS), name == state.tab
            imgui.set_cursor_screen_pos((x, top))
            color = theme.TEXT if is_open else theme.DIM
            with widgets.colors(button=theme.CLEAR, button_hovered=theme.POPUP, button_active=theme.POPUP, text=color):
                imgui.push_style_var_x(imgui.StyleVar.FRAME_PADDING, 0)
                if imgui.button(f"{name}##tab", (width, tall - px(2))):
                    state.tab = name
                imgui.pop_style_var()
            if is_open:
                draw.add_rect_filled(
                    (x + px(4), top + tall - px(2)), (x + width - px(4), top + tall), ink(theme.ACCENT)
                )
        imgui.set_cursor_screen_pos((left, top + tall))
        imgui.invisible_button("##panel edge", (px(4), max(height - tall, 1)))
        if imgui.is_item_hovered() or imgui.is_item_active():
            imgui.set_mouse_cursor(imgui.MouseCursor.RESIZE_EW)
        if imgui.is_item_active():
            state.panel_width = max((size[0] - imgui.get_mouse_pos()[0]) * 100 / px(100), theme.PANEL_WIDTH)
        imgui.set_cursor_screen_pos((left + px(4), top + tall))
        imgui.push_style_var_x(imgui.StyleVar.WINDOW_PADDING, px(12))
        imgui.begin_child(state.tab, child_flags=imgui.ChildFlags.ALWAYS_USE_WINDOW_PADDING)
        imgui.pop_style_var()
        _PANELS[state.tab](state)
        imgui.end_child()


def status(state: State, size: Size) -> None:
    height, picture = px(theme.STATUS_HEIGHT), state.picture
    padding = px(12), (height - imgui.get_font_size()) // 2
    with widgets.pane("status", (0, size[1] - height), (size[0], height), theme.BAR, padding):
        kind, faces = next(iter(scene.counts(state).items()))
        parts = [f"{faces:,} {kind.lower()}", picture.frame_time]
        if picture.drawn and picture.progress:
            parts.insert(0, picture.progress[0])
        elif picture.drawn and not picture.is_draft and not picture.is_finished:
            parts.insert(0, f"Refining {min(canvas.progress for canvas in picture.canvases):.0%}")
        figures = "     ".join(parts)
        right = size[0] - imgui.calc_text_size(figures)[0] - px(12)
        if count := len(scene.warnings(state)):
            imgui.text_colored(theme.WARNING, f"{count} warning{'s' * (count > 1)}")
            if imgui.is_item_hovered():
                imgui.set_mouse_cursor(imgui.MouseCursor.HAND)
            if imgui.is_item_clicked():
                state.tab, state.shows_panel = "Scene", True
            imgui.same_line(spacing=px(16))
        notice = _FOCUSING if state.picks_focus else state.session.notice
        idle = _MEASURING if state.measures else _WALKING if state.session.walks else _IDLE
        message = widgets.fit(notice or idle, max(right - imgui.get_cursor_pos_x() - px(16), 0))
        imgui.text_colored(theme.TEXT if notice else theme.DIM, message)
        imgui.same_line(right)
        imgui.text_colored(theme.DIM, figures)
