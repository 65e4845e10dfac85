"""While things move, the surfels around them are out of date. One even light stands in for those, until they rest."""

import numpy as np

from pbrview.rendering.render_pass import ShaderInputs
from pbrview.rendering.resources.model import GpuModel
from pbrview.rendering.surfel_cache.radiosity import Solution
from pbrview.rendering.surfel_cache.transport import Transport
from pbrview.scene.transforms import box_around


class StandIn:
    def __init__(self, model: GpuModel, transport: Transport, solution: Solution) -> None:
        self._transport, self._solution = transport, solution
        self._boxes, self._origin = model.boxes, model.origin
        self._light: tuple[bytes, dict[str, tuple[float, ...]]] | None = None

    def inputs(self, model: GpuModel) -> ShaderInputs:
        """For unless_stale in shaders/surfel_cache/lookup.glsl. Empty if nothing has moved."""
        old, new = self._boxes, model.boxes
        if old.shape == new.shape and (self._origin == model.origin).all():
            moved = (old != new).any(axis=(1, 2))
            old, new = old[moved], new[moved]
        if not len(touched := np.concatenate([boxes[boxes.any(axis=(1, 2))] for boxes in (old, new)])):
            return ShaderInputs()
        low, high = box_around(touched)
        if not self._light or self._light[0] != old.tobytes():
            self._light = (old.tobytes(), self._light_within(low, high))
        half = (high - low) / 2 + (high - low).max() / 4 + self._transport.table.grid.cell
        place = {"u_stale_centre": tuple((low + high) / 2), "u_stale_half": tuple(half)}
        return ShaderInputs({"STALE_SURFELS": True}, place | self._light[1])

    def _light_within(self, low: np.ndarray, high: np.ndarray) -> dict[str, tuple[float, ...]]:
        """That of the brighter half of the surfels there. The others are in shade, or hidden."""
        table, solution = self._transport.table, self._solution
        positions, margin = table.surfels.positions(table.grid), table.grid.cell
        near = np.flatnonzero(((positions > low - margin) & (positions < high + margin)).all(axis=1))
        near = near if len(near) else np.arange(len(positions))
        near = near[solution.arriving[near] >= np.median(solution.arriving[near])]
        sky, bounce = (tuple(np.median(part[near], axis=0)) for part in (solution.sky, solution.bounce))
        return {"u_stale_sky": sky, "u_stale_bounce": bounce}
