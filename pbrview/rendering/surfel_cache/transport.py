"""How light can pass between the surfels of one pose: where they are, their neighbours, and what their rays hit."""

import math

import numpy as np

from pbrview.rendering.ray_tracing.ray_scene import RayScene
from pbrview.rendering.render_pass import Setup, ShaderInputs
from pbrview.rendering.surfel_cache.denoiser import Neighbours
from pbrview.rendering.surfel_cache.placement import place_surfels
from pbrview.rendering.surfel_cache.rays import (
    FIRST_SURFEL,
    SOURCE_BACK,
    SOURCE_SKY,
    SurfelRays,
    is_far,
    sources_of,
    surfel_points,
)
from pbrview.rendering.surfel_cache.table import SurfelTable
from pbrview.steps import Steps

_BASE_STRATA = (4, 4)
_MOST_RAYS = 512  # from one surfel in a room
_OBJECT_SHARE = 0.25  # of that and of the budget, where there is no room


class Transport:
    neighbours: Neighbours
    is_exposed: np.ndarray  # whether each surfel is outside every solid
    # The backs of single-sided triangles have no surfels. The other hits stand in for them, scaled by this.
    stand_ins: np.ndarray
    needy: np.ndarray  # those that see other surfaces, for which few rays are not enough
    extra: SurfelRays | None  # from those
    has_room: bool  # whether surfaces light one another from afar
    emission_unit: float  # keeps the emitters' light within half floats

    def __init__(self, table: SurfelTable, base: SurfelRays) -> None:
        self.table, self.base = table, base

    @classmethod
    def place(cls, setup: Setup) -> Steps["Transport | None"]:
        """None if no surface takes light."""
        gpu, rays = setup.model.gpu, setup.find(RayScene)
        is_lit = np.array([not material.is_unlit for material in rays.materials], bool)
        if not (sides := is_lit[rays.material_indices] * (1 + rays.double_sided)).any():
            return None
        focus = np.array(setup.region.focus) if setup.region.focus else None
        profile = gpu.profile
        grid, surfels = yield from place_surfels(rays.corners, sides, focus, profile.surfels, profile.surfels_across)
        if not len(surfels):
            return None
        transport = cls(SurfelTable(gpu, grid, surfels), SurfelRays(gpu, surfel_points(grid, surfels), _BASE_STRATA))
        yield from transport.base.uncover(transport.inputs(setup))
        reach = yield from transport.base.find_walls(transport.inputs(setup))
        transport.table.set_reach(reach)
        transport.neighbours = Neighbours(transport.table, reach)
        return transport

    def inputs(self, setup: Setup) -> ShaderInputs:
        return setup.passes[setup.find(RayScene)] | self.table.inputs

    def trace(self, setup: Setup) -> Steps[None]:
        gpu, surfels, inputs = self.base.gpu, self.table.surfels, self.inputs(setup)
        self.emission_unit = max(min(setup.find(RayScene).emitter_power, 1e30) / (30 * self.table.grid.cell) ** 2, 0.01)
        inputs |= ShaderInputs(uniforms={"u_emission_unit": self.emission_unit})
        yield from self.base.trace(inputs)
        words = self.base.read_words()
        sources = sources_of(words)
        backs = _share(sources == SOURCE_BACK)
        self.stand_ins = np.minimum(1 + backs / np.maximum(_share(sources >= FIRST_SURFEL), 1e-6), 2)
        is_exposed = backs < 0.6
        if surfels.is_back.any():
            is_inner = np.concatenate([np.zeros(FIRST_SURFEL, bool), surfels.is_back])
            is_exposed &= surfels.is_back | (backs + _share(is_inner.take(sources) & ~is_far(words)) < 0.8)
        self.is_exposed = is_exposed
        found = sources >= FIRST_SURFEL
        shares = np.column_stack([_share(found), _share(found & is_far(words)), _share(sources == SOURCE_SKY)])
        near, distant, sky = self.neighbours.blurred(shares, 2).T
        # The inside of a closed, double-sided mesh is no room, and needs no rays, unless something stands in it.
        is_enclosed = (distant > 0.6) & is_exposed
        self.has_room = bool(is_enclosed.mean() > 0.08 and (is_enclosed & ~surfels.is_back).mean() > 0.01)
        is_needy = is_exposed & (near > 0.004) & (self.has_room | (sky > 0) | ~surfels.is_back)
        self.needy, self.extra = np.flatnonzero(is_needy), None
        if len(self.needy):
            rays = min(gpu.profile.surfel_rays / len(self.needy), _MOST_RAYS) * (1 if self.has_room else _OBJECT_SHARE)
            rings = 2 * max(int(math.sqrt(rays / 4) * 0.8), 2)
            self.extra = SurfelRays(gpu, self.base.points[self.needy], (rings, max(int(rays / rings / 2), 2) * 2))
            yield from self.extra.trace(inputs)


def _share(flags: np.ndarray) -> np.ndarray:
    """Of each surfel's rays."""
    return flags.sum(axis=0, dtype=np.float32) @ np.full(4, 0.25 / len(flags), np.float32)
