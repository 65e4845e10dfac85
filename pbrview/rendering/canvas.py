"""One picture and its targets. The window and headless rendering both draw through it."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import moderngl
import numpy as np

from pbrview.errors import UsageError
from pbrview.gl import raw
from pbrview.gl.state import set_state
from pbrview.gl.target import Rect, Target, color_texture, depth_texture
from pbrview.ibl.bake import finish
from pbrview.rendering.batches import Batch
from pbrview.rendering.develop import develop
from pbrview.rendering.draw import Pass, draw
from pbrview.rendering.materials import NEARLY_OPAQUE
from pbrview.rendering.numbered import is_solid
from pbrview.rendering.sieve import FEWEST_TRIANGLES, MOST_OBJECTS, MOST_TRIANGLES, Sieve
from pbrview.rendering.stage import Setup, Stage
from pbrview.rendering.transparency import Transparency
from pbrview.rendering.uniforms import FRAME_BYTES, frame_block
from pbrview.rendering.viewpoint import Viewpoint
from pbrview.scene.camera import Camera
from pbrview.scene.environment import Environment
from pbrview.scene.graph import Scene
from pbrview.scene.mesh import Mesh
from pbrview.scene.node import Node
from pbrview.settings import BAKE_VIEWS, INPUT_VIEWS, RenderSettings

if TYPE_CHECKING:
    from pbrview.rendering.traced.progress import Progress

_DATA = Pass.of("passes/data.frag", {"WITH_ID": True})


@dataclass(frozen=True)
class Hit:
    node: Node
    mesh: Mesh
    position: np.ndarray


def _union(a: Rect, b: Rect) -> Rect:
    x, y = min(a[0], b[0]), min(a[1], b[1])
    return x, y, max(a[0] + a[2], b[0] + b[2]) - x, max(a[1] + a[3], b[1] + b[3]) - y


class Canvas:
    def __init__(self, stage: Stage) -> None:
        self.stage, self.gpu = stage, stage.gpu
        self.progress = 1.0
        self._format: object = None
        self._last: tuple[Scene, Setup, Viewpoint, bool] | None = None
        self._transparency: Transparency | None = None
        self._sieve: Sieve | None = None
        self._traced: Progress | None = None
        with self.gpu.working():
            self._block = self.gpu.buffer(FRAME_BYTES, dynamic=True)

    @property
    def color(self) -> moderngl.Texture:
        """sRGB, with straight alpha and the top row first."""
        return self.picture.color

    @property
    def converged(self) -> bool:
        return self.progress >= 1

    def draw(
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
    ) -> None:
        """One frame, or one more pass of a progressive one.

        `tile` is a part of the picture, from its bottom left. `precise` keeps radiance in 32-bit floats.
        Without `show`, a progressive picture is developed only after its last pass.
        """
        with self.gpu.working():
            setup = finish(self.stage.steps(scene, env, settings, draft))
            view = Viewpoint(camera, settings.size, self.stage.model, tile or (0, 0, *settings.size))
            samples = 0 if setup.progressive else self._samples(settings.msaa)
            self._allocate(view.tile[2:], samples, "f4" if precise or setup.progressive else "f2")
            self._last = (scene, setup, view, draft)
            if setup.progressive:
                self._refine(setup, view, show)
            else:
                self._traced, self.progress = None, 1.0
                self._bind_frame(setup, view)
                rect = self._draw_scene(setup, view)
                develop(self.stage, setup, view, self.target.color, self.samples, self.picture, rect)

    def rehearse(self, scene: Scene, camera: Camera, env: Environment | None, settings: RenderSettings) -> None:
        """Where the environment must be baked first, does that on another thread, and meanwhile all the rest.

        That includes one small frame, unless the shaders depend on what the bake finds.
        """
        stage = self.stage
        if env and stage.bakes.start(env.radiance, settings.bake, settings.quality != "fast", settings.shading):
            with self.gpu.working(), stage.bakes.standing_in():
                if settings.quality == "fast":
                    small = (max(settings.size[0] // 8, 1), max(settings.size[1] // 8, 1))
                    self.draw(scene, camera, env, replace(settings, size=small))
                else:
                    finish(stage.steps(scene, env, settings))

    def _samples(self, wanted: int | None) -> int:
        if wanted is None:
            wanted = 4 if self.gpu.is_software else 8
        count = min(1 << (wanted - 1).bit_length(), 1 << self.gpu.max_samples.bit_length() >> 1)
        return count if min(wanted, count) > 1 else 0

    def _allocate(self, size: tuple[int, int], samples: int, dtype: str) -> None:
        if self._format == (size, samples, dtype):
            return
        gpu, self._format = self.gpu, None
        self._transparency = self._sieve = self._traced = None
        self.target = Target(gpu, [color_texture(gpu, size, dtype, samples)], depth_texture(gpu, size, samples))
        self.picture = Target.plain(gpu, size, "f1")
        self.target.use()
        self.samples = samples and gpu.gl.integer(raw.SAMPLES)  # a driver may give more than it is asked for
        self._format = (size, samples, dtype)

    def _bind_frame(self, setup: Setup, view: Viewpoint, pass_index: int = 0) -> None:
        self._block.write(frame_block(setup, view, self.target.color.dtype, pass_index))
        self.gpu.bind_block("Frame", self._block)

    def _begin(self, setup: Setup, view: Viewpoint) -> Rect:
        """Clears the target and draws the floor. Returns the part that this frame can touch."""
        settings = setup.settings
        ground = settings.ground and settings.view == "shaded"
        rect = (0, 0, *self.target.size) if ground or settings.view in BAKE_VIEWS else view.rect_around(view.inside)
        if ground:
            stage, lighting = self.stage, (setup.lighting, setup.env, setup.lamps)
            stage.ground.update(stage.model, stage.outlines, setup.ground_defines, setup.inputs, lighting)
        self.target.use()
        self.target.clear()  # a whole clear is quicker than a part
        self.target.use(scissor=rect)
        if ground:
            self.stage.ground.draw()
        return rect

    def _draw_scene(self, setup: Setup, view: Viewpoint) -> Rect:
        gpu, settings, rect = self.gpu, setup.settings, self._begin(setup, view)
        shown = {f"VIEW_{settings.view.upper()}": True, "MULTISAMPLED": self.samples > 0}
        if settings.view in BAKE_VIEWS:
            level = min(settings.level, setup.lighting.levels - 1)
            gpu.fill("passes/show_bake.frag", shown, u_picture_size=settings.size, u_level=level, **setup.inputs)
            return rect
        batches = setup.batches.select(view.inside, view.distances)
        set_state(gpu.gl, depth=raw.LESS)
        if settings.view == "wireframe":
            self._draw_wireframe(self.stage.model.batches.select(view.inside), setup)
        elif settings.view in INPUT_VIEWS:
            draw(gpu, batches, Pass.of("passes/inputs.frag", setup.defines | shown), setup.inputs)
        else:
            shade = Pass.of("passes/forward.frag", setup.defines | shown)
            opaque = [batch for batch in batches if batch.binding.has_opaque_parts]
            solids = self._draw_opaque(self.target, shade, opaque, setup, view, rect)
            if solids and not settings.ground:
                others = [batch.objects for batch in batches if not is_solid(batch)]
                rect = _union(solids, view.rect_around(np.concatenate(others))) if others else solids
            self._draw_layers([b for b in batches if b.binding.is_glass or b.binding.is_blended], view, shade, setup)
        return rect

    def _draw_opaque(
        self, target: Target, step: Pass, batches: list[Batch], setup: Setup, view: Viewpoint, rect: Rect
    ) -> Rect | None:
        """`target` has the scene's depth buffer, cleared. Returns what the solid batches cover, if that is known."""
        covered = None
        gpu, inputs = self.gpu, setup.inputs | {"u_coverage_range": (NEARLY_OPAQUE, 1.0)}
        if self._sieve_pays(batches, setup):
            self._sieve = self._sieve or Sieve(gpu, self.target, self.samples)
            shown, covered = self._sieve.sift(self.stage.numbered(setup.batches), view, rect)
            target.use(scissor=rect)
            set_state(gpu.gl, depth=raw.LEQUAL, write_depth=False)
            draw(gpu, shown, replace(step, sifted=True), inputs)
            batches = [batch for batch in batches if not is_solid(batch)]
        target.use(scissor=rect)
        set_state(gpu.gl, depth=raw.LESS)
        draw(gpu, batches, step, inputs)
        return covered

    def _sieve_pays(self, batches: list[Batch], setup: Setup) -> bool:
        """It draws the whole model, so a good part of that must be in view."""
        if not self.gpu.is_software or self.samples not in (0, 4):
            return False
        if setup.batches.triangles > MOST_TRIANGLES or len(self.stage.model.centres) > MOST_OBJECTS:
            return False
        in_view = sum(batch.face_count for batch in batches if is_solid(batch))
        return in_view >= max(FEWEST_TRIANGLES, setup.batches.triangles / 3)

    def _draw_layers(self, batches: list[Batch], view: Viewpoint, shade: Pass, setup: Setup) -> None:
        if batches:
            self._transparency = self._transparency or Transparency(self.gpu, self.target, self.samples)
            self._transparency.draw(batches, view, shade, setup.inputs | {"u_backdrop_height": setup.settings.size[1]})

    def _draw_wireframe(self, batches: list[Batch], setup: Setup) -> None:
        gl, step = self.gpu.gl, Pass.of("passes/inputs.frag", {})
        gl.Enable(raw.POLYGON_OFFSET_FILL)
        gl.PolygonOffset(1, 2)
        draw(self.gpu, batches, step, setup.inputs | {"u_wires": False})
        gl.Disable(raw.POLYGON_OFFSET_FILL)
        gl.PolygonMode(raw.FRONT_AND_BACK, raw.LINE)
        set_state(gl, depth=raw.LEQUAL)
        draw(self.gpu, batches, step, setup.inputs | {"u_wires": True})
        gl.PolygonMode(raw.FRONT_AND_BACK, raw.FILL)

    def _refine(self, setup: Setup, view: Viewpoint, show: bool) -> None:
        from pbrview.rendering.traced.progress import Progress

        traced = self._traced = self._traced or Progress(self.stage, self.target)
        traced.restart_unless_same(setup, view)
        if traced.passes >= setup.settings.passes:
            return
        jittered = Viewpoint(view.camera, setup.settings.size, self.stage.model, view.tile, traced.jitter())
        self._bind_frame(setup, jittered, traced.passes)
        rect = self._begin(setup, jittered)
        batches = setup.batches.select(jittered.inside, jittered.distances)
        opaque = [batch for batch in batches if not batch.binding.is_glass]
        self._draw_opaque(*traced.begin(setup, rect), opaque, setup, jittered, rect)
        traced.trace(setup, rect)
        shade = Pass.of("passes/forward.frag", setup.defines | {"VIEW_SHADED": True})
        self._draw_layers([batch for batch in batches if batch.binding.is_glass], jittered, shade, setup)
        traced.accumulate(rect)
        self.progress = traced.passes / setup.settings.passes
        if show or self.converged:
            traced.resolve()
            develop(self.stage, setup, view, traced.result, 0, self.picture, glare=(traced.glare, traced.passes))

    def _latest(self) -> tuple[Scene, Setup, Viewpoint, bool]:
        if self._last is None:
            raise UsageError("nothing has been drawn yet")
        self.gpu.bind_block("Frame", self._block)
        return self._last

    def read_linear(self, rect: Rect | None = None) -> np.ndarray:
        """Premultiplied radiance before exposure, top row first. `rect` counts from the top left."""
        x, y, *size = rect or (0, 0, *self.target.size)
        with self.gpu.working():
            _, setup, view, _ = self._latest()
            source = self._traced.result if self._traced else self.target.color
            picture = Target.plain(self.gpu, (size[0], size[1]), "f4")
            develop(self.stage, setup, view, source, self.samples, picture, corner=(x, source.height - 1 - y))
            return picture.read()

    def probe(self, x: float, y: float) -> np.ndarray:
        """The linear RGB at a pixel, from the top left."""
        return self.read_linear((*self._pixel(x, y), 1, 1))[0, 0, :3]

    def _pixel(self, x: float, y: float) -> tuple[int, int]:
        width, height = self.target.size
        return min(max(int(x), 0), width - 1), min(max(int(y), 0), height - 1)

    def read_data(self) -> tuple[np.ndarray, np.ndarray]:
        """(normal, depth) and (base colour, id) of the last picture, top row first."""
        with self.gpu.working():
            _, setup, view, _ = self._latest()
            target = self._begin_data(setup, view)
            draw(self.gpu, self.stage.model.batches.select(view.inside, view.distances), _DATA, setup.inputs)
            return target.read(0)[::-1], target.read(1)[::-1]

    def _begin_data(self, setup: Setup, view: Viewpoint) -> Target:
        gpu, size = self.gpu, view.tile[2:]
        self._bind_frame(setup, view)
        target = Target(gpu, [color_texture(gpu, size, "f4") for _ in range(2)], depth_texture(gpu, size))
        target.use()
        target.clear()
        set_state(gpu.gl, depth=raw.LESS)
        return target

    def pick(self, x: float, y: float) -> Hit | None:
        """The nearest surface at a pixel of the last picture, from the top left."""
        with self.gpu.working():
            scene, old, last_view, draft = self._latest()
            setup, model = finish(self.stage.steps(scene, old.env, old.settings, draft)), self.stage.model
            column, row = self._pixel(x, y)
            view = Viewpoint(
                last_view.camera, setup.settings.size, model, (column, self.target.size[1] - 1 - row, 1, 1)
            )
            target = self._begin_data(setup, view)
            step = Pass.of("passes/data.frag", {"WITH_ID": True, "OBJECT_ID": True})
            draw(self.gpu, model.batches.select(view.inside, view.distances), step, setup.inputs)
            depth, index = float(target.read(0)[0, 0, 3]), int(target.read(1)[0, 0, 3]) - 1
        if index < 0:
            return None
        tree = model.layout.tree
        node, mesh = tree.nodes[tree.object_nodes[index]], tree.meshes[tree.object_meshes[index]]
        return Hit(node, mesh, view.unproject(0.5, 0.5, depth))
