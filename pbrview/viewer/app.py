"""The viewer's loop and GUI, on any back end. It draws only when something changed, and otherwise sleeps."""

import math
import time
from collections.abc import Sequence
from contextlib import closing

from slimgui import imgui

from pbrview.formats.view import View
from pbrview.gl.device import Gpu
from pbrview.viewer import commands, crop, theme
from pbrview.viewer.backend import Backend
from pbrview.viewer.controller import Controller
from pbrview.viewer.fonts import Fonts
from pbrview.viewer.gui_renderer import GuiRenderer
from pbrview.viewer.orbit import Size
from pbrview.viewer.panels import dialogs, frame, overlays
from pbrview.viewer.picture import Picture
from pbrview.viewer.session import Session
from pbrview.viewer.state import State
from pbrview.viewer.thumbnails import Thumbnails
from pbrview.viewer.viewport import Viewport
from pbrview.viewer.walk import Walk

# Seconds.
_POLL = 0.5  # between looks at the files on disk
_TOOLTIP = 0.6  # after the last input, when a tooltip is due
_NOTICE = 6.0
_LONGEST_TICK = 0.04  # the GUI's clock skips the rest of a slow frame, or it would break double-clicks


def run(views: Sequence[View], *, strict: bool = False, confine: bool = False) -> None:
    """Shows the first view in a window, steps through the others on request, and returns when it is closed."""
    from pbrview.viewer.window import Window

    views = list(views) or [View()]
    with closing(Window(lambda scale: window_size(views[0], scale))) as window:
        App(window, Session(views, strict, confine, window.wake)).run()


def window_size(view: View, scale: float) -> Size:
    """A saved view's size is its picture's. Any other is the window's, and the default grows with the GUI."""
    width, height = view.settings.size
    if view.path:
        bars = round(theme.MENU_HEIGHT * scale) + round(theme.STATUS_HEIGHT * scale)
        return width + round(theme.PANEL_WIDTH * scale), height + bars
    return (round(width * scale), round(height * scale)) if (width, height) == View().settings.size else (width, height)


class App:
    def __init__(self, backend: Backend, session: Session) -> None:
        with backend.current():
            gpu = Gpu(backend.context)
            self.backend, self.session, self.picture = backend, session, Picture(gpu, backend.ask_for_frame)
            self.state = state = State(session, self.picture, backend.ask_for_frame)
            state.gui, state.thumbnails, state.fonts = (
                GuiRenderer(gpu),
                Thumbnails(gpu, backend.wake),
                Fonts(backend.wake),
            )
        self.controller, self._viewport, self._walk = Controller(state), Viewport(state), Walk()
        self._notice = ""
        self._frame_at, self._asleep = time.monotonic(), 0.0
        self._poll_at = self._frame_at + _POLL
        self._tooltip_at = self._notice_ends = 0.0

    def run(self) -> None:
        with closing(self):
            while not self.session.finished:
                self.step()

    def close(self) -> None:
        self.state.end_screenshot()
        self.picture.warm_up.close()

    def step(self, longest_wait: float = math.inf) -> None:
        """Waits until there is something to do, and draws at most one frame."""
        backend, start = self.backend, time.monotonic()
        backend.wait(min(min(self.next_frame_at(), self._poll_at) - start, longest_wait))
        now = time.monotonic()
        self._asleep += now - start
        if backend.take_close_request():
            commands.quit_window(self.state)
        while backend.dropped:
            self.state.send("open", *backend.dropped.pop(0))
        if now >= self._poll_at:
            self._poll_at = now + _POLL
            with backend.current():
                self.controller.poll()
        if now < self.next_frame_at() or self.session.finished:
            return
        with backend.current():
            if backend.is_minimised and self.state.screenshot:
                self.controller.tick(self.session.doc.view.settings.size)
            else:
                self.frame()

    def next_frame_at(self) -> float:
        """On the monotonic clock. Infinite when there is nothing to do."""
        state, backend = self.state, self.backend
        due = self.controller.next_tick_at(not backend.is_minimised)
        if backend.is_minimised or state.screenshot:
            return due
        if backend.frames_owed or backend.input.waiting or state.fonts.needs_frame or state.thumbnails.needs_frame:
            return 0
        if self._walk.is_moving or self.picture.fading[0]:
            return 0
        timers = (self._tooltip_at, self._notice_ends, self._viewport.mouse.name_until)
        return min([due, *(at for at in timers if at > self._frame_at)])

    def frame(self) -> None:
        backend, session, state, controller = self.backend, self.session, self.state, self.controller
        now, size = time.monotonic(), backend.size
        elapsed, self._frame_at = now - self._frame_at, now
        if backend.frames_owed:
            self._tooltip_at = now + _TOOLTIP
        theme.update(backend.scale)
        backend.frames_owed += 2 * state.fonts.update()
        state.thumbnails.upload()
        backend.begin_frame(min(elapsed, self._asleep + _LONGEST_TICK))
        self._asleep = 0.0
        imgui.push_font(None, theme.px(theme.FONT_SIZE))
        controller.advance(elapsed)
        if session.document:
            self._walk.update(session, elapsed, frame.takes_shortcuts(state))
            frame.shortcuts(state)
            frame.menus(state, size[0])
        controller.run_commands()
        viewport = frame.picture_area(size, state)
        origin, area = crop.fitted(state, *viewport)
        if session.document:
            state.follow_view()
            controller.resize(area)
            if state.shows_panel:
                frame.side_panel(state, size)
                state.follow_view()
            self._viewport.draw(viewport, origin, area)
            overlays.timeline(state, *viewport)
        changes = controller.tick(area, is_dragging=imgui.is_any_item_active(), has_input=backend.frames_owed > 0)
        backend.frames_owed += len(changes) + ("message" in changes)  # the panels above showed what was before
        if "model" in changes:
            state.fonts.forget()
            state.thumbnails.clear()
        self._viewport.show_picture(origin, area)
        overlays.progress(state, *viewport)
        overlays.error(state, *viewport)
        if session.document:
            frame.status(state, size)
            dialogs.draw(state)
            session.update(0)
        imgui.pop_font()
        self._expire_notice()
        state.thumbnails.start()
        state.gui.render(backend.screen, size, theme.BACKDROP)
        backend.present(f"{session.title}{' *' * bool(session.document and session.doc.is_dirty)} - pbrview")

    def _expire_notice(self) -> None:
        session, now = self.session, time.monotonic()
        if session.notice != self._notice:
            self._notice, self._notice_ends = session.notice, now + _NOTICE
            self.backend.frames_owed += 1
        elif session.notice and now >= self._notice_ends:
            self._notice = session.notice = ""
            self.backend.frames_owed += 1
