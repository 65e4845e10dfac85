"""The pass that keeps the surfel cache up to date, and redoes only the stages that an edit outdates."""

import numpy as np

from pbrview.errors import Notice
from pbrview.gl.device import Gpu
from pbrview.rendering.ray_tracing.ray_scene import RayScene
from pbrview.rendering.render_pass import FrameState, Pass, Setup, ShaderInputs
from pbrview.rendering.resources.frame_block import exposure
from pbrview.rendering.surfel_cache.radiosity import Solution, solve
from pbrview.rendering.surfel_cache.rays import FIRST_SURFEL, SOURCE_SKY
from pbrview.rendering.surfel_cache.stand_in import StandIn
from pbrview.rendering.surfel_cache.transport import Transport
from pbrview.steps import Steps, finish

_EYE_RAYS = 128
_DARK = 1e-3  # of the light in the open, and of display white
_SEALED = "the camera is in a sealed room with no light of its own, so the environment lights it as at quality fast"


class SurfelCache(Pass):
    reads = ("environment", "lights", "shadows", "ray_scene")
    writes = ("indirect_light", "surfels")

    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu)
        self.contact_radius = 0.0  # occlusion from nearer than this is left to the pixels; 0 where there are no surfels
        self.is_sealed = False  # in the latest frame
        self._transport: Transport | None = None  # it may be unfinished
        self._shown: tuple[Transport, Solution, StandIn] | None = None  # drafts use it meanwhile
        self._states: dict[str, object] = {}

    def prepare(self, setup: Setup) -> Steps[ShaderInputs]:
        if not (setup.draft and self._states):
            yield from self._update(setup)
        if not self._shown:
            self.contact_radius = 0.0
            return ShaderInputs()
        transport, _, stand_in = self._shown
        moved = stand_in.inputs(setup.model) if setup.draft else ShaderInputs()
        self.contact_radius = transport.table.grid.cell * (6 if moved.defines else 2)
        return transport.table.inputs | moved

    def _update(self, setup: Setup) -> Steps[None]:
        rays, states, model = setup.find(RayScene), self._states, setup.model
        is_lit = [not material.is_unlit for material in rays.materials]
        sides = (is_lit, [material.double_sided for material in rays.materials])
        if states.get("placed") != (placed := (rays.geometry_version, sides, setup.region.focus)):
            self._transport = yield from Transport.place(setup)
            states["placed"] = placed
        if not (transport := self._transport):
            self._shown = None
            return
        # Rays keep the tint of the glass that they pass, and the colour of what is unlit.
        kept = [material.state for material in rays.materials if material.is_glass or material.is_unlit]
        traced = (placed, rays.emitter_version, model.shape_version, kept, self.gpu.generation)
        if states.get("traced") != traced:
            states["traced"] = None
            yield from transport.trace(setup)
            states["traced"] = traced
        lit = (traced, model.materials.version, setup.lights, setup.env, setup.lighting, setup.settings.shading)
        if states.get("lit") != lit and not setup.bakes.is_standing_in:
            solution = yield from solve(transport, setup, setup.inputs(self))
            transport.table.set_light(solution.sky, solution.bounce, solution.openness, transport.is_exposed)
            self._shown, states["lit"] = (transport, solution, StandIn(model, transport, solution)), lit
            states["eye"] = None

    def draw(self, frame: FrameState) -> ShaderInputs | None:
        """Finds whether the camera is in a sealed room. That waits for the GPU, so a draft keeps the last answer."""
        setup, eye = frame.setup, frame.view.eye
        if not setup.draft and self._states.get("eye") != (state := (eye.tobytes(), exposure(setup.settings))):
            self.is_sealed, self._states["eye"] = self._sees_no_light(setup, eye), state
        if not (self.is_sealed and self._shown):
            return None
        setup.warn(Notice(_SEALED))
        return ShaderInputs({"SURFELS": False, "SEALED_ROOM": True})

    def _sees_no_light(self, setup: Setup, eye: np.ndarray) -> bool:
        low, high = setup.model.box
        if not self._shown or not eye[3] or (eye[:3] <= low).any() or (eye[:3] >= high).any():
            return False
        transport, solution, _ = self._shown
        if not solution.outdoors:
            return False
        sources = finish(transport.base.look_around(transport.inputs(setup), eye[:3], _EYE_RAYS))
        seen = solution.arriving[sources[sources >= FIRST_SURFEL] - FIRST_SURFEL]
        dark = _DARK * min(solution.outdoors, 1 / exposure(setup.settings))
        return bool(len(seen) and not (sources == SOURCE_SKY).any() and seen.mean() < dark)
