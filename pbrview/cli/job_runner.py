"""The job runner: renders jobs in this process, keeping the context, programs and baked environment between them."""

import json
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from pbrview.cli import camera_files, naming, outputs
from pbrview.cli.camera_files import Waypoint
from pbrview.cli.camera_paths import normalize, plan_camera_path, pose
from pbrview.cli.job import Job, Result
from pbrview.cli.options import LIGHTING, make_view
from pbrview.errors import FileError, Notice, UsageError
from pbrview.formats.files import replacing
from pbrview.formats.gltf.describe import source_files
from pbrview.formats.view import View, build_environment, build_scene
from pbrview.rendering import legibility
from pbrview.rendering.frame import Frame
from pbrview.rendering.renderer import Renderer
from pbrview.scene.environment import Environment
from pbrview.scene.graph import Scene
from pbrview.scene.turntable import Spinner, with_spun_section
from pbrview.settings import RenderSettings

NAMES_VERSION = 1
_METERED_WAYPOINTS = 5

ProgressCallback = Callable[[int, int], None]

# The keys under which transforms.json lists each frame's files; the first two are Nerfstudio's.
_FILE_KEYS = {"color": "file_path", "depth": "depth_file_path"} | {
    kind: f"{kind}_file_path" for kind in outputs.PICTURES if kind not in ("color", "depth")
}


class JobRunner:
    def __init__(self) -> None:
        self._renderer: Renderer | None = None
        self._environment: tuple[str, Environment] | None = None
        self._exposure: float | None = None  # of the job that is running, once it is known
        self._normalization: dict[str, Any] | None = None
        self._spinner: Spinner | None = None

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
        renderer = self._configured(job, replace(view.settings, size=(1, 1), passes=1, refine=1, exposure=0))
        renderer.render(Scene(), None, self._environment_of(view))
        return Result(status="ok")

    def run(self, job: Job, progress: ProgressCallback = lambda done, total: None) -> Result:
        start = time.monotonic()
        view = make_view(job.model.file, job.options)
        scene = build_scene(view, strict=job.strict, confine=job.confine)
        normalization = self._normalization = normalize(view, scene) if job.motion.normalize else None
        waypoints = plan_camera_path(view, scene, job.motion, resize="size" in job.options)
        _check(job, view, scene, waypoints)
        spins = any(waypoint.spin is not None for waypoint in waypoints)
        self._spinner = Spinner(scene, scene.roots[len(scene.roots) - len(view.lights) :]) if spins else None
        files = job.files(len(waypoints))
        is_done, self._exposure = job.is_done(files), None
        if not is_done:
            frames = self._frames(job, view, scene, waypoints, progress)
            if "movie" in job.outputs:
                from pbrview.formats.movies import write_movie

                with job.writing(job.outputs["movie"].at()) as path:
                    write_movie(path, (frame.color for frame in frames), job.motion.fps)
            for _ in frames:
                pass
            if self._spinner:
                self._spinner.place(None)
            _write_names_and_transforms(
                job, scene, waypoints, {"exposure_stops": self._exposure, "normalization": normalization}
            )
        context = self._renderer._context if self._renderer else None
        return Result(
            status="skipped" if is_done else "ok",
            outputs=tuple(map(str, files)),
            warnings=tuple(dict.fromkeys(scene.warnings)),
            seconds=time.monotonic() - start,
            exposure=self._exposure,
            normalization=normalization,
            fallback_notice=context.fallback_notice if context else None,
        )

    def _frames(
        self, job: Job, view: View, scene: Scene, waypoints: Sequence[Waypoint], progress: ProgressCallback
    ) -> Iterator[Frame]:
        """Draws each waypoint, and writes its own files while the next is drawn."""
        environment = self._environment_of(view)
        kinds = [kind for kind in (*outputs.PICTURES, "camera") if kind in job.outputs]
        wanted = {kind.removesuffix("_mm") for kind in kinds if kind not in ("color", "camera")}
        if _is_linear(job):
            wanted.add("hdr")
        steps = view.settings._pass_count

        def draw(index: int, exposure: float) -> Frame:
            def advance(done: int, total: int) -> None:
                progress(index * steps + done * steps // total, len(waypoints) * steps)

            advance(0, 1)
            if "flow" in wanted:  # a resumed run has not drawn the frame before
                before = waypoints[max(index - 1, 0)]
                self._posed(job, view, scene, before, exposure)._remember(scene, before.camera)
            renderer = self._posed(job, view, scene, waypoints[index], exposure)
            camera = waypoints[index].camera
            return renderer.render(scene, camera, environment, outputs=sorted(wanted), progress=advance)

        first = self._first_frame(job, view, scene, waypoints, partial(draw, 0))
        self._exposure = first.exposure
        with ThreadPoolExecutor(1, "pbrview-writer") as writer:
            written: Future[None] | None = None
            for index, waypoint in enumerate(waypoints):
                paths = {kind: job.outputs[kind].at(index) for kind in kinds}
                if "movie" not in job.outputs and job.is_done(list(paths.values())):
                    continue
                frame = draw(index, first.exposure) if index else first
                _check_strict(job, scene)
                if written:
                    written.result()
                # The first is written here, so that a fault of the folder shows before another frame is drawn.
                if index in (0, len(waypoints) - 1):
                    _write_frame(job, frame, waypoint, paths, self._normalization)
                else:
                    written = writer.submit(_write_frame, job, frame, waypoint, paths, self._normalization)
                yield frame
            if written:
                written.result()

    def _first_frame(
        self, job: Job, view: View, scene: Scene, waypoints: Sequence[Waypoint], draw: Callable[[float], Frame]
    ) -> Frame:
        """It settles the exposure of all, and says if it shows next to nothing."""

        def drawn(exposure: float) -> tuple[Frame, legibility.Legibility]:
            frame = draw(exposure)
            assert self._renderer
            if frame.camera.fisheye:  # the canvas holds only one face of its cube
                return frame, legibility.Legibility()
            return frame, legibility.judge(self._renderer._open_canvas(), frame.color)

        is_auto = view.settings.exposure == "auto"
        frame, verdict = drawn(0.0 if is_auto else float(view.settings.exposure))
        is_left_open = not (view.path or view.env == "none" or job.options.keys() & set(LIGHTING))
        if is_auto or (is_left_open and verdict.is_doubtful and not _is_linear(job)):
            some = waypoints[:: -(-len(waypoints) // _METERED_WAYPOINTS)]
            environment = self._environment_of(view)
            stops = [self._posed(job, view, scene, each, 0)._meter(scene, each.camera, environment) for each in some]
            if chosen := sorted(stops, key=abs)[len(stops) // 2]:
                hdr, (frame, verdict) = frame._arrays.get("hdr"), drawn(chosen)
                frame._arrays |= {} if hdr is None else {"hdr": hdr}
            if chosen or is_auto:
                scene._warn(Notice(f"the exposure is set to {chosen:+g} stops; --exposure sets another"))
        if verdict.fault:
            scene._warn(verdict.fault)
        return frame

    def _posed(self, job: Job, view: View, scene: Scene, waypoint: Waypoint, exposure: float) -> Renderer:
        pose(view, scene, waypoint.time)
        if self._spinner:
            self._spinner.place(waypoint.spin)
        settings = with_spun_section(view.settings, waypoint.spin)
        return self._configured(job, replace(settings, size=waypoint.size, exposure=exposure))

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


def _is_linear(job: Job) -> bool:
    return "color" in job.outputs and job.outputs["color"].at().suffix.lower() in outputs.LINEAR_SUFFIXES


def _check(job: Job, view: View, scene: Scene, waypoints: Sequence[Waypoint]) -> None:
    """What can be known only once the model is loaded: its textures, for one, are inputs too."""
    _check_strict(job, scene)
    sources = [
        *source_files(scene),
        *filter(None, (each.model for each in view.added)),
        *naming.environment_files(view.env),
    ]
    sources += naming.background_files(view.settings.background)
    naming.check_distinct(((output, kind) for kind, output in job.outputs.items()), sources, len(waypoints))
    outputs.check_formats(
        {kind: str(t.at()) for kind, t in job.outputs.items()}, max((s.size for s in waypoints), key=max)
    )
    if "camera" in job.outputs and any(waypoint.camera.ortho_height is not None for waypoint in waypoints):
        raise UsageError("an orthographic camera has no OpenCV intrinsics; use --save transforms")
    if "movie" in job.outputs and len({waypoint.size for waypoint in waypoints}) > 1:
        raise UsageError("the cameras differ in size, so a movie of them needs --size")


def _check_strict(job: Job, scene: Scene) -> None:
    if job.strict and (faults := [text for text in scene.warnings if not isinstance(text, Notice)]):
        raise FileError(str(job.model), faults[0].removeprefix(f"{job.model}: "))


def _write_frame(job: Job, frame: Frame, waypoint: Waypoint, paths: dict[str, Path], normalization: object) -> None:
    for kind, path in paths.items():
        if kind == "camera":
            recorded = {"normalization": normalization} if normalization else {}
            _write_json(job, path, camera_files.opencv_document(waypoint) | recorded)
            continue
        with job.writing(path) as staged:
            if kind == "depth_mm":
                Frame({"depth": frame.depth * 1000}, frame.camera).save(staged, "depth")
            else:
                frame.save(staged, kind)


def _write_names_and_transforms(job: Job, scene: Scene, waypoints: Sequence[Waypoint], chosen: dict[str, Any]) -> None:
    if "names" in job.outputs:
        names = {str(index + 1): node.name for index, node in enumerate(scene.nodes) if node.meshes}
        _write_json(job, job.outputs["names"].at(), {"version": NAMES_VERSION, "names": names})
    if "transforms" in job.outputs:
        path = job.outputs["transforms"].at()
        keys = _FILE_KEYS | (
            {"depth": "depth_m_file_path", "depth_mm": _FILE_KEYS["depth"]} if "depth_mm" in job.outputs else {}
        )
        files = [
            {key: job.outputs[kind].at(index) for kind, key in keys.items() if kind in job.outputs}
            for index in range(len(waypoints))
        ]
        document = camera_files.transforms_document(waypoints, files, path.parent)
        document |= camera_files.trained_volume(scene._core_bounds())
        _write_json(job, path, document | {key: value for key, value in chosen.items() if value})


def _write_json(job: Job, path: Path, document: dict[str, Any]) -> None:
    with job.writing(path) as staged, replacing(staged) as temporary:
        temporary.write_text(json.dumps(document, indent=2) + "\n", "ascii")
