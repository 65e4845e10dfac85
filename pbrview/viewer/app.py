"""The window's loop. It draws only when something changed, and otherwise sleeps."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

from slimgui import imgui

from pbrview import data
from pbrview.errors import PbrviewError
from pbrview.formats.pictures import write_picture
from pbrview.formats.view import View, build_camera
from pbrview.gl.context import Context
from pbrview.gl.device import Gpu
from pbrview.scene.environment import Environment
from pbrview.viewer import theme
from pbrview.viewer.loading import Job, Watch
from pbrview.viewer.orbit import Size
from pbrview.viewer.painter import Painter
from pbrview.viewer.panels import frame, overlays
from pbrview.viewer.picture import Picture, Subject
from pbrview.viewer.session import Session
from pbrview.viewer.state import State
from pbrview.viewer.viewport import Viewport
from pbrview.viewer.window import Window

# Seconds.
_POLL = 0.5  # between looks at the files on disk
_REST = 0.2  # without motion, before a draft is refined
_TOOLTIP = 0.6  # after the last input, when a tooltip is due
_NOTICE = 6.0
_READING = 0.1  # between frames while a thread reads, which leaves it the processor
_LONGEST_TICK = 0.04  # the GUI's clock skips the rest of a slow frame, or it would break double-clicks


def run(views: Sequence[View], *, strict: bool = False, confine: bool = False) -> None:
    """Shows the first view, steps through the others on request, and returns when the window is closed."""
    views = list(views) or [View()]
    window = Window(lambda scale: _window_size(views[0], scale))
    try:
        with Context.borrow(window.ctx) as context, context.current():
            App(window, Gpu(context), Session(views, strict, confine, window.wake)).run()
    finally:
        window.close()


def _window_size(view: View, scale: float) -> Size:
    """A saved view's size is its picture's. Any other is the window's, and the default grows with the GUI."""
    width, height = view.settings.size
    if view.path:
        bars = round(theme.MENU_HEIGHT * scale) + round(theme.STATUS_HEIGHT * scale)
        return width + round(theme.PANEL_WIDTH * scale), height + bars
    return (round(width * scale), round(height * scale)) if (width, height) == View().settings.size else (width, height)


class App:
    def __init__(self, window: Window, gpu: Gpu, session: Session) -> None:
        theme.start()
        self.window, self.session, self.picture = window, session, Picture(gpu)
        self.state = State(session, self.picture)
        self._painter, self._viewport = Painter(gpu), Viewport(self.state)
        self._shaders = Watch(path for path in data.SHADERS.rglob("*") if path.is_file())
        self._failed: Subject | None = None
        self._previous: Subject | None = None
        self._notice = ""
        self._frame_at, self._asleep = time.monotonic(), 0.0
        self._poll_at = self._frame_at + _POLL
        self._rest_at = self._tooltip_at = self._notice_ends = 0.0

    def run(self) -> None:
        while not self.session.finished:
            start = time.monotonic()
            due = self.next_frame_at()
            self.window.wait(min(due, self._poll_at) - start)
            now = time.monotonic()
            self._asleep += now - start
            if self.window.take_close_request():
                self.session.quit()
            if self.window.dropped and self.session.document:
                paths, self.window.dropped = self.window.dropped, []
                self.session.open(paths)
            if now >= self._poll_at:
                self._poll_at = now + _POLL
                self._poll()
            if now >= self.next_frame_at() and not self.session.finished:
                self.frame()

    def next_frame_at(self) -> float:
        """On the monotonic clock. Infinite when there is nothing to do."""
        session, picture = self.session, self.picture
        if self.window.is_minimised:
            return math.inf
        if self.window.frames_owed or theme.fonts_are_missing() or (picture.is_preparing and not session.job):
            return 0
        if session.job:
            return 0 if session.job.is_read else self._frame_at + _READING
        if session.playing and not self._failed:
            return 0
        if not (picture.is_finished or self._failed):
            return self._rest_at
        timers = (self._tooltip_at, self._notice_ends, self._viewport.name_until)
        return min((at for at in timers if at > self._frame_at), default=math.inf)

    def _poll(self) -> None:
        self.session.poll_files()
        if self._shaders.poll():
            self.window.frames_owed += 2
            try:
                self.picture.gpu.reload_shaders()
            except PbrviewError as error:
                self.state.shader_error = str(error)
            else:
                self.state.shader_error, self.session.notice, self._failed = "", "Reloaded the shaders", None
                self.picture.forget()

    def frame(self) -> None:
        window, session, state = self.window, self.session, self.state
        now, size = time.monotonic(), window.size
        elapsed, self._frame_at = now - self._frame_at, now
        if window.frames_owed:
            self._tooltip_at = now + _TOOLTIP
        theme.update(window.scale)
        window.begin_frame(min(elapsed, self._asleep + _LONGEST_TICK))
        self._asleep = 0.0
        imgui.push_font(None, theme.px(theme.FONT_SIZE))
        session.update(min(elapsed, 1.0))
        if session.document:
            frame.shortcuts(state)
            frame.menus(state, size[0])
        origin, area = frame.picture_area(size, state.shows_panel)
        if session.document:
            self._panels(size)
        if session.job and session.job.is_read:
            self._take_in(session.job, area)
        elif session.document:
            self._update_picture()
        self._viewport.show_picture(origin, area)
        overlays.progress(state, origin, area)
        overlays.error(state, origin, area)
        if session.document:
            frame.status(state, size)
            overlays.dialogs(state)
            session.update(0)
        imgui.pop_font()
        self._expire_notice()
        self._painter.paint(size, self.picture.textures, theme.BACKDROP)
        window.set_title(f"{session.title}{' *' * bool(session.document and session.doc.is_dirty)} - pbrview")
        window.present()

    def _panels(self, size: Size) -> None:
        state, document = self.state, self.session.doc
        origin, area = frame.picture_area(size, state.shows_panel)
        if document.view.settings.size != area:
            document.move(settings=replace(document.view.settings, size=area))
        if state.shows_panel:
            frame.side_panel(state, size)
        self._viewport.draw(origin, area)
        overlays.timeline(state, origin, area)
        if not imgui.is_any_item_active():
            document.commit()

    def _expire_notice(self) -> None:
        session, now = self.session, time.monotonic()
        if session.notice != self._notice:
            self._notice, self._notice_ends = session.notice, now + _NOTICE
            self.window.frames_owed += 1
        elif session.notice and now >= self._notice_ends:
            self._notice = session.notice = ""
            self.window.frames_owed += 1

    def _take_in(self, job: Job, area: Size) -> None:
        """Prepares and draws what a job has read. Only then does it replace the old scene."""
        session = self.session
        try:
            if job.error:
                raise job.error
            assert job.model and job.environment
            view = session.doc.view if job.keeps_edits and job.model is session.doc.model else job.view
            view = replace(view, settings=replace(view.settings, size=area))
            lighting = _lighting(job.environment, view)
            camera = build_camera(view, job.model.scene)
            subject = Subject(job.model.scene, lighting, self.state.sides(view.settings), view, camera)
            if not self.picture.prepare(subject):
                return
            self.picture.draw(subject)
        except PbrviewError as error:
            if error is not job.error:
                self.picture.forget()
            session.reject(error)
        else:
            is_new_model = not session.document or job.model is not session.doc.model
            session.accept()
            self._failed = self._previous = None
            if is_new_model:
                self.state.forget_model(same_file=job.keeps_edits)
        self.window.frames_owed += 2

    def _update_picture(self) -> None:
        session, picture, now = self.session, self.picture, time.monotonic()
        assert session.environment
        view = session.doc.view
        lighting = _lighting(session.environment, view)
        subject = Subject(session.doc.model.scene, lighting, self.state.sides(view.settings), view, session.camera)
        previous, self._previous = self._previous, subject
        if subject == self._failed:
            return
        moving = session.playing or (previous is not None and _is_moved(previous.revision, view))
        is_changed = subject != picture.drawn
        draft = is_changed and (moving or imgui.is_any_item_active())
        # Refining is slow, so it waits for rest and for the panels to answer the input.
        is_due = is_changed or not (picture.is_finished or now < self._rest_at or self.window.frames_owed)
        try:
            if is_due and picture.prepare(subject, draft=draft):
                picture.draw(subject, draft=draft, moving=moving)
                self._rest_at = time.monotonic() + _REST * draft
                self.window.frames_owed += picture.is_finished  # the panels above showed the figures before it
            self._failed = None
        except PbrviewError as error:
            self._failed, self.state.shader_error = subject, str(error)
            self.state.screenshot = None
            picture.forget()
        if self.state.screenshot and picture.is_finished:
            self.state.attempt(self._write_screenshot)

    def _write_screenshot(self) -> None:
        path, self.state.screenshot = self.state.screenshot, None
        assert path
        write_picture(path, self.picture.pixels())
        self.session.notice = f"Saved {path.name}"


def _lighting(environment: Environment, view: View) -> Environment:
    return replace(environment, intensity=view.env_intensity, rotation=view.env_rotation)


def _is_moved(before: View, after: View) -> bool:
    return (before.camera, before.time, before.settings.size) != (after.camera, after.time, after.settings.size)
