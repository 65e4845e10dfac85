"""Everything that a picture needs which does not depend on the camera. Canvases share it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pbrview.gl.device import Gpu
from pbrview.ibl.bake import Steps
from pbrview.ibl.directions import rotate_sh, turn_about_y
from pbrview.ibl.library import Bakes, Lighting
from pbrview.rendering.batches import Batches
from pbrview.rendering.ground import Ground
from pbrview.rendering.lights import Lamp, lamp_entries, place_lamps
from pbrview.rendering.model import Model
from pbrview.rendering.numbered import NumberedTriangles
from pbrview.rendering.objects import Table
from pbrview.rendering.occlusion import MOST_ENTRIES, Occlusion
from pbrview.rendering.outlines import Outlines
from pbrview.rendering.shadows import Shadows
from pbrview.scene.environment import Environment
from pbrview.scene.graph import Scene
from pbrview.scene.tracking import Clock
from pbrview.settings import BAKE_VIEWS, RenderSettings

MOST_TRACED_TRIANGLES = 4_000_000
BLACK = Environment(np.zeros(3), name="none")  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Setup:
    """A scene, lit and ready for any camera. The same object is returned for as long as nothing changes."""

    env: Environment
    settings: RenderSettings
    lighting: Lighting
    progressive: bool
    batches: Batches
    lamps: list[Lamp]
    sun: Lamp | None
    sun_shadow: np.ndarray
    sh: np.ndarray  # in the world, times the intensity
    defines: dict[str, int | bool]
    ground_defines: dict[str, int | bool]
    inputs: dict[str, Any]
    version: object  # equal where two setups show the same scene


class Stage:
    def __init__(self, gpu: Gpu) -> None:
        self.gpu = gpu
        self.bakes = Bakes(gpu)
        self.model = Model(gpu)
        self.occlusion = Occlusion(gpu)
        self._shadows = Shadows(gpu)
        self._lamps = Table(gpu)
        self._numbered: NumberedTriangles | None = None
        self._ready: tuple[object, Setup] | None = None

    @cached_property
    def outlines(self) -> Outlines:
        return Outlines(self.gpu)

    @cached_property
    def ground(self) -> Ground:
        return Ground(self.gpu)

    @cached_property
    def traceable(self) -> Any:
        from pbrview.rendering.traced.scene import Traceable

        return Traceable(self.gpu)

    def numbered(self, batches: Batches) -> NumberedTriangles:
        old = self._numbered
        if not old or old.source is not batches or old.version != self.model.shape_version:
            old = self._numbered = NumberedTriangles(self.model, batches, old)
        return old

    def prepare(self, scene: Scene, env: Environment | None, settings: RenderSettings) -> Iterator[tuple[str, float]]:
        """Uploads and bakes in short steps, between which the context is free for other drawing."""
        steps = self.steps(scene, env, settings)
        while True:
            with self.gpu.working():
                step = next(steps, None)
            if step is None:
                return
            yield step

    def steps(
        self, scene: Scene, env: Environment | None, settings: RenderSettings, draft: bool = False
    ) -> Steps[Setup]:
        env, model = env or BLACK, self.model
        state = (Clock.now, scene._layout(), env, settings, draft, self.gpu.generation, self.bakes.is_standing_in)
        if self._ready and self._ready[0] == state:
            return self._ready[1]
        self._ready = None
        high = settings.quality != "fast" and settings.view not in (*BAKE_VIEWS, "uv")
        progressive = high and settings.quality == "best" and settings.view == "shaded" and not draft

        yield from model.sync(scene, settings)
        if progressive and model.batches.triangles > MOST_TRACED_TRIANGLES:
            progressive = False
            scene._warn(f"quality best takes up to {MOST_TRACED_TRIANGLES:,} triangles; this is drawn as high")
        lighting = yield from self.bakes.lighting(env.radiance, settings.bake, lift=high)
        sheen = any("sheen" in binding.layers for binding in model.materials.bindings.values())
        inputs = {"u_specular_map": lighting.specular_map, "u_lut": self.bakes.lut(settings.shading, sheen)}
        yield from model.materials.upload_images()

        batches, occluded = model.batches, False
        if high and not progressive:
            yield from self.occlusion.update(model, self.outlines, draft)
            batches, occluded = self.occlusion.batches, self.occlusion.texture is not None
            if not occluded:
                scene._warn(f"occlusion is gathered for up to {MOST_ENTRIES:,} vertices; this is drawn without it")
            inputs["u_occlusion"] = self.occlusion.texture
        if settings.ground and not (draft and self.outlines.version >= 0):
            yield from self.outlines.update(model)

        lamps, sun, turn = place_lamps(model), None, turn_about_y(env.rotation)
        if source := lighting.sun:
            sun = Lamp(None, tuple(-turn @ source.direction), tuple(source.irradiance * env.intensity), source.radius)
        casting = [*lamps, sun] if sun else lamps
        views = [np.zeros((0, 4))] * len(casting)
        if high or settings.ground:
            views = yield from self._shadows.update(casting, model)
        sun_shadow = views.pop() if sun else np.zeros((0, 4))
        self._lamps.update(lamp_entries(lamps, views))
        inputs |= {"u_objects": model.objects.texture, "u_lights": self._lamps.texture, **self._shadows.inputs}
        if progressive:
            yield from self.traceable.update(model, env.radiance, settings.bake.size)
            inputs["u_pass_bits"] = (settings.passes - 1).bit_length()

        light_shadows = any(len(own) for own in views)
        taps = (light_shadows or len(sun_shadow) > 0) and (8 if self.gpu.is_software else 24)
        plain = {"SHADING_GLTF": settings.shading == "gltf", "LIGHTS": bool(lamps), "SUN": bool(sun)}
        shadowed = plain | {"SHADOW_TAPS": taps, "LIGHT_SHADOWS": light_shadows}
        setup = Setup(
            env=env,
            settings=settings,
            lighting=lighting,
            progressive=progressive,
            batches=batches,
            lamps=lamps,
            sun=sun,
            sun_shadow=sun_shadow,
            sh=rotate_sh(lighting.sh, turn) * env.intensity,
            defines=shadowed | {"HIGH_QUALITY": True, "OCCLUDED": occluded} if high else dict(plain),
            ground_defines=shadowed,
            inputs=inputs,
            version=(model.shape_version, model.materials.version, lamps, env, settings, self.gpu.generation),
        )
        self._ready = (state, setup)
        return setup
