"""One picture and its targets. The window and headless rendering both draw through it."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import moderngl
import numpy as np

from pbrview.errors import UsageError
from pbrview.gl import raw
from pbrview.gl.target import Rect, RenderTarget, color_texture, depth_texture
from pbrview.rendering.direct import DIRECT_TYPE, can_be_direct
from pbrview.rendering.labels import Mask
from pbrview.rendering.passes import picking
from pbrview.rendering.passes.picking import Hit
from pbrview.rendering.readback import read_linear
from pbrview.rendering.render_pass import FrameState, Setup
from pbrview.rendering.resources.frame_block import bind_frame_block, new_frame_block
from pbrview.rendering.stage import Stage
from pbrview.rendering.viewpoint import Viewpoint
from pbrview.scene.camera import Camera
from pbrview.scene.environment import Environment
from pbrview.scene.graph import Scene
from pbrview.settings import LIGHT_VIEWS, RenderSettings
from pbrview.steps import Steps, finish

DRAWING = "Drawing"
_SMOOTH_FRAMES = 16  # so many jittered frames smooth edges by themselves
_SURVEY_PIXELS = 20_000
_MOST_PIXELS_AT_8X = 2_400_000  # a sample takes 12 bytes, and an integrated GPU shares the system's memory


class Canvas:
    def __init__(self, stage: Stage) -> None:
        self.stage, self.gpu = stage, stage.gpu
        self.progress = 1.0
        self._format: object = None
        self._asked: object = None
        self._kept: dict[Any, Any] = {}
        self._last: tuple[Scene, FrameState] | None = None
        with self.gpu.working():
            self._block = self.gpu.buffer(new_frame_block().nbytes, dynamic=True)

    @property
    def color(self) -> moderngl.Texture:
        """sRGB, with straight alpha and the top row first."""
        return self.picture.color

    @property
    def converged(self) -> bool:
        return self.progress >= 1

    def draw(
        self, scene: Scene, camera: Camera, env: Environment | None, settings: RenderSettings, **options: Any
    ) -> None:
        """All of `steps` at once."""
        with self.gpu.working():
            finish(self.steps(scene, camera, env, settings, **options))

    def steps(
        self,
        scene: Scene,
        camera: Camera,
        env: Environment | None,
        settings: RenderSettings,
        *,
        draft: bool = False,
        tile: Rect | None = None,
        precise: bool = False,
        show: bool = True,
        advances: bool = True,
        glow: moderngl.Texture | None = None,
    ) -> Steps[None]:
        """One frame, or one more pass of a progressive one.

        `tile` is a part of the picture, from its bottom left; for bloom it needs the `glow` of the whole.
        `precise` keeps radiance in 32-bit floats.
        Without `show`, a progressive picture is tone-mapped only after its last pass, and only `read_color`
        gives the picture. Once the steps say DRAWING, the model must not change until they end.
        """
        if camera.aperture and (camera.ortho_height or settings.view not in LIGHT_VIEWS):
            camera = replace(camera, aperture=0)  # drawings and data stay sharp
        asked = (scene, camera.pose.tobytes(), env, settings, draft)
        goes_on, self._asked = self._asked == asked and not self.converged, asked  # light advances once for a picture
        setup = yield from self.stage.steps(scene, env, settings, camera, draft, advances and not goes_on)
        yield DRAWING, 0
        view = Viewpoint(camera, settings.size, setup.model, tile or (0, 0, *settings.size))
        is_traced = setup.quality == "best"
        samples = 0 if is_traced else self._samples(setup)
        dtype = "f4" if precise or is_traced else "f2"
        if not (show or precise or samples or camera.aperture) and can_be_direct(setup):
            dtype = DIRECT_TYPE
        self._allocate(view.tile[2:], samples, dtype, (is_traced, setup.frames > 1))
        frame = FrameState(setup, view, self.target, self.samples, self.picture, self._block, self._kept, show)
        frame.glow = glow
        bind_frame_block(frame)
        for each in setup.passes:
            for _ in frame.run(each):
                yield DRAWING, 0
            if frame.is_done:
                break
        else:
            frame.view, self._last = view, (scene, frame)
        self.progress = frame.progress

    def warm_up(
        self, scene: Scene, camera: Camera, env: Environment | None, settings: RenderSettings, tile: Rect, precise: bool
    ) -> None:
        """Shader warm-up: where the environment must be baked first, bakes on another thread, and meanwhile uploads.

        It also draws the first tile, which compiles the shaders, unless they depend on what the bake finds.
        """
        stage, extracts_sun = self.stage, settings.quality != "fast"
        if not env or not stage.bakes.gains_from_background(env, settings.bake, extracts_sun):
            return
        with self.gpu.working(), stage.bakes.in_background(env.radiance, settings.bake, extracts_sun, settings.shading):
            if extracts_sun:
                finish(stage.steps(scene, env, settings, camera, advances=False))
            else:
                self.draw(scene, camera, env, settings, tile=tile, precise=precise, show=False)

    def _samples(self, setup: Setup) -> int:
        profile, size = self.gpu.profile, setup.settings.size
        if (wanted := setup.settings.msaa) is None:
            wanted = profile.refined_msaa if setup.frames >= _SMOOTH_FRAMES else profile.msaa
            wanted = min(wanted, 8 if size[0] * size[1] <= _MOST_PIXELS_AT_8X else 4)
        count = min(1 << (wanted - 1).bit_length(), 1 << self.gpu.max_samples.bit_length() >> 1)
        return count if min(wanted, count) > 1 else 0

    def _allocate(self, size: tuple[int, int], samples: int, dtype: str, kind: object) -> None:
        """What the passes keep goes with the targets: sums of one `kind` of picture must not outlast another."""
        if self._format == (wanted := (size, samples, dtype, kind)):
            return
        gpu, self._format, self._kept, self._last = self.gpu, None, {}, None
        self.target = RenderTarget(gpu, [color_texture(gpu, size, dtype, samples)], depth_texture(gpu, size, samples))
        self.picture = self.target if dtype == DIRECT_TYPE else RenderTarget.plain(gpu, size, "f1")
        self.target.use()
        self.samples = samples and gpu.gl.integer(raw.SAMPLES)  # a driver may give more than it is asked for
        self._format = wanted

    def _latest(self) -> tuple[Scene, FrameState]:
        if self._last is None:
            raise UsageError("nothing has been drawn yet")
        self.gpu.bind_block("Frame", self._block)
        return self._last

    def read_color(self) -> np.ndarray:
        """As `color`."""
        with self.gpu.working():
            return self.picture.read(flipped=self.picture is self.target)

    def read_linear(self, rect: Rect | None = None) -> np.ndarray:
        """Premultiplied radiance before exposure, top row first. `rect` counts from the top left."""
        with self.gpu.working():
            return read_linear(self._latest()[1], rect or (0, 0, *self.target.size))

    def probe(self, x: float, y: float) -> np.ndarray:
        """The linear RGB at a pixel, from the top left."""
        return self.read_linear((*self._pixel(x, y), 1, 1))[0, 0, :3]

    def _pixel(self, x: float, y: float) -> tuple[int, int]:
        width, height = self.target.size
        return min(max(int(x), 0), width - 1), min(max(int(y), 0), height - 1)

    def read_data(self, names: Collection[str], size: tuple[int, int] | None = None) -> dict[str, np.ndarray]:
        """Outputs of the last picture other than colour and radiance, top row first; with `size`, of all its tiles."""
        with self.gpu.working():
            return picking.read_data(self._resized(size) if size else self._latest()[1], names)

    def silhouettes(self, labels: np.ndarray, size: tuple[int, int], margin: int = 1) -> dict[int, Mask]:
        with self.gpu.working():
            return picking.Picking(self.gpu).silhouettes(self._resized(size), labels, margin)

    def _resized(self, size: tuple[int, int]) -> FrameState:
        """The whole of the last picture at another size, with a block of its own."""
        frame = self._latest()[1]
        setup = replace(frame.setup, settings=replace(frame.setup.settings, size=size))
        view = Viewpoint(frame.view.camera, size, setup.model, (0, 0, *size))
        return replace(frame, setup=setup, view=view, block=self.gpu.buffer(self._block.size))

    @property
    def setup(self) -> Setup:
        """Of the last picture."""
        return self._latest()[1].setup

    @property
    def glow(self) -> moderngl.Texture | None:
        """The bloom of the last picture."""
        return self._last and self._last[1].glow

    def _small(self) -> FrameState:
        width, height = self.setup.settings.size
        scale = min(math.sqrt(_SURVEY_PIXELS / (width * height)), 1)
        return replace(self._resized((max(round(width * scale), 1), max(round(height * scale), 1))), kept={})

    @property
    def covered_share(self) -> float:
        """Of the last picture, by a rectangle round the objects in view."""
        with self.gpu.working():
            view = self._small().view
        return math.prod(view.rect_around(view.inside)[2:]) / math.prod(view.size)

    def survey(self, name: str) -> np.ndarray:
        """A small copy of one output of the whole last picture. Its `ids` count objects, not nodes."""
        with self.gpu.working():
            return picking.Picking(self.gpu).read(self._small(), [name], picking.CLICKED)[name]

    def pick(self, x: float, y: float) -> Hit | None:
        """The nearest surface at a pixel of the last picture, from the top left."""
        with self.gpu.working():
            scene, last = self._latest()
            # These need no light worked out.
            plain = replace(last.setup.settings, quality="fast", ground=False, ground_reflection=0)
            setup = finish(self.stage.steps(scene, last.setup.env, plain, last.view.camera, last.setup.draft))
            (column, row), around = self._pixel(x, y), last.view.overhang  # a point is clipped by its centre
            tile = (column - around, self.target.size[1] - 1 - row - around, 2 * around + 1, 2 * around + 1)
            view = Viewpoint(last.view.camera, setup.settings.size, setup.model, tile)
            return picking.pick(replace(last, setup=setup, view=view, block=self.gpu.buffer(self._block.size)))
