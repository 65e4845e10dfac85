"""The pass that keeps the surfel cache up to date, and redoes only the stages and the blocks that an edit outdates."""

import math
from dataclasses import dataclass

import numpy as np

from pbrview.errors import Notice
from pbrview.gl.device import Gpu
from pbrview.ibl.sun import LUMINANCE
from pbrview.rendering.passes.environment_light import PlacedEnvironment
from pbrview.rendering.ray_tracing.geometry import RayGeometry
from pbrview.rendering.ray_tracing.ray_scene import Emitters
from pbrview.rendering.render_pass import FrameState, Pass, Setup, ShaderInputs, Unsettled
from pbrview.rendering.resources.frame_block import exposure, lighting_block, new_frame_block
from pbrview.rendering.surfel_cache.radiosity import Radiosity
from pbrview.rendering.surfel_cache.schedule import Schedule
from pbrview.rendering.surfel_cache.sealed_room import Darkness, SealedRoom
from pbrview.rendering.surfel_cache.transport import Transport
from pbrview.steps import Latest, Steps

_SEALED = "the camera is in a sealed room with no light of its own, so the environment lights it as at quality fast"


@dataclass(frozen=True)
class CachedLight:
    cell: float  # the side of the finest surfels


class _Reader(Pass):
    reads = ("ray_scene",)


class SurfelCache(Pass):
    reads = ("environment", "lights", "shadows", "ray_scene")
    writes = ("indirect_light", "surfels")

    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu)
        self._block = gpu.buffer(new_frame_block().nbytes, dynamic=True)
        self._placed: Latest[Transport | None] = Latest()
        self._traced: Latest[tuple[Radiosity, Schedule | None]] = Latest()
        self._lit: Latest[Darkness] = Latest()
        self._darkness: Darkness | None = None  # None while things move
        self._is_sealed, self._rests = False, 0

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.settings.indirect

    def prepare(self, setup: Setup) -> Steps[ShaderInputs | None]:
        gpu, model, scene, focus = self.gpu, setup.model, setup.inputs(_Reader), setup.region.focus
        geometry, emitters, materials = scene[RayGeometry], scene[Emitters], scene[RayGeometry].wanted.materials
        placed = (geometry, [(each.is_unlit, each.double_sided) for each in materials], focus)
        transport = yield from self._placed.get(
            placed, lambda: Transport.place(gpu, scene, np.array(focus) if focus else None)
        )
        if not transport:
            return None
        # Rays keep the emitters' light, in half floats, the tint of the glass that they pass, and unlit colours.
        kept = [each.state for each in materials if each.is_glass or each.is_unlit]
        traced = (transport, emitters.glows, model.coverage_version, kept, setup.region.is_cutaway, gpu.generation)
        if self._traced.state != traced:
            self._emission_unit = max(min(emitters.power, 1e30) / (30 * transport.table.grid.cell) ** 2, 0.01)
        scene |= ShaderInputs(uniforms={"u_emission_unit": self._emission_unit})
        radiosity, schedule = yield from self._traced.get(traced, lambda: self._trace(transport, scene))

        environment = setup.inputs(self)[PlacedEnvironment]
        whole_sky = float(environment.sh[0] @ LUMINANCE) / math.sqrt(4 * math.pi)
        outdoors = whole_sky + sum(float(LUMINANCE @ sun.color) for sun in environment.suns) / (4 * math.pi)
        lighting = transport.inputs(setup.inputs(self) | scene) | ShaderInputs(
            uniforms={"u_whole_sky": min(whole_sky, 1e30), "Frame": self._block}
        )
        self._block.write(lighting_block(setup).tobytes())
        lit = (
            radiosity,
            model.materials.version,
            setup.lights,
            setup.env,
            environment.lighting,
            setup.settings.shading,
        )

        def solve() -> Steps[Darkness]:
            yield from radiosity.solve(lighting, schedule.fresh if schedule else transport.all)
            return Darkness(radiosity, outdoors)

        if not setup.bakes.has_placeholders:
            self._darkness = yield from self._lit.get((lit, self._rests), solve)
        if schedule and (schedule.pose is not model.pose or not schedule.is_settled):
            work = schedule.plan(model.pose, emitters.objects)
            radiosity.has_fine = ~schedule.on_the_move
            if len(work.walls):
                yield from transport.find_walls(work.walls, scene)
            for rays, blocks in ((transport.base, work.base), (transport.fine, work.fine)):
                if len(blocks):
                    yield from rays.trace(blocks, transport.inputs(scene))
            if schedule.is_settled:
                self._rests += 1
                self._darkness = yield from self._lit.get((lit, self._rests), solve)
            elif len(work.light):
                yield from radiosity.advance(lighting, work.light, work.fine)
        products: tuple[object, ...] = (CachedLight(transport.table.grid.cell),)
        if schedule and not schedule.is_settled:
            self._darkness, products = None, (*products, Unsettled())
        anchors = ShaderInputs({"ANCHORS": True}, geometry.anchor.uniforms) if schedule else ShaderInputs()
        self._scene = scene
        return transport.table.inputs | anchors | ShaderInputs(products=products)

    def _trace(self, transport: Transport, scene: ShaderInputs) -> Steps[tuple[Radiosity, Schedule | None]]:
        pose = transport.geometry.pose
        yield from transport.trace_all(scene)
        return Radiosity(transport), Schedule(transport, pose) if "ANCHORS" in scene.defines else None

    def draw(self, frame: FrameState) -> ShaderInputs | None:
        """While things move, the camera stays in a sealed room or out of one."""
        setup, eye = frame.setup, frame.view.eye
        low, high = setup.model.box
        if not setup.passes[self].products or not eye[3] or (eye[:3] <= low).any() or (eye[:3] >= high).any():
            self._is_sealed = False
        elif self._darkness and not setup.draft:
            self._is_sealed = self._darkness.surrounds(eye[:3], exposure(setup.settings), self._scene)
        if not self._is_sealed:
            return None
        setup.warn(Notice(_SEALED))
        return ShaderInputs({"SURFELS": False, "ANCHORS": False, "SEALED_ROOM": True}, products=(SealedRoom(),))
