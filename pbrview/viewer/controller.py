"""The viewer without its GUI: it takes named commands, loads files, and keeps the picture up to date."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from pbrview import data
from pbrview.errors import PbrviewError
from pbrview.formats.view import View, build_camera
from pbrview.scene.environment import Environment
from pbrview.viewer import commands, light_edits
from pbrview.viewer.loading import FileWatcher, Loader
from pbrview.viewer.orbit import Size
from pbrview.viewer.picture import Subject
from pbrview.viewer.screenshot import Screenshot
from pbrview.viewer.selection import objects_of
from pbrview.viewer.state import State

# Seconds.
_REST = 0.2  # without motion, before a draft is refined
_READING = 0.1  # between ticks while a thread reads, which leaves it the processor

# Those that take arguments. The rest are the menus'.
_COMMANDS: dict[str, Callable[..., object]] = {
    "open": lambda state, paths, adds=False: state.session.open(paths, adds),
    "change": lambda state, **fields: state.session.doc.change(**fields),
    "configure": lambda state, **settings: state.session.doc.configure(**settings),
    "edit": lambda state, group, changes: state.session.doc.edit(group, changes),
    "focus on": lambda state, point: state.session.focus_on(point),
    "add light": lambda state, kind: setattr(
        state, "light", light_edits.add_light(state.session.doc, kind, state.session.camera)
    ),
    "edit light": lambda state, key, **values: light_edits.edit_light(state.session.doc, key, **values),
    "capture": lambda state, shot: setattr(state, "screenshot", shot),
    "follow script": lambda state: state.follow_script(),
}


class Controller:
    """`State.send` queues commands. `tick` reports which of "model", "picture" and "message" changed."""

    def __init__(self, state: State) -> None:
        self.state, self.session, self.picture = state, state.session, state.picture
        self.failed: Subject | None = None
        self._shaders = FileWatcher(path for path in data.SHADERS.rglob("*") if path.is_file())
        self._previous: Subject | None = None
        self._changes: set[str] = set()
        self._rest_at = self._ticked_at = 0.0

    @property
    def is_current(self) -> bool:
        """Whether some picture of the scene as it stands has been drawn, or has failed."""
        is_drawn = self._previous is not None and self._previous in (self.picture.drawn, self.failed)
        return is_drawn and not (self.state.queue or self.session.loader)

    def next_tick_at(self, is_seen: bool = True) -> float:
        """On the monotonic clock. Infinite when there is nothing to do."""
        session, picture, state = self.session, self.picture, self.state
        if state.screenshot and not session.loader:
            return self._ticked_at + _READING * (picture.warm_up.is_running or not state.screenshot.wants_picture)
        if not is_seen:
            return math.inf
        if session.loader:
            return 0 if session.loader.is_read else self._ticked_at + _READING
        if picture.is_preparing or state.queue or state.adaptation.is_changing or (session.playing and not self.failed):
            return 0
        return math.inf if picture.is_finished or self.failed or picture.warm_up.is_running else self._rest_at

    def poll(self) -> None:
        """Looks at the files on disk, and at a script's scene."""
        if self.state.screenshot:
            return
        self.session.poll_files()
        if self.session.document and self.session.script and self.session.script.has_unseen_edits():
            self.state.send("follow script")
        if self._shaders.poll():
            self.state.ask_for_frame()
            try:
                self.picture.gpu.reload_shaders()
            except PbrviewError as error:
                self.state.shader_error = str(error)
            else:
                self.state.shader_error, self.session.notice, self.failed = "", "Reloaded the shaders", None
                self.picture.forget()

    def advance(self, seconds: float) -> None:
        self.session.update(min(seconds, 1.0))
        self.state.adaptation.advance(math.inf if self.state.screenshot else seconds)

    def run_commands(self) -> None:
        """They wait while there is no scene, or a screenshot is drawn."""
        state = self.state
        while state.queue and self.session.document and not state.screenshot:
            name, arguments, named = state.queue.popleft()
            if name in _COMMANDS:
                state.attempt(partial(_COMMANDS[name], state, *arguments, **named))
            elif (command := commands.BY_NAME[name]).enabled(state):
                state.attempt(partial(command.run, state))

    def tick(self, size: Size, *, is_dragging: bool = False, has_input: bool = False) -> set[str]:
        """A slice of work. An undo step stays open while `is_dragging`, and refinement waits while `has_input`."""
        session, self._ticked_at = self.session, time.monotonic()
        self.run_commands()
        if document := session.document:
            self.resize(size)
            self.state.follow_view()
            if not is_dragging:
                document.commit()
        if session.loader and session.loader.is_read:
            self._take_in(session.loader, size)
        elif self.state.screenshot and not session.loader:
            self._draw_screenshot(self.state.screenshot)
        elif document:
            self._update_picture(is_dragging, has_input)
        session.update(0)
        changes, self._changes = self._changes, set()
        return changes

    def resize(self, size: Size) -> None:
        if (view := self.session.doc.view).settings.size != size:
            self.session.doc.move(settings=replace(view.settings, size=size))

    def _take_in(self, loader: Loader, size: Size) -> None:
        """Prepares and draws what a loader has read. Only then does it replace the old scene."""
        session = self.session
        try:
            if loader.error:
                raise loader.error
            assert loader.model and loader.environment
            view = session.view_of(loader)
            view = replace(view, settings=replace(view.settings, size=size))
            sides, camera = self.state.exposed_sides(view.settings), build_camera(view, loader.model.scene)
            subject = Subject(loader.model.scene, _lighting(loader.environment, view), sides, view, camera)
            self.picture.show(subject)
            if self.picture.drawn != subject:
                return
        except PbrviewError as error:
            if error is not loader.error:
                self.picture.forget()
            session.reject(error)
        else:
            old = session.doc.model if session.document else None
            session.accept()
            self.failed = self._previous = None
            if loader.model is not old:
                self.state.follow_model(old if loader.keeps_edits else None)
                self._changes.add("model")
            if loader.adding:
                self.state.follow_view()
                self.state.select_part(next(reversed(session.doc.model.assembly.roots)))
                self.state.tab, self.state.gizmo = "Scene", self.state.gizmo or 1
        self._changes.add("message")

    def _update_picture(self, is_dragging: bool, has_input: bool) -> None:
        session, picture, now = self.session, self.picture, time.monotonic()
        assert session.environment
        view, edits = session.doc.view, session.script.revision if session.script else 0
        if view.loading != session.doc.loading:  # the picture stays until the model is read again
            return
        lighting, sides = _lighting(session.environment, view), self.state.exposed_sides(view.settings)
        subject = Subject(session.doc.model.scene, lighting, sides, view, session.camera, script_edits=edits)
        previous, self._previous = self._previous, subject
        if subject == self.failed:
            return
        moving = session.playing or (previous is not None and _is_moved(previous, subject))
        was_finished = picture.is_finished and subject == picture.drawn
        try:
            if subject != picture.drawn:
                hurried = moving or is_dragging or self.state.adaptation.is_changing
                picture.show(subject, hurried=hurried, moving=moving)
                self._rest_at = time.monotonic() + _REST * hurried
            elif not (picture.is_finished or now < self._rest_at or has_input):
                picture.refine(subject)
            if picture.is_finished and not was_finished:
                self._changes.add("picture")
            if picture.drawn == subject:
                self._update_overlay()
                if view.settings.exposure == "auto":
                    self.state.adaptation.watch(picture)
            self.failed = None
        except PbrviewError as error:
            self.failed, self.state.shader_error = subject, str(error)
            picture.forget()

    def _update_overlay(self) -> None:
        state, model = self.state, self.session.doc.model
        part = state.selection if state.shows_outline else None
        key = part, model.scene._layout(), self.session.doc.view.variant
        selected = state.cached("selected objects", key, lambda: part and objects_of(model, part))
        self.picture.update_overlay(selected, state.grid)

    def _draw_screenshot(self, shot: Screenshot) -> None:
        """On the window's own canvas, so that frames and passes that are already drawn count."""
        session, picture = self.session, self.picture
        assert session.environment
        if not shot.is_announced:  # its dialog is on the screen before the long work begins
            shot.frames_shown += 1
            return
        scene = session.doc.model.scene
        try:
            if shot.wants_picture:
                settings, camera = shot.pose(session)
                lighting, sides = _lighting(session.environment, shot.view), (self.state.adaptation.resolved(settings),)
                subject = Subject(scene, lighting, sides, shot.revision, camera, is_exact=bool(scene.animations))
                if subject != picture.drawn or not picture.is_finished:
                    picture.refine(subject)
                if subject == picture.drawn and picture.is_finished:
                    shot.take(picture.pixels())
            if not shot.is_written():
                return
        except PbrviewError as error:
            session.error = f"the {shot.noun} was not saved: {error}"
            picture.forget()
        else:
            session.notice = f"Saved {shot.path.name}"
            if shot.then_quits:
                session.quit()
        self.state.end_screenshot()
        self._changes.add("message")


def _lighting(environment: Environment, view: View) -> Environment:
    return replace(environment, intensity=view.env_intensity, rotation=view.env_rotation)


def _is_moved(before: Subject, after: Subject) -> bool:
    old, new = (
        (each.revision.camera, each.revision.time, each.revision.settings.size, each.script_edits)
        for each in (before, after)
    )
    return old != new
