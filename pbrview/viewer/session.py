"""What is open, what is being opened, and the commands that change that. It knows neither GL nor the GUI."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pbrview.checks import Vec3
from pbrview.errors import PbrviewError
from pbrview.formats.builtin import ROOM, environment_name
from pbrview.formats.checking import size_hint
from pbrview.formats.view import LookAt, View, build_camera, read_view, write_view
from pbrview.formats.view.description import files_of
from pbrview.scene.camera import Camera, Framable
from pbrview.scene.environment import Environment
from pbrview.scene.graph import Clips
from pbrview.viewer import material_edits, placing
from pbrview.viewer.document import Document
from pbrview.viewer.export import export, is_same_file
from pbrview.viewer.loading import FileWatcher, Loader, kind_of, models_in, without_parts
from pbrview.viewer.orbit import Orbit, depth_of
from pbrview.viewer.recent import Recent
from pbrview.viewer.sandbox import Sandbox
from pbrview.viewer.script import ENVIRONMENT, Script

_LIGHTING = ("env", "env_intensity", "env_rotation")
_CROSSING_SECONDS = 6.0  # for the scene's diagonal, which in a room is about a walking pace
_WALKING_PACE, _LONGEST_CROSSING = 1.6, 90.0  # metres a second, in a hall; seconds, over a town
_WALKING_FOV = 60.0
_FIRST_APERTURE = 1 / 25  # of the distance in focus


@dataclass(frozen=True)
class Question:
    """Unsaved edits stand in the way of `action`."""

    verb: str
    action: Callable[[], None]


class Session:
    def __init__(
        self,
        views: Sequence[View],
        strict: bool,
        confine: bool,
        wake: Callable[[], None],
        sandbox: Sandbox | None = None,
        script: Script | None = None,
    ) -> None:
        """A `sandbox` holds a remote user to its files."""
        self.sandbox, self.script = sandbox, script
        self.playlist = list(views) or [View()]
        self.position: int | None = 0  # of what is shown; None for the built-in scene in place of a broken file
        self.recent = Recent(is_kept=not sandbox)
        self.document: Document | None = None
        self.environment: Environment | None = None
        self.loader: Loader | None = None
        self.question: Question | None = None
        self.error = ""
        self.notice = ""
        self.playing = False
        self.speed = 1.0
        self.walks = False
        self.keeps_orbiting = False  # the user chose it, so a drag indoors does not start the walk camera
        self.pace_factor = 1.0
        self.reloads = True
        self.finished = False
        self._strict, self._confine, self._wake = strict, confine, wake
        self._env_source = ""
        self._model_watch, self._environment_watch = FileWatcher(), FileWatcher()
        self._camera: tuple[View, Camera] | None = None
        self._next_playlist = self.playlist, 0  # what the loader's view belongs to
        self._stepped_to = 0  # passes a file that failed, which `position` does not
        self._start(self.playlist[0])

    @property
    def doc(self) -> Document:
        assert self.document
        return self.document

    @property
    def title(self) -> str:
        view = self.document.view if self.document else self.playlist[0]
        return view.model.name if view.model else "Scene" if view.given else "Built-in scene"

    # Opening

    def open(self, paths: Sequence[Path], adds: bool = False) -> None:
        """Models, folders of models and saved views become the list to step through; an environment lights them.

        With `adds`, models join the open scene.
        """
        current = self.document.view if self.document else self.playlist[0]
        views, env = [], None
        try:
            self.check(paths)
            for path in without_parts(paths):
                if (kind := kind_of(path)) == "environment":
                    env = str(path.absolute())
                elif kind == "view":
                    views.append(self._read_view(path, current))
                else:
                    views += [View(model=model) for model in models_in(path) or [path]]
            self.check([file for view in views for file in files_of(view)])
        except (PbrviewError, OSError) as error:
            self.error = str(error)
            return
        if views and adds and self.document and not (self.loader and not self.loader.keeps_edits):
            self._start(
                current, keeps_edits=True, same_model=True, adding=tuple(v.model.absolute() for v in views if v.model)
            )
        elif views:
            self.guard("open another model", lambda: self._go(views, 0, env))
        elif env and self.loader and not self.loader.keeps_edits:
            self._go(*self._next_playlist, env)
        elif env and self.document:
            if env == current.env:
                self._start(current, keeps_edits=True, same_model=True, fresh_environment=True)
            self.doc.change(env=env)

    def check(self, paths: Sequence[Path]) -> None:
        """That the user may read them."""
        if self.sandbox:
            self.sandbox.check(paths)

    def destination(self, path: Path) -> Path:
        """What a remote user saves is downloaded."""
        return self.sandbox.downloads / path.name.lstrip(".") if self.sandbox else path

    def _read_view(self, path: Path, current: View) -> View:
        """One that was uploaded without its model is taken to lie beside the open one, as `save_view` wrote it."""
        view = read_view(path, refine=current.settings.refine)
        if (
            self.sandbox
            and current.model
            and view.model
            and not (self.sandbox.allows(view.model) and view.model.exists())
        ):
            return read_view(path, current.model.absolute().parent, current.settings.refine)
        return view

    def open_builtin(self, room: bool = False) -> None:
        self.guard("open another model", lambda: self._go([View(model=ROOM, camera=0) if room else View()], 0))

    def step(self, offset: int) -> None:
        if len(self.playlist) > 1:
            self.guard(
                "open another model", lambda: self._go(self.playlist, (self._stepped_to + offset) % len(self.playlist))
            )

    def reload(self) -> None:
        self._start(self.doc.view, keeps_edits=True, same_model=bool(self.doc.view.given), fresh_environment=True)

    def quit(self) -> None:
        self.guard("quit", lambda: setattr(self, "finished", True))

    def guard(self, verb: str, action: Callable[[], None]) -> None:
        if self.document and self.document.is_dirty:
            self.question = Question(verb, action)
        else:
            action()

    def _go(self, views: list[View], position: int, env: str | None = None) -> None:
        view = views[position]
        if view.path is None and self.document:  # a bare model is shown as the last one was
            settings = replace(self.doc.view.settings, section=view.settings.section)  # a plane suits one model
            view = replace(view, settings=settings, **{name: getattr(self.doc.view, name) for name in _LIGHTING})
        self._start(replace(view, env=env or view.env))
        if views is self.playlist:
            self._stepped_to = position
        self._next_playlist = views, position

    def _start(
        self,
        view: View,
        *,
        keeps_edits: bool = False,
        same_model: bool = False,
        fresh_environment: bool = False,
        adding: tuple[Path, ...] = (),
    ) -> None:
        environment = self.environment if view.env == self._env_source and not fresh_environment else None
        if self.script and view.env == ENVIRONMENT:
            environment = self.script.environment
        model, sandbox = self.doc.model if same_model else None, self.sandbox
        confine = self._confine or bool(sandbox and any(map(sandbox.holds, (*files_of(view), *adding))))
        self.loader = Loader(
            view,
            model,
            environment,
            keeps_edits,
            self._strict,
            confine,
            adding,
            self.doc.view if self.document else None,
        )
        self.loader.start(self._wake)

    def view_of(self, loader: Loader) -> View:
        """What it has read is shown with the settings that the user changed meanwhile."""
        if loader.keeps_edits and loader.model is self.doc.model:
            return self.doc.view
        if not (before := loader.before) or loader.view.path or loader.keeps_edits:
            return loader.view
        now = self.doc.view
        settings = {k: v for k, v in vars(now.settings).items() if v != getattr(before.settings, k) and k != "section"}
        lighting = {name: getattr(now, name) for name in _LIGHTING if getattr(now, name) != getattr(before, name)}
        return replace(loader.view, settings=replace(loader.view.settings, **settings), **lighting)

    def accept(self) -> None:
        """The loader's files are read, uploaded and drawn."""
        loader, self.loader = self.loader, None
        assert loader and loader.model
        if not loader.keeps_edits:
            self.document, self.playing = Document(self.view_of(loader), loader.model), False
            self.walks, self.keeps_orbiting = loader.view.model == ROOM, False
            self.playlist, self._stepped_to = self._next_playlist
            self.position = None if loader.view is _FALLBACK else self._stepped_to
            if (file := loader.view.path or loader.view.model) and file != ROOM:
                self.recent.add_file(file)
            if loader.view.given:  # the framing would follow whatever the program moves
                self._camera = None
                self.hold_camera()
        elif loader.model is not self.doc.model:
            if loader.view.loading == self.doc.loading and not self.notice.startswith("Exported"):
                self.notice = f"Reloaded {loader.label}"
            self.doc.adopt(loader.model, loader.view.loading)
        if loader.view is not _FALLBACK:
            self.error = ""
        if loader.environment_watch and not environment_name(loader.view.env):
            self.recent.add_environment(loader.view.env)
        self.environment, self._env_source, self._camera = loader.environment, loader.view.env, None
        self._model_watch = loader.model_watch or self._model_watch
        self._environment_watch = loader.environment_watch or self._environment_watch
        for path in loader.adding:
            self.hold_camera()
            placing.add(self.doc, path, self.orbit.target)
            self._model_watch.add([path])
        if loader.adding or not loader.keeps_edits:
            scene = self.doc.model.assembly.models[loader.adding[-1]] if loader.adding else self.doc.model.scene
            if hint := size_hint(scene._core_bounds(), "in the Scene tab"):
                self.notice = f"{loader.label}: {hint}"

    def reject(self, error: PbrviewError) -> None:
        """The old scene stays. With none, and no other model to step to, the error ends the program."""
        loader, self.loader = self.loader, None
        assert loader
        self.error = str(error)
        if self.document is None:
            if len(self.playlist) == 1 or loader.view is _FALLBACK:
                raise error
            self._start(_FALLBACK)
        elif loader.keeps_edits and self.doc.view.env == loader.view.env != self._env_source:
            self.doc.move(env=self._env_source)
        elif loader.keeps_edits and self.doc.view.loading != self.doc.loading:
            self.doc.take_back()

    def update(self, seconds: float) -> None:
        """Plays the animation, and reads the scene or the environment that the view has come to name."""
        if not self.document or self.loader:
            return
        view = self.doc.view
        if view.loading != self.doc.loading:
            self._start(view, keeps_edits=True)
        elif view.env != self._env_source:
            self._start(view, keeps_edits=True, same_model=True)
        elif self.playing and self.duration:
            self.doc.move(time=(view.time + seconds * self.speed) % self.duration)

    def poll_files(self) -> None:
        if self.document and self.reloads and not self.loader:
            self._model_watch.add(self.doc.model.images)
            model, environment = self._model_watch.poll(), self._environment_watch.poll()
            if model or environment:
                self._start(self.doc.view, keeps_edits=True, same_model=not model, fresh_environment=environment)

    def switch_scene(self, index: int) -> None:
        """Nodes and lights belong to one scene, so their edits stay behind; undoing the switch brings them back."""
        view = self.doc.view
        hidden = tuple(part for part in view.hidden if part.kind == "material")
        self.doc.change(
            scene=index, camera=None, focus=None, node_edits=(), light_edits=(), hidden=hidden, isolated=None
        )
        self.walks = self.keeps_orbiting = False

    # Keeping work

    def save_view(self, path: Path) -> None:
        path, model = self.destination(path), self.doc.view.model
        write_view(self.doc.view, path, model.absolute().parent if self.sandbox and model else None)
        self.doc.move(path=path)
        self.doc.mark_saved()
        self.recent.add_file(path)
        if self.position is not None:  # stepping back to it finds the saved edits
            self.playlist[self.position] = self.doc.view
        self.notice = f"Saved {path.name}"

    def is_open_model(self, path: Path) -> bool:
        return is_same_file(path, self.doc.view.model)

    def export(self, path: Path, with_lights: bool = False, with_camera: bool = False) -> None:
        document, path = self.doc, self.destination(path)
        replaces_model = self.is_open_model(path)
        material_edits.take_over_all(document)
        export(document, path, with_lights, self.camera if with_camera else None)
        if replaces_model:  # a lift would otherwise act again on the texture that it was baked into
            document.drop_material_edits()
            self._start(document.view, keeps_edits=True)
        document.mark_saved(["material_edits"])
        self.notice = f"Exported {path.name}"

    # The camera

    @property
    def camera(self) -> Camera:
        view = self.doc.view
        if self._camera is None or self._camera[0] is not view:
            try:
                camera = build_camera(view, self.doc.model.scene)
            except PbrviewError:  # an animation has scaled the chosen camera to nothing
                camera = build_camera(replace(view, camera=None), self.doc.model.scene)
            self._camera = view, camera._fitted(view.settings.size)
        return self._camera[1]

    @property
    def reach(self) -> float:
        low, high = self.doc.model.scene._core_bounds()
        return float(np.linalg.norm(high - low)) or 1.0

    @property
    def pace(self) -> float:
        """Of the walk camera, in metres a second."""
        return self.pace_factor * max(
            min(self.reach / _CROSSING_SECONDS, _WALKING_PACE), self.reach / _LONGEST_CROSSING
        )

    @property
    def orbit(self) -> Orbit:
        look = self.doc.view.camera
        if isinstance(look, LookAt) and look.target is not None:
            return Orbit.of(self.camera, np.array(look.target))
        return Orbit.of(self.camera, self.doc.model.scene._core_bounds().mean(axis=0), self.reach / 20)

    def look(self, orbit: Orbit) -> None:
        self.doc.move(camera=orbit.look_at())

    def frame_all(self, **angles: Any) -> None:
        self.frame(self.doc.model.scene, **angles)

    def frame(self, shape: Framable, **angles: Any) -> None:
        self.walks = self.keeps_orbiting = False
        self.look(replace(self.orbit, **angles).framing(shape, self.doc.view.settings.size))

    def go_home(self) -> None:
        """To the model's own camera, if it was opened with one; otherwise the whole model is framed."""
        self.walks = self.keeps_orbiting = False
        opened = self.playlist[self.position or 0]
        is_own = isinstance(opened.camera, str | int) and opened.scene == self.doc.view.scene
        self.doc.move(camera=opened.camera if is_own else None)

    def walk(self, walks: bool) -> None:
        """Switches between the walk camera and the orbit camera."""
        if walks and self.camera.ortho_height is not None:
            self.toggle_orthographic()
        if walks and not self.walks and self.camera.fov == LookAt.fov:  # a lens that nobody chose
            self.look(replace(self.orbit, fov=_WALKING_FOV))
        if walks != self.walks:
            self.notice = ""  # the status bar then tells the keys
        self.walks, self.keeps_orbiting = walks, not walks

    def toggle_orthographic(self) -> None:
        self.walks = False
        self.look(self.orbit.projected(self.camera.ortho_height is None, self.reach))

    def set_fov(self, fov: float) -> None:
        orbit = self.orbit
        self.look(replace(orbit, fov=fov) if self.walks else orbit.with_fov(fov, orbit.height))

    def focus_on(self, point: Vec3) -> None:
        """It stays sharp as the camera moves. A pinhole is opened, or nothing would change."""
        opening = _FIRST_APERTURE * abs(depth_of(self.camera, np.array(point)))
        self.doc.change(focus=tuple(point), **({} if self.camera.aperture else {"aperture": float(f"{opening:.2g}")}))

    def toggle_z_up(self) -> None:
        self.doc.change(z_up=not self.doc.view.z_up, camera=None, focus=None)

    def hold_camera(self) -> None:
        """Stops the automatic framing from following a model that is about to change its shape."""
        look = self.doc.view.camera
        if look is None or (isinstance(look, LookAt) and None in (look.eye, look.target)):
            self.look(self.orbit)

    # Animation

    @property
    def clips(self) -> list[int]:
        return self.doc.model.scene._clip_indices(self.doc.view.animation)

    @property
    def duration(self) -> float:
        return self.doc.model.scene._duration(self.doc.view.animation)

    def pose(self, clip: Clips, time: float) -> None:
        self.hold_camera()
        self.doc.move(animation=clip, time=time)
        self.playing &= clip is not None

    def toggle_play(self) -> None:
        if self.doc.model.scene.animations:
            self.pose(self.doc.view.animation or 0, self.doc.view.time)
            self.playing = not self.playing


_FALLBACK = View()  # shown when the first of several models fails
