"""What lies over the picture: progress, errors, the timeline, help and the dialogs."""

from collections.abc import Callable

from slimgui import imgui

from pbrview.viewer import commands, theme, widgets
from pbrview.viewer.orbit import Point, Size
from pbrview.viewer.state import State
from pbrview.viewer.theme import px

_SPEEDS = (0.1, 0.25, 0.5, 1.0, 2.0)


def progress(state: State, origin: Point, size: Size) -> None:
    job, step = state.session.job, state.picture.progress
    if not (job or step):
        return
    # A negative fraction is Dear ImGui's bar of unknown length.
    label, fraction = step or (f"Reading {job.label if job else ''}", -imgui.get_time() - 0.01)
    width = min(px(340), size[0] - px(20))
    at = origin[0] + (size[0] - width) // 2, origin[1] + size[1] // 2 - px(30)
    with widgets.pane("progress", at, (width, px(60)), theme.OVERLAY, (px(16), px(13)), floating=True):
        imgui.text(widgets.fit(label[:1].upper() + label[1:], widgets.room()))
        imgui.progress_bar(fraction, (widgets.room(), px(6)), "")


def error(state: State, origin: Point, size: Size) -> None:
    if not (message := state.session.error or state.shader_error):
        return
    width = min(px(620), size[0] - px(20))
    at = origin[0] + (size[0] - width) // 2, origin[1] + px(14)
    with widgets.pane("error", at, (width, 0), theme.ERROR_FILL, (px(14), px(8)), floating=True):
        right = width - imgui.get_frame_height() - px(8)
        imgui.align_text_to_frame_padding()
        imgui.push_text_wrap_pos(right - px(6))
        imgui.text_colored(theme.ERROR, widgets.plain(message))
        imgui.pop_text_wrap_pos()
        imgui.same_line(right)
        with widgets.colors(button=theme.CLEAR):
            if widgets.icon("dismiss", "close"):
                state.session.error = state.shader_error = ""


def timeline(state: State, origin: Point, size: Size) -> None:
    session = state.session
    if not (clips := session.doc.model.scene.animations):
        return
    width, height = min(px(640), size[0] - px(20)), imgui.get_frame_height() + px(16)
    at = origin[0] + (size[0] - width) // 2, origin[1] + size[1] - height - px(12)
    with widgets.pane("timeline", at, (width, height), theme.OVERLAY, (px(8), px(8)), floating=True):
        if widgets.icon("play", "pause" if session.playing else "right", on=True, about="Play or pause (Space)"):
            session.toggle_play()
        imgui.same_line(spacing=px(6))
        imgui.set_next_item_width(width // 4)
        names = ["Rest pose", *(clip.name or f"Animation {i}" for i, clip in enumerate(clips))]
        if (picked := widgets.choice("animation", 0 if session.clip is None else session.clip + 1, names)) is not None:
            session.pose(picked - 1 if picked else None, 0)
        imgui.same_line(spacing=px(6))
        imgui.set_next_item_width(max(widgets.room() - px(76), 1))
        duration = clips[session.clip or 0].duration
        if (time := widgets.slider("time", session.doc.view.time, 0, duration, f"%.2f / {duration:.2f} s")) is not None:
            session.pose(session.clip or 0, time)
            session.playing = False
        imgui.same_line(spacing=px(6))
        imgui.set_next_item_width(px(70))
        if (picked := widgets.choice("speed", _SPEEDS.index(session.speed), [f"{s:g}x" for s in _SPEEDS])) is not None:
            session.speed = _SPEEDS[picked]


def dialogs(state: State) -> None:
    """At most one at a time."""
    if dialog := state.dialog:
        if _modal(dialog.title, (px(640), px(460)), dialog.draw):
            state.dialog, state.folder = None, dialog.folder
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


def _question(state: State) -> bool:
    session, question = state.session, state.session.question
    assert question
    widgets.text(f"Save your edits as a view before you {question.verb}?")
    imgui.dummy((0, px(8)))
    pressed = widgets.buttons(("Discard", "Cancel", "Save view"), 2)
    if pressed is None and not imgui.is_key_pressed(imgui.Key.KEY_ESCAPE, False):
        return False
    session.question = None
    if pressed == 0:
        question.action()
    elif pressed == 2:
        state.attempt(lambda: commands.save_view(state, question.action))
    return True


def _help() -> bool:
    was_open = not imgui.is_window_appearing()
    keys = {menu: {c.name: c.keys.split(",")[0] for c in listed if c.keys} for menu, listed in commands.MENUS.items()}
    keys["Mouse"] = commands.MOUSE
    imgui.push_style_var(imgui.StyleVar.CELL_PADDING, (px(14), 0))
    if imgui.begin_table("keys", 3, imgui.TableFlags.SIZING_STRETCH_SAME):
        for column in (("Mouse", "View"), ("Camera", "Edit"), ("File",)):
            imgui.table_next_column()
            for group in column:
                widgets.heading(group)
                for name, key in keys[group].items():
                    right = imgui.get_cursor_pos_x() + widgets.room()
                    imgui.text_colored(theme.DIM, name.removesuffix("..."))
                    imgui.same_line()
                    imgui.set_cursor_pos_x(max(right - imgui.calc_text_size(key)[0], imgui.get_cursor_pos_x()))
                    imgui.text(key)
        imgui.end_table()
    imgui.pop_style_var()
    imgui.dummy((0, px(4)))
    imgui.align_text_to_frame_padding()
    imgui.text_colored(theme.DIM, "Drop models, folders, environments or saved views on the window to open them.")
    imgui.same_line(imgui.get_window_width() - px(102))
    closed = widgets.button("Close", px(84), on=True)
    return closed or (
        was_open and any(imgui.is_key_pressed(k, False) for k in (imgui.Key.KEY_ESCAPE, imgui.Key.KEY_F1))
    )
