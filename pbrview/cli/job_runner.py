"""Carries out jobs, keeping the context, programs and baked environment from one to the next."""

import json
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from pbrview.cli import camera_files, naming, outputs
from pbrview.cli.camera_files import Shot
from pbrview.cli.job import Job, Result
from pbrview.cli.options import make_view
from pbrview.cli.shots import plan_shots, pose
from pbrview.errors import FileError, UsageError
from pbrview.formats.files import replacing
from pbrview.formats.gltf.describe import source_files
from pbrview.formats.view import View, build_environment, build_scene
from pbrview.rendering.frame import Frame
from pbrview.rendering.renderer import Renderer
from pbrview.scene.environment import Environment
from pbrview.scene.graph import Scene
from pbrview.settings import RenderSettings

NAMES_VERSION = 1

Progress = Callable[[int, int], None]

# The keys under which transforms.json lists each frame's files; the first two are Nerfstudio's.
_FILE_KEYS = {"color": "file_path", "depth": "depth_file_path"} | {
    kind: f"{kind}_file_path" for kind in outputs.PICTURES if kind not in ("color", "depth")
}


class Studio:
    def __init__(self) -> None:
        self._renderer: Renderer | None = None
        self._environment: tuple[str, Environment] | None = None

    def close(self) -> None:
        renderer, self._renderer = self._renderer, None
        if renderer:
            renderer.close()

    def recover(self, error: Exception) -> None:
        """An error that the input does not explain may have left the context in any state, so it is replaced."""
        if not isinstance(error, FileError | UsageError):
            with suppress(Exception):
                self.close()

    def prepare(self, job: Job) -> Result:
        """Does what all the jobs of a batch share, so that a fault in it is found once."""
        view = make_view(None, job.options)
        renderer = self._configured(job, replace(view.settings, size=(1, 1), passes=1))
        renderer.render(Scene(), None, self._environment_of(view))
        return Result(status="ok")

    def run(self, job: Job, progress: Progress = lambda done, total: None) -> Result:
        start = time.monotonic()
        view = make_view(job.model.file, job.options)
        scene = build_scene(view, strict=job.strict, confine=job.confine)
        shots = plan_shots(view, scene, job.motion, resize="size" in job.options)
        _check(job, view, scene, shots)
        files = job.files(len(shots))
        is_done = job.is_done(files)
        if not is_done:
            frames = self._frames(job, view, scene, shots, progress)
            if "movie" in job.targets:
                from pbrview.formats.movies import write_movie

                with job.writing(job.targets["movie"].at()) as path:
                    write_movie(path, (frame.color for frame in frames), job.motion.fps)
            for _ in frames:
                pass
            _write_tables(job, scene, shots)
        context = self._renderer._context if self._renderer else None
        return Result(
            status="skipped" if is_done else "ok",
            outputs=tuple(map(str, files)),
            warnings=tuple(dict.fromkeys(scene.warnings)),
            seconds=time.monotonic() - start,
            fell_back_to=context.name if context and context.fell_back else None,
        )

    def _frames(self, job: Job, view: View, scene: Scene, shots: Sequence[Shot], progress: Progress) -> Iterator[Frame]:
        """Draws each shot and writes its own files."""
        environment = self._environment_of(view)
        kinds = [kind for kind in (*outputs.PICTURES, "camera") if kind in job.targets]
        wanted = {kind for kind in kinds if kind not in ("color", "camera")}
        if "color" in kinds and job.targets["color"].at().suffix.lower() in outputs.LINEAR_SUFFIXES:
            wanted.add("hdr")
        steps = view.settings.passes if view.settings.quality == "best" else 1
        for index, shot in enumerate(shots):
            paths = {kind: job.targets[kind].at(index) for kind in kinds}
            if "movie" not in job.targets and job.is_done(list(paths.values())):
                continue

            def advance(done: int, total: int, first: int = index * steps) -> None:
                progress(first + done * steps // total, len(shots) * steps)

            advance(0, 1)
            pose(view, scene, shot.time)
            renderer = self._configured(job, replace(view.settings, size=shot.size))
            frame = renderer.render(scene, shot.camera, environment, outputs=sorted(wanted), progress=advance)
            _check_strict(job, scene)
            for kind, path in paths.items():
                if kind == "camera":
                    _write_json(job, path, camera_files.opencv_document(shot))
                    continue
                with job.writing(path) as staged:
                    frame.save(staged, kind)
            yield frame

    def _configured(self, job: Job, settings: RenderSettings) -> Renderer:
        values = {field.name: getattr(settings, field.name) for field in fields(settings)}
        if self._renderer is None:
            self._renderer = Renderer(device=job.device, **values)
        elif self._renderer.settings != settings:
            self._renderer.configure(**values)
        return self._renderer

    def _environment_of(self, view: View) -> Environment:
        if self._environment is None or self._environment[0] != view.env:
            self._environment = view.env, build_environment(view)
        return replace(self._environment[1], intensity=view.env_intensity, rotation=view.env_rotation)


def _check(job: Job, view: View, scene: Scene, shots: Sequence[Shot]) -> None:
    """What can be known only once the model is loaded: its textures, for one, are inputs too."""
    _check_strict(job, scene)
    sources = [*source_files(scene), *naming.environment_files(view.env)]
    naming.check_distinct(((target, kind) for kind, target in job.targets.items()), sources, len(shots))
    outputs.check_formats({kind: str(t.at()) for kind, t in job.targets.items()}, max((s.size for s in shots), key=max))
    if "camera" in job.targets and any(shot.camera.ortho_height is not None for shot in shots):
        raise UsageError("an orthographic camera has no OpenCV intrinsics; use --save transforms")
    if "movie" in job.targets and len({shot.size for shot in shots}) > 1:
        raise UsageError("the cameras differ in size, so a movie of them needs --size")


def _check_strict(job: Job, scene: Scene) -> None:
    if job.strict and scene.warnings:
        raise FileError(str(job.model), scene.warnings[0].removeprefix(f"{job.model}: "))


def _write_tables(job: Job, scene: Scene, shots: Sequence[Shot]) -> None:
    if "names" in job.targets:
        names = {str(index + 1): node.name for index, node in enumerate(scene.nodes) if node.meshes}
        _write_json(job, job.targets["names"].at(), {"version": NAMES_VERSION, "names": names})
    if "transforms" in job.targets:
        path = job.targets["transforms"].at()
        files = [
            {key: job.targets[kind].at(index) for kind, key in _FILE_KEYS.items() if kind in job.targets}
            for index in range(len(shots))
        ]
        _write_json(job, path, camera_files.transforms_document(shots, files, path.parent))


def _write_json(job: Job, path: Path, document: dict[str, Any]) -> None:
    with job.writing(path) as staged, replacing(staged) as temporary:
        temporary.write_text(json.dumps(document, indent=2) + "\n", "ascii")
