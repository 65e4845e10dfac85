"""Keeps the canvases up to date: drafts while things move, then the finished picture, then nothing."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import moderngl
import numpy as np

from pbrview.gl.device import Gpu
from pbrview.rendering.canvas import Canvas
from pbrview.rendering.passes.picking import Hit
from pbrview.rendering.render_pass import FrameState
from pbrview.rendering.stage import Stage
from pbrview.scene.camera import Camera
from pbrview.scene.environment import Environment
from pbrview.scene.graph import Scene
from pbrview.settings import BAKE_VIEWS, RenderSettings
from pbrview.viewer.dynamic_resolution import DynamicResolution
from pbrview.viewer.overlay import Grid, Overlay, is_enclosed

_SLICE = 0.04  # seconds of uploading and baking between two frames of the panels
_BRIEF = 0.4  # seconds of work on an edit that pass without a progress bar


@dataclass(frozen=True)
class Subject:
    """What to draw. Equal subjects give equal pictures."""

    scene: Scene
    environment: Environment
    sides: tuple[RenderSettings, ...]  # two for the split
    revision: Any  # differs whenever the scene or the camera does
    camera: Camera = field(compare=False)

    @property
    def needs(self) -> tuple[Any, ...]:
        """What uploads and bakes depend on."""
        return self.scene, self.environment.radiance, [(s.bake, s.quality, s.shading, s.anisotropy) for s in self.sides]


class Picture:
    def __init__(self, gpu: Gpu) -> None:
        self.gpu, self.stage = gpu, Stage(gpu)
        self.canvases = [Canvas(self.stage)]
        self.drawn: Subject | None = None  # None while the canvases do not match the stage
        self.textures: list[moderngl.Texture] = []  # the latest pictures, which outlast that
        self.overlay = Overlay(gpu)
        self.is_draft = False
        self.frame_seconds = 0.0
        self.has_compiled = False  # in the latest frame, whose time then says little
        self.progress: tuple[str, float] | None = None
        self._resolution = DynamicResolution()
        self._needs: tuple[Any, ...] | None = None
        self._prepared: Subject | None = None
        self._began = 0.0
        self._steps: Iterator[tuple[str, float]] | None = None

    @property
    def is_finished(self) -> bool:
        return self.drawn is not None and not self.is_draft and all(canvas.converged for canvas in self.canvases)

    @property
    def is_preparing(self) -> bool:
        return self._steps is not None

    @property
    def frame_time(self) -> str:
        return f"{self.frame_seconds * 1000:.1f} ms{' with compiling' * self.has_compiled}"

    def forget(self) -> None:
        """After a failure or a shader reload: prepares and draws anew."""
        self.overlay.hide()
        self.drawn = self._needs = self._prepared = self._steps = self.progress = None

    def prepare(self, subject: Subject, *, draft: bool = False) -> bool:
        """Uploads, bakes and lights for a moment. True once the subject can be drawn without a long wait."""
        if subject.needs != self._needs:
            self.drawn = None
        elif draft and self.drawn:  # makes do with the indirect light that there is
            self._prepared = self._steps = self.progress = None
            return True
        now = time.perf_counter()
        if subject != self._prepared:
            self._needs, self._prepared, self._began = subject.needs, subject, self._began if self._steps else now
            self._steps = (
                step
                for side in subject.sides
                for step in self.stage.prepare(subject.scene, subject.environment, side, subject.camera)
            )
        while self._steps and time.perf_counter() < now + _SLICE:
            step = next(self._steps, None)
            self.gpu.ctx.finish()
            is_long = self.drawn is None or time.perf_counter() > self._began + _BRIEF
            self._steps, self.progress = self._steps if step else None, step if is_long else None
        return self._steps is None

    def draw(self, subject: Subject, *, draft: bool = False, moving: bool = False) -> None:
        """One frame, or one more pass. A slow draft is drawn smaller, and while `moving` without MSAA too."""
        count = len(subject.sides)
        self.canvases = self.canvases[:count] + [Canvas(self.stage) for _ in range(count - len(self.canvases))]
        scale, compiles, start = self._resolution.scale if draft else 1.0, self.gpu.compiles, time.perf_counter()
        for canvas, settings in zip(self.canvases, subject.sides, strict=True):
            if scale < 1:
                width, height = (max(round(side * scale), 1) for side in settings.size)
                settings = replace(settings, size=(width, height), msaa=0 if moving else settings.msaa)
            canvas.draw(subject.scene, subject.camera, subject.environment, settings, draft=draft)
        self.gpu.ctx.finish()
        self.frame_seconds = time.perf_counter() - start
        self.has_compiled = compiles != self.gpu.compiles
        if not self.has_compiled:
            (self._resolution.record if draft else self._resolution.expect)(self.frame_seconds)
        self.drawn, self.is_draft = subject, draft
        self.textures = [canvas.color for canvas in self.canvases]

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
        return self.canvases[0]._latest()[1]

    def pixels(self) -> np.ndarray:
        texture = self.textures[0]
        return np.frombuffer(texture.read(), np.uint8).reshape(texture.height, texture.width, 4)

    def pick(self, pixel: tuple[float, float]) -> Hit | None:
        return self.canvases[0].pick(*self._texel(pixel)) if self.drawn else None

    def probe(self, pixel: tuple[float, float], side: int) -> np.ndarray | None:
        return self.canvases[min(side, len(self.canvases) - 1)].probe(*self._texel(pixel)) if self.drawn else None

    def _texel(self, pixel: tuple[float, float]) -> tuple[int, int]:
        assert self.drawn
        sides = zip(pixel, self.textures[0].size, self.drawn.sides[0].size, strict=True)
        x, y = (min(max(int(at * drawn / full), 0), drawn - 1) for at, drawn, full in sides)
        return x, y
