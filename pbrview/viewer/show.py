"""`pbrview.show`: the viewer, opened from a program."""

import atexit
import os
import sys
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pbrview import checks
from pbrview.errors import UsageError
from pbrview.formats import builtin
from pbrview.formats.view import View, build_camera, is_view_file, load_model, read_view
from pbrview.scene.camera import Camera
from pbrview.scene.environment import Environment
from pbrview.scene.graph import Scene
from pbrview.settings import RenderSettings
from pbrview.viewer import REFINE, NoDisplayError, script
from pbrview.viewer.session import Session

if TYPE_CHECKING:
    from pbrview.viewer.backend import Backend

_PLACES = ("window", "browser", "notebook")


class Viewer:
    """What `show` returns. A window answers only within `update`; a page or widget has a thread of its own."""

    def __init__(self, backend: "Backend", session: Session, url: str | None = None, threaded: bool = False) -> None:
        from pbrview.viewer.app import App

        self.url, self._session, self._closers = url, session, [backend.close]
        self._app: App = App(backend, session)
        self._closers.insert(0, self._app.close)
        self._stepped, self._error = threading.Condition(), list[Exception]()
        self._thread = threading.Thread(target=self._run, name="pbrview-viewer", daemon=True) if threaded else None
        atexit.register(self.close)

    @property
    def is_open(self) -> bool:
        return not self._session.finished

    @property
    def camera(self) -> Camera:
        """The one that the user has now, in the program's world."""
        session = self._session
        if session.document:
            camera = session.camera
        else:
            view = session.playlist[0]
            camera = build_camera(view, load_model(view))
        return session.script.in_own_world(camera) if session.script else camera

    def update(self) -> None:
        """Shows the scene as it is now, and takes the user's input. Once the viewer is closed it does nothing."""
        app, session = self._app, self._session
        if self.is_open and session.script and session.script.has_unseen_edits(is_update=True):
            if ("follow script", (), {}) not in list(app.state.queue):
                app.state.send("follow script")
            app.backend.expect_frame()
        if self._thread:
            with self._stepped:
                self._stepped.wait_for(self._has_shown)
        elif self.is_open:
            self._step(0)
            while not self._has_shown():
                self._step(0.05)
        if self._error:
            raise self._error.pop()

    def _has_shown(self) -> bool:
        app = self._app
        return not self.is_open or app.backend.is_minimised or app.controller.is_current or bool(app.state.screenshot)

    def _step(self, longest_wait: float) -> None:
        try:
            self._app.step(longest_wait)
        except Exception as error:
            self._error.append(error)
            self._session.finished = True
        if not self.is_open:
            self._release()
        with self._stepped:
            self._stepped.notify_all()

    def _run(self) -> None:
        while self.is_open:
            self._step(1)
        self._release()

    def _wait(self) -> None:
        try:
            while self.is_open:
                if self._thread:
                    self._thread.join(0.5)
                else:
                    self._step(1)
        finally:
            self.close()
        if self._error:
            raise self._error.pop()

    def _release(self) -> None:
        atexit.unregister(self.close)
        while self._closers:
            self._closers.pop(0)()

    def close(self) -> None:
        """Without asking about unsaved edits. Closing again does nothing."""
        self._session.finished = True
        if self._thread and self._thread.is_alive():
            self._app.backend.wake()
            self._thread.join()
        self._release()

    def __enter__(self) -> "Viewer":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _ipython_display_(self) -> None:
        """`show` has displayed it already."""


def show(
    model: Any = None,
    camera: Camera | str | int | None = None,
    env: Environment | str | os.PathLike[str] | None = "studio",
    *,
    where: str | None = None,
    block: bool = True,
    **options: Any,
) -> Viewer:
    """Opens the viewer on what `render` takes. `options` are settings, and `host`, `port` and `device` for a page.

    With `block` it returns when the viewer is closed; in a notebook it always returns at once.
    """
    place = None if where is None else checks.choice("where", where, _PLACES)
    host, port, device = options.pop("host", "127.0.0.1"), options.pop("port", 0), options.pop("device", None)
    view, own = _view(model, camera, env, options)

    def session(wake: Callable[[], None], sandbox: Any = None) -> Session:
        return Session([view], False, False, wake, script=own, sandbox=sandbox)

    place, viewer = place or ("notebook" if _is_in_notebook() else None), None
    if place in (None, "window"):
        try:
            from pbrview.viewer.app import window_size
            from pbrview.viewer.window import Window

            window = Window(lambda scale: window_size(view, scale))
            viewer = Viewer(window, session(window.wake))
            viewer.update()
        except NoDisplayError:
            if place:
                raise
    if viewer is None:
        from pbrview.viewer.web import open_remote

        named = [Path(each) for each in (view.path, view.model) if each]
        address = None if place == "notebook" else (host, checks.integer("port", port, 0, 65535))
        viewer = open_remote([view], named, session, address, device)
        if viewer.url:
            print(viewer.url, flush=True)
        if where and viewer.url and (sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()):
            import webbrowser

            webbrowser.open(viewer.url)
    if block and place != "notebook":
        viewer._wait()
    return viewer


def _view(model: Any, camera: Any, env: Any, options: dict[str, Any]) -> tuple[View, script.Script]:
    is_file = model is None or isinstance(model, str | os.PathLike)
    if not (is_file or isinstance(model, Scene)):
        model = Scene(model if isinstance(model, list | tuple) else [model])
    if not (isinstance(camera, Camera | str | int | None) and isinstance(env, Environment | str | os.PathLike | None)):
        raise UsageError("camera and env must be what `render` takes")
    path = Path(builtin.named_scene(model) or model) if is_file and model else None
    view = View(model=None if path == builtin.SCENE else path, settings=RenderSettings(exposure="auto", refine=REFINE))
    view = read_view(path, refine=REFINE) if path and is_view_file(path) else view
    own = script.Script(None if is_file else model, env if isinstance(env, Environment) else None)
    known, settings = RenderSettings.__dataclass_fields__, options.pop("settings", view.settings)
    settings = replace(settings, **{checks.choice("a setting", name, known): value for name, value in options.items()})
    view = replace(view, given=own.scene, settings=settings)
    if isinstance(env, Environment):
        view = replace(view, env=script.ENVIRONMENT, env_intensity=env.intensity, env_rotation=env.rotation)
    elif not (view.path and env == "studio"):
        view = replace(view, env=os.fspath(env or "none"))
    if isinstance(camera, Camera):
        view = replace(view, aperture=camera.aperture or None, focus=camera.focus)
        camera = own.look_at(camera, load_model(view))
    return replace(
        view, camera=0 if camera is None and path == builtin.ROOM else view.camera if camera is None else camera
    ), own


def _is_in_notebook() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")
