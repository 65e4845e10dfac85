"""Keeps the canvases up to date: at once with what is quick, then in slices with the finished picture."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import moderngl
import numpy as np

from pbrview.gl.device import Gpu
from pbrview.rendering.canvas import DRAWING, Canvas
from pbrview.rendering.passes.picking import Hit
from pbrview.rendering.passes.shadow_maps import DRAWING_SHADOWS
from pbrview.rendering.render_pass import FrameState
from pbrview.rendering.resources.frame_block import new_frame_block
from pbrview.rendering.stage import Stage
from pbrview.scene.camera import Camera
from pbrview.scene.environment import Environment
from pbrview.scene.graph import Scene
from pbrview.settings import BAKE_VIEWS, RenderSettings
from pbrview.viewer.dynamic_resolution import DynamicResolution
from pbrview.viewer.overlay import Grid, Overlay, is_enclosed
from pbrview.viewer.warm_up import WarmUp

# Seconds.
_SLICE = 0.03  # of work between two frames of the panels; more where a preview takes far longer
_BRIEF = 0.4  # of work on an edit that pass without a progress bar, or a preview
_FADE = 0.3


class Level(IntEnum):
    PREVIEW = 0  # quality fast, in place of a better one whose light is not ready
    DRAFT = 1  # smaller if it is slow, and quality high in place of best
    FINAL = 2  # frame by frame, or pass by pass


@dataclass(frozen=True)
class Subject:
    """What to draw. Equal subjects give equal pictures."""

    scene: Scene
    environment: Environment
    sides: tuple[RenderSettings, ...]  # two for the split
    revision: Any  # differs whenever the scene or the camera does
    camera: Camera = field(compare=False)
    is_exact: bool = False  # as a picture that is to be saved must be, even of an animation
    script_edits: int = 0  # counts those of the program whose scene it is

    @property
    def needs(self) -> tuple[Any, ...]:
        """What uploads, bakes and most shaders depend on."""
        sides = [(s.bake, s.quality, s.indirect, s.shading, s.anisotropy) for s in self.sides]
        return self.scene, self.environment.radiance, sides

    @property
    def is_fast(self) -> bool:
        return all(side.quality == "fast" or side.view in BAKE_VIEWS for side in self.sides)


@dataclass
class _Job:
    subject: Subject
    level: Level | None  # None only prepares
    steps: Iterator[tuple[str, float]]
    began: float
    seconds: float = 0.0  # spent drawing


class Picture:
    def __init__(self, gpu: Gpu, wake: Callable[[], None] | None = None) -> None:
        """With `wake`, which it calls from another thread, shaders are compiled beside the window."""
        self.gpu, self.stage = gpu, Stage(gpu)
        self.canvases = [Canvas(self.stage)]
        self.drawn: Subject | None = None  # None while the canvases do not match the stage
        self.level = Level.FINAL
        self.textures: list[moderngl.Texture] = []  # the latest pictures, which outlast that
        self.overlay = Overlay(gpu)
        self.frame_seconds = 0.0
        self.has_compiled = False  # in the latest frame, whose time then says little
        self.progress: tuple[str, float] | None = None
        self.warm_up = WarmUp(gpu, wake)
        self._resolutions = {True: DynamicResolution(), False: DynamicResolution()}  # for quality fast, and the others
        self._job: _Job | None = None
        self._needs: object = None
        self._is_lit = False  # whether the stage has indirect light that a draft can bring up to date quickly
        self._slice = _SLICE
        self._format: object = None  # of the canvases
        self._faded: tuple[list[moderngl.Texture], float] = ([], 0.0)
        self._block = gpu.buffer(new_frame_block().nbytes, dynamic=True)
        self._probed: np.ndarray | None = None

    @property
    def is_draft(self) -> bool:
        return self.level < Level.FINAL

    @property
    def is_finished(self) -> bool:
        return self.drawn is not None and not self.is_draft and all(canvas.converged for canvas in self.canvases)

    @property
    def is_preparing(self) -> bool:
        return self._job is not None

    @property
    def fading(self) -> tuple[list[moderngl.Texture], float]:
        """The previews that better light has just replaced, and their opacity."""
        textures, end = self._faded
        if time.monotonic() >= end:
            self._faded = ([], 0.0)
        return textures, max(end - time.monotonic(), 0) / _FADE

    @property
    def frame_time(self) -> str:
        seconds = self.frame_seconds
        return (
            f"{seconds:.1f} s" if seconds >= 1 else f"{seconds * 1000:.0f} ms"
        ) + ", first frame" * self.has_compiled

    def forget(self) -> None:
        """After a failure or a shader reload: prepares and draws anew."""
        self.overlay.hide()
        self.drawn = self._needs = self._job = self.progress = None

    def show(self, subject: Subject, *, hurried: bool = False, moving: bool = False) -> None:
        """Works for a moment on a first picture of the subject. `hurried` says that more changes are to come."""
        if subject.needs != self._needs:
            self._needs, self.drawn, self._job, self._is_lit = subject.needs, None, None, False
        job, is_slow = self._job, self._resolutions[subject.is_fast].scale < 1
        if subject.is_fast:
            level = Level.DRAFT if hurried and self.drawn else Level.FINAL
        elif not self._is_lit or (job and job.level is Level.DRAFT and time.perf_counter() > job.began + _BRIEF):
            level, self._is_lit = Level.PREVIEW, False
        else:
            level = (
                Level.DRAFT if hurried or is_slow or any(s.quality == "best" for s in subject.sides) else Level.FINAL
            )
        # A draft is finished even if it is out of date by now: else none would be, while a slider moves.
        if not (job and job.level is level and (job.subject == subject or (level is Level.DRAFT and self.drawn))):
            self._start(subject, level, self._drawing(subject, level, hurried, moving))
        self._work(paced=self._job is job or not self.drawn)
        if hurried and self.drawn == subject and self.level is Level.PREVIEW:
            self._light(subject, through_shadows=True)

    def refine(self, subject: Subject) -> None:
        """Works for a moment towards the finished picture."""
        if self.drawn != subject or (self._job and self._job.level is Level.DRAFT):
            self.show(subject)
        elif not (self._is_lit or subject.is_fast):
            self._light(subject)
        else:
            if not (self._job and self._job.level is Level.FINAL and self._job.subject == subject):
                self._start(subject, Level.FINAL, self._drawing(subject, Level.FINAL))
            self._work(paced=not (subject.is_fast and self.is_draft))  # a picture that only gets finer can wait

    def _light(self, subject: Subject, through_shadows: bool = False) -> None:
        """While things move, each frame begins anew. What was built is kept, but shadows must be drawn every time."""
        sides = [_following(subject, side) for side in subject.sides]
        if not self.warm_up.has_compiled(subject.scene, subject.camera, subject.environment, sides, self.stage.model):
            self.progress = ("Compiling shaders", 0.0)
            return
        if not (self._job and self._job.level is None and self._job.subject == subject):
            self._start(subject, None, self._lighting(subject, sides))
        self._work(paced=True, unbroken=DRAWING_SHADOWS if through_shadows else None)

    def _start(self, subject: Subject, level: Level | None, steps: Iterator[tuple[str, float]]) -> None:
        self._job = _Job(subject, level, steps, time.perf_counter())

    def _work(self, paced: bool, unbroken: str | None = None) -> None:
        """Pacing waits for each step, which would stall a GPU in the frames that follow a drag."""
        with self.gpu.working():
            try:
                self._run_steps(paced, unbroken)
            finally:
                self.gpu.slice_seconds = 0.0

    def _run_steps(self, paced: bool, unbroken: str | None) -> None:
        gpu, job, end = self.gpu, self._job, time.perf_counter() + self._slice
        assert job
        is_first = job.subject.is_fast and (self.is_draft or job.subject != self.drawn)
        is_whole = job.level is not Level.FINAL or is_first or not paced  # its drawing is not cut up
        while True:
            start, is_drawing = time.perf_counter(), job.seconds > 0
            gpu.slice_seconds = self._slice if paced and not (is_whole and is_drawing) else 0.0
            step = next(job.steps, None)
            if gpu.slice_seconds:
                gpu.gl.Finish()
            now = time.perf_counter()
            gpu.busy_seconds += now - start
            if step is None:
                self._job = self.progress = None
                return
            if step[0] == DRAWING:
                job.seconds += now - start + 1e-9
            if now >= end and step[0] != unbroken and not (is_whole and step[0] == DRAWING):
                is_long = not self.drawn or self.level is Level.PREVIEW or now > job.began + _BRIEF
                self.progress = step if is_long and step[0] != DRAWING else None
                return

    def _lighting(self, subject: Subject, sides: list[RenderSettings]) -> Iterator[tuple[str, float]]:
        for side in sides:
            yield from self.stage.steps(subject.scene, subject.environment, side, subject.camera, draft=True)
        self._is_lit = True

    def _drawing(
        self, subject: Subject, level: Level, hurried: bool = False, moving: bool = False
    ) -> Iterator[tuple[str, float]]:
        resolution = self._resolutions[subject.is_fast or level is Level.PREVIEW]
        draft = level is Level.DRAFT or (level is Level.PREVIEW and hurried and self.drawn is not None)
        scale, sides = resolution.scale if draft else 1.0, []
        for side in subject.sides:
            if scale < 1:
                width, height = (max(round(each * scale), 1) for each in side.size)
                side = replace(side, size=(width, height), msaa=0 if moving else side.msaa)
            is_preview = level is Level.PREVIEW
            sides.append(replace(side, quality="fast", refine=1) if is_preview else _following(subject, side))
        for side in sides if level is Level.FINAL else ():
            while not (
                yield from self.stage.steps(subject.scene, subject.environment, side, subject.camera)
            ).is_settled:
                pass
        # New canvases leave those that are shown as they are, until the picture is done.
        wanted = (level, [(side.size, side.msaa, side.quality) for side in sides])
        canvases, compiles = self.canvases if wanted == self._format else [Canvas(self.stage) for _ in sides], None
        for index, (canvas, side) in enumerate(zip(canvases, sides, strict=True)):
            for step in canvas.steps(
                subject.scene, subject.camera, subject.environment, side, draft=draft, advances=not index
            ):
                compiles = self.gpu.compiles if compiles is None and step[0] == DRAWING else compiles
                yield step
        self.gpu.ctx.finish()
        yield DRAWING, 1.0
        assert self._job
        self.frame_seconds, self.has_compiled = self._job.seconds, compiles != self.gpu.compiles
        if not self.has_compiled:
            resolution.record(time.perf_counter() - self._job.began) if draft else resolution.expect(self.frame_seconds)
        if level is Level.PREVIEW and not draft:
            self._slice = min(max(self.frame_seconds / 4, _SLICE), 4 * _SLICE)
        if subject != self.drawn:
            self._faded = ([], 0.0)
        elif self.level is Level.PREVIEW < level:
            self._faded = (self.textures, time.monotonic() + _FADE)
        self.canvases, self._format, self.drawn, self.level = canvases, wanted, subject, level
        self.textures = [canvas.color for canvas in canvases]

    def update_overlay(self, selected: np.ndarray | None, grid: Grid | None) -> None:
        """`selected` flags the objects to outline."""
        assert self.drawn
        if self.drawn.sides[0].view in BAKE_VIEWS or (selected is None and grid is None):
            self.overlay.hide()
            return
        with self.gpu.working():
            self.overlay.draw(self._frame(), self.drawn.sides[0].size, selected, grid)

    def encloses(self, point: np.ndarray) -> bool:
        if not self.drawn:
            return False
        with self.gpu.working():
            return is_enclosed(self._frame(), point)

    def _frame(self) -> FrameState:
        """With a block of its own, which leaves that of a picture that is half drawn alone."""
        return replace(self.canvases[0]._latest()[1], block=self._block)

    def pixels(self) -> np.ndarray:
        texture = self.textures[0]
        return np.frombuffer(texture.read(), np.uint8).reshape(texture.height, texture.width, 4)

    def pick(self, pixel: tuple[float, float]) -> Hit | None:
        if self._job and self._job.subject != self.drawn:  # the model is about to be brought up to date
            self._job = None
        return self.canvases[0].pick(*self._texel(pixel)) if self.drawn else None

    def probe(self, pixel: tuple[float, float], side: int) -> np.ndarray | None:
        """While the canvas is being drawn into, the last answer stays."""
        if self.drawn and not (self._job and self._job.seconds):
            self._probed = self.canvases[min(side, len(self.canvases) - 1)].probe(*self._texel(pixel))
        return self._probed if self.drawn else None

    def _texel(self, pixel: tuple[float, float]) -> tuple[int, int]:
        assert self.drawn
        sides = zip(pixel, self.textures[0].size, self.drawn.sides[0].size, strict=True)
        x, y = (min(max(int(at * drawn / full), 0), drawn - 1) for at, drawn, full in sides)
        return x, y


def _following(subject: Subject, settings: RenderSettings) -> RenderSettings:
    """Where an animation or a program moves things, light must keep up with them."""
    moves = subject.scene.animations or subject.script_edits > 1
    return replace(settings, update="incremental") if moves and not subject.is_exact else settings
