"""The modal dialogs, of which at most one is open."""

from collections.abc import Callable

from slimgui import imgui

from pbrview.viewer import commands, keys, theme, widgets
from pbrview.viewer.orbit import Point
from pbrview.viewer.state import State
from pbrview.viewer.theme import px


def draw(state: State) -> None:
    if dialog := state.dialog:
        if _modal(dialog.title, (px(dialog.size[0]), px(dialog.size[1])), dialog.draw) and state.dialog is dialog:
            state.dialog = None
    elif state.screenshot:
        _modal(f"Drawing the {state.screenshot.noun}", (px(420), 0), lambda: _screenshot(state))
    elif state.session.question:
        _modal("Unsaved edits", (px(420), 0), lambda: _question(state))
    elif state.shows_help and _modal("Mouse and keys", (px(860), 0), _help):
        state.shows_help = False


def _modal(title: str, size: Point, contents: Callable[[], bool]) -> bool:
    width, height = imgui.get_io().display_size
    # Dear ImGui's own shade fades in, and would stop half way when the window goes idle.
    with widgets.pane("shade", (-px(8), -px(8)), (width + px(16), height + px(16)), theme.SHADE, (0, 0), floating=True):
        pass
    if not imgui.is_popup_open(title):
        imgui.open_popup(title)
    imgui.set_next_window_pos((width // 2, height // 2), pivot=(0.5, 0.5))
    imgui.set_next_window_size((min(size[0], width - px(16)), min(size[1], height - px(16))))
    imgui.set_next_window_size_constraints((0, 0), (width, height - px(16)))
    imgui.push_style_var(imgui.StyleVar.WINDOW_PADDING, (px(18), px(16)))
    imgui.push_style_var(imgui.StyleVar.WINDOW_ROUNDING, float(px(8)))
    flags = imgui.WindowFlags.NO_TITLE_BAR | imgui.WindowFlags.NO_RESIZE | imgui.WindowFlags.NO_MOVE
    with widgets.colors(popup_bg=theme.PANEL):
        is_open, _ = imgui.begin_popup_modal(title, flags=flags)
    imgui.pop_style_var(2)
    if not is_open:
        return False
    imgui.push_font(None, px(19))
    imgui.text(title)
    imgui.pop_font()
    imgui.dummy((0, px(2)))
    if is_done := contents():
        imgui.close_current_popup()
    imgui.end_popup()
    return is_done


def _screenshot(state: State) -> bool:
    shot, picture = state.screenshot, state.picture
    assert shot
    width, height = shot.view.settings.size
    widgets.text(f"{shot.path.name}, {width} x {height}")
    fraction = picture.progress[1] if picture.progress else picture.canvases[0].progress * (not picture.is_draft)
    if shot.count > 1:
        widgets.text(f"Frame {shot.taken + 1} of {shot.count}" if shot.taken < shot.count else "Encoding", theme.DIM)
        fraction = (shot.taken + fraction * (not picture.progress and fraction < 1)) / shot.count
    elif not (picture.progress or 0 < fraction < 1):
        fraction = -imgui.get_time() - 0.01  # a bar of unknown length
    imgui.progress_bar(fraction, (widgets.room(), px(6)), "")
    if shot.then_quits:
        widgets.text(f"The window will close when the {shot.noun} is saved.", theme.WARNING)
    imgui.dummy((0, px(4)))
    pressed = widgets.buttons(("Discard it and quit", "Keep the window open") if shot.then_quits else ("Cancel",))
    if shot.then_quits and (pressed == 1 or keys.escaped()):
        shot.then_quits = False
    elif pressed == 0 or keys.escaped():
        state.end_screenshot()
        state.session.notice = f"{shot.path.name} was not saved"
        if shot.then_quits:
            state.session.quit()
    elif imgui.is_key_chord_pressed(imgui.Key.MOD_CTRL | imgui.Key.KEY_Q):
        shot.then_quits = True
    return state.screenshot is None


def _question(state: State) -> bool:
    session, question = state.session, state.session.question
    assert question
    widgets.text(f"Save your edits as a view before you {question.verb}?")
    imgui.dummy((0, px(8)))
    pressed = widgets.buttons(("Discard", "Cancel", "Save view"), 2)
    pressed = 2 if keys.entered() else 1 if keys.escaped() else pressed
    if pressed is None:
        return False
    session.question = None
    if pressed == 0:
        question.action()
    elif pressed == 2:
        state.attempt(lambda: commands.save_view(state, question.action))
    return True


def _help() -> bool:
    groups = {menu: {c.name: c.keys.split(",")[0] for c in listed if c.keys} for menu, listed in commands.MENUS.items()}
    groups["Mouse"] = commands.MOUSE
    imgui.push_style_var(imgui.StyleVar.CELL_PADDING, (px(14), 0))
    if imgui.begin_table("keys", 3, imgui.TableFlags.SIZING_STRETCH_SAME):
        for column in (("Mouse", "File"), ("Camera",), ("View", "Edit")):
            imgui.table_next_column()
            for group in column:
                widgets.heading(group)
                for name, declared in groups[group].items():
                    key = keys.as_printed(declared)
                    right = imgui.get_cursor_pos_x() + widgets.room()
                    imgui.text_colored(theme.DIM, name.removesuffix("..."))
                    imgui.same_line()
                    imgui.set_cursor_pos_x(max(right - imgui.calc_text_size(key)[0], imgui.get_cursor_pos_x()))
                    imgui.text_colored(theme.TEXT, key)
        imgui.end_table()
    imgui.pop_style_var()
    imgui.dummy((0, px(4)))
    imgui.align_text_to_frame_padding()
    imgui.text_colored(theme.DIM, "Drop models, folders, environments or saved views on the window to open them.")
    imgui.same_line(imgui.get_window_width() - px(102))
    closed = widgets.button("Close", px(84), on=True)
    is_toggled = imgui.is_key_pressed(imgui.Key.KEY_F1, False) and not imgui.is_window_appearing()
    return closed or is_toggled or keys.escaped() or keys.entered()
