"""Prepares the passes: all that a picture needs which outlasts a small move of the camera. Canvases share it."""

import math
from dataclasses import replace

import numpy as np

from pbrview.errors import Notice
from pbrview.gl.device import Gpu
from pbrview.ibl.library import Bakes
from pbrview.rendering.passes.upload import Upload
from pbrview.rendering.pipeline import PIPELINES
from pbrview.rendering.ray_tracing import sight
from pbrview.rendering.ray_tracing.ray_scene import RayScene
from pbrview.rendering.render_pass import Pass, Setup, ShaderInputs
from pbrview.rendering.resources.lights import place_lights
from pbrview.rendering.resources.model import GpuModel
from pbrview.rendering.resources.region import Region, Regions
from pbrview.scene.camera import Camera
from pbrview.scene.environment import Environment
from pbrview.scene.graph import Scene
from pbrview.scene.tracking import Clock
from pbrview.settings import BAKE_VIEWS, RenderSettings
from pbrview.steps import Steps

MOST_TRACED_TRIANGLES = 4_000_000
_IN_SCAN = "the camera is inside a scan, whose colours hold its light, so it is drawn as at quality fast"
_FRAMES_PER_LOOK = 30  # of incremental light
BLACK = Environment(np.zeros(3), name="none")  # type: ignore[arg-type]


class Stage:
    def __init__(self, gpu: Gpu) -> None:
        self.gpu = gpu
        self.bakes = Bakes(gpu)
        self.model = GpuModel(gpu)
        self._passes: dict[type[Pass], Pass] = {}
        self._regions = Regions()
        self._sight = sight.Sight()
        self._seen: tuple[object, object, int] = (None, None, 0)  # in which model, exactly how, and frames since
        self._ready: tuple[object, Setup] | None = None

    def steps(
        self,
        scene: Scene,
        env: Environment | None,
        settings: RenderSettings,
        camera: Camera | None,
        draft: bool = False,
        advances: bool = True,
    ) -> Steps[Setup]:
        """Incremental light comes nearer to the exact one with each call that `advances`, which begins a new frame."""
        env, model = env or BLACK, self.model
        shown = (Clock.now, scene._layout(), scene._poser.clip, env, settings, draft)
        state = (*shown, self.gpu.generation, self.bakes.has_placeholders)
        ready, self._ready = self._ready, None
        yield from model.sync(scene, settings)
        quality = self._quality(scene, settings, draft)
        has_shadows = quality != "fast" or settings.ground or settings.ground_reflection
        region = self._regions.find(model, camera, settings, draft) if camera and has_shadows else Region()
        is_ready = ready and ready[0] == state
        lights = ready[1].lights if ready and is_ready else place_lights(model)
        setup = Setup(model, self.bakes, env, settings, quality, draft, region, scene._warn, model.batches, lights)
        if camera and quality != "fast" and RayScene.applies(setup):
            seen = yield from self._look(replace(setup, passes={}), camera)
            setup = replace(setup, region=replace(region, is_cutaway=seen.is_cutaway and _has_daylight(setup)))
            if seen.is_in_scan:
                scene._warn(Notice(_IN_SCAN))
                setup = replace(setup, quality="fast")
        is_same = ready and is_ready and (ready[1].region, ready[1].quality) == (setup.region, setup.quality)
        if ready and is_same and (not advances or ready[1].is_settled):
            setup = ready[1]
        else:
            yield from self._prepare(setup, PIPELINES[setup.quality])
        self._ready = (state, setup)
        return setup

    def _prepare(self, setup: Setup, kinds: tuple[type[Pass], ...]) -> Steps[None]:
        for kind in kinds:
            if kind.applies(setup):
                each = self._passes[kind] = self._passes.get(kind) or kind(self.gpu)
                setup.passes[each] = (yield from each.prepare(setup)) or ShaderInputs()

    def _look(self, setup: Setup, camera: Camera) -> Steps[sight.Sight]:
        """It waits for the GPU, so drafts keep the last answer, and incremental frames ask seldom."""
        model, size, (last_model, last, frames) = setup.model, setup.settings.size, self._seen
        which = (model.topology_version, model.layout.tree)
        state = (which, model.shape_version, camera.pose.tobytes(), camera._unit_intrinsics(size).tobytes())
        most_frames = math.inf if setup.draft else _FRAMES_PER_LOOK * setup.is_incremental
        self._seen = (which, last, frames + 1)
        if which != last_model or (state != last and frames >= most_frames):
            self._seen, self._sight = (None, None, 0), sight.Sight()
            if sight.may_matter(model, camera):
                yield from self._prepare(setup, (Upload, RayScene))
                self._sight = sight.look(model, setup.passes[self._passes[RayScene]], camera, size)
            self._seen = (which, state, 0)
        return self._sight

    def _quality(self, scene: Scene, settings: RenderSettings, draft: bool) -> str:
        if settings.quality == "fast" or settings.view in (*BAKE_VIEWS, "uv", "uv_checker"):
            return "fast"
        if settings.quality == "high" or settings.view != "shaded" or draft:
            return "high"
        if self.model.batches.triangles > MOST_TRACED_TRIANGLES:
            scene._warn(f"quality best takes up to {MOST_TRACED_TRIANGLES:,} triangles; this is drawn as high")
            return "high"
        return "best"


def _has_daylight(setup: Setup) -> bool:
    """With no light to let in, walls had better keep that of the lamps."""
    return (setup.env.name != "none" and setup.env.intensity > 0) or not all(light.position for light in setup.lights)
