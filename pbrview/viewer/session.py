"""What is open, what is being opened, and the commands that change that. It knows neither GL nor the GUI."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pbrview.errors import PbrviewError
from pbrview.formats.view import LookAt, View, build_camera, read_view, write_view
from pbrview.scene.camera import Camera
from pbrview.scene.environment import Environment
from pbrview.viewer import material_edits
from pbrview.viewer.document import Document, index_of
from pbrview.viewer.loading import Job, Watch, kind_of, models_in
from pbrview.viewer.orbit import Orbit

_LIGHTING = ("env", "env_intensity", "env_rotation")


@dataclass(frozen=True)
class Question:
    """Unsaved edits stand in the way of `action`."""

    verb: str
    action: Callable[[], None]


class Session:
    def __init__(self, views: Sequence[View], strict: bool, confine: bool, wake: Callable[[], None]) -> None:
        self.playlist, self.position = list(views) or [View()], 0
        self.document: Document | None = None
        self.environment: Environment | None = None
        self.job: Job | None = None
        self.question: Question | None = None
        self.error = ""
        self.notice = ""
        self.playing = False
        self.speed = 1.0
        self.reloads = True
        self.finished = False
        self._strict, self._confine, self._wake = strict, confine, wake
        self._env_source = ""
        self._model_watch, self._environment_watch = Watch(), Watch()
        self._camera: tuple[View, Camera] | None = None
        self._next_playlist = self.playlist, 0  # what the job's view belongs to
        self._start(self.playlist[0])

    @property
    def doc(self) -> Document:
        assert self.document
        return self.document

    @property
    def title(self) -> str:
        view = self.document.view if self.document else self.playlist[self.position]
        return view.model.name if view.model else "Built-in scene"

    # Opening

    def open(self, paths: Sequence[Path]) -> None:
        """Models, folders of models and saved views become the list to step through; an environment lights them."""
        current = self.document.view if self.document else self.playlist[self.position]
        views, env = [], None
        try:
            for path in paths:
                if (kind := kind_of(path)) == "environment":
                    env = str(path.absolute())
                elif kind == "view":
                    views.append(read_view(path))
                else:
                    views += [View(model=model) for model in models_in(path) or [path]]
        except (PbrviewError, OSError) as error:
            self.error = str(error)
            return
        if views:
            self.guard("open another model", lambda: self._go(views, 0, env))
        elif env and self.job and not self.job.keeps_edits:
            self._go(*self._next_playlist, env)
        elif env and self.document:
            if env == current.env:
                self._start(current, keeps_edits=True, same_model=True, fresh_environment=True)
            self.doc.change(env=env)

    def open_builtin(self) -> None:
        self.guard("open another model", lambda: self._go([View()], 0))

    def step(self, offset: int) -> None:
        if len(self.playlist) > 1:
            self.guard(
                "open another model", lambda: self._go(self.playlist, (self.position + offset) % len(self.playlist))
            )

    def reload(self) -> None:
        self._start(self.doc.view, keeps_edits=True, fresh_environment=True)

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
            view = replace(view, **{name: getattr(self.doc.view, name) for name in (*_LIGHTING, "settings")})
        self._start(replace(view, env=env or view.env))
        if views is self.playlist:  # moves on even if the file fails, so that the next step passes it
            self.position = position
        self._next_playlist = views, position

    def _start(
        self, view: View, *, keeps_edits: bool = False, same_model: bool = False, fresh_environment: bool = False
    ) -> None:
        environment = self.environment if view.env == self._env_source and not fresh_environment else None
        model = self.doc.model if same_model else None
        self.job = Job(view, model, environment, keeps_edits, self._strict, self._confine)
        self.job.start(self._wake)

    def accept(self) -> None:
        """The job's files are read, uploaded and drawn."""
        job, self.job = self.job, None
        assert job and job.model
        if not job.keeps_edits:
            self.document, self.playing = Document(job.view, job.model), False
            self.playlist, self.position = self._next_playlist
        elif job.model is not self.doc.model:
            self.doc.adopt(job.model)
        if job.view is not _FALLBACK:
            self.error = ""
        if job.keeps_edits and job.model_watch:
            self.notice = f"Reloaded {job.label}"
        self.environment, self._env_source, self._camera = job.environment, job.view.env, None
        self._model_watch = job.model_watch or self._model_watch
        self._environment_watch = job.environment_watch or self._environment_watch

    def reject(self, error: PbrviewError) -> None:
        """The old scene stays. With none, and no other model to step to, the error ends the program."""
        job, self.job = self.job, None
        assert job
        self.error = str(error)
        if self.document is None:
            if len(self.playlist) == 1 or job.view is _FALLBACK:
                raise error
            self._start(_FALLBACK)
        elif job.keeps_edits and self.doc.view.env == job.view.env != self._env_source:
            self.doc.move(env=self._env_source)

    def update(self, seconds: float) -> None:
        """Plays the animation, and fetches the environment that the view has come to name."""
        if not self.document or self.job:
            return
        view = self.doc.view
        if view.env != self._env_source:
            self._start(view, keeps_edits=True, same_model=True)
        elif self.playing and self.duration:
            self.doc.move(time=(view.time + seconds * self.speed) % self.duration)

    def poll_files(self) -> None:
        if self.document and self.reloads and not self.job:
            model, environment = self._model_watch.poll(), self._environment_watch.poll()
            if model or environment:
                self._start(self.doc.view, keeps_edits=True, same_model=not model, fresh_environment=environment)

    # Keeping work

    def save_view(self, path: Path) -> None:
        write_view(self.doc.view, path)
        self.doc.move(path=path)
        self.doc.mark_saved()
        if self.playlist[self.position].model == self.doc.view.model:  # stepping back to it finds the saved edits
            self.playlist[self.position] = self.doc.view
        self.notice = f"Saved {path.name}"

    def export(self, path: Path) -> None:
        """Writes the model with its edited materials, and with nothing else of the view."""
        from pbrview.formats.gltf.export import export_glb

        document = self.doc
        material_edits.take_over_all(document)
        document.model.apply(View(material_edits=document.view.material_edits))
        try:
            export_glb(document.model.scene, path)
        finally:
            document.model.apply(document.view)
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
            self._camera = view, camera
        return self._camera[1]

    @property
    def reach(self) -> float:
        low, high = self.doc.model.scene.bounds()
        return float(np.linalg.norm(high - low)) or 1.0

    @property
    def orbit(self) -> Orbit:
        look = self.doc.view.camera
        if isinstance(look, LookAt) and look.target is not None:
            return Orbit.of(self.camera, np.array(look.target))
        return Orbit.of(self.camera, self.doc.model.scene.bounds().mean(axis=0), self.reach / 20)

    def look(self, orbit: Orbit) -> None:
        self.doc.move(camera=orbit.look_at())

    def frame_all(self, **angles: Any) -> None:
        self.look(replace(self.orbit, **angles).framing(self.doc.model.scene, self.doc.view.settings.size))

    def toggle_orthographic(self) -> None:
        self.look(self.orbit.projected(self.camera.ortho_height is None, self.reach))

    def toggle_z_up(self) -> None:
        self.doc.change(z_up=not self.doc.view.z_up, camera=None)

    def hold_camera(self) -> None:
        """Stops the automatic framing from following a model that is about to change its shape."""
        look = self.doc.view.camera
        if look is None or (isinstance(look, LookAt) and None in (look.eye, look.target)):
            self.look(self.orbit)

    # Animation

    @property
    def clip(self) -> int | None:
        return index_of(self.doc.view.animation, [clip.name for clip in self.doc.model.scene.animations])

    @property
    def duration(self) -> float:
        return 0.0 if self.clip is None else self.doc.model.scene.animations[self.clip].duration

    def pose(self, clip: int | None, time: float) -> None:
        self.hold_camera()
        self.doc.move(animation=clip, time=time)
        self.playing &= clip is not None

    def toggle_play(self) -> None:
        if self.doc.model.scene.animations:
            self.pose(self.clip or 0, self.doc.view.time)
            self.playing = not self.playing


_FALLBACK = View()  # shown when the first of several models fails
