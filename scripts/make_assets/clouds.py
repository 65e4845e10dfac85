"""A tiling layer of cumulus, marched as a volume. Lengths are in kilometres."""

import numpy as np

from .atmosphere import henyey_greenstein
from .noise import fractal, sample
from .rays import smoothstep

_CELL, _SIDE, _LAYERS = 0.035, 512, 28
_EXTINCTION = 22.0  # per kilometre, inside a cloud
_FARTHEST = 60.0


class Clouds:
    def __init__(self, seed: int, base: float, clearness: float, sun: np.ndarray) -> None:
        """`clearness` is how many deviations of the noise must be passed for a cloud to form."""
        self.base, self.sun = base, sun
        height = np.linspace(0, 1, _LAYERS, dtype=np.float32)[:, None, None]
        cover = fractal(seed, (_SIDE, _SIDE), 110, 3.4)
        billows = np.abs(fractal(seed + 1, (_LAYERS, _SIDE, _SIDE), 22, 2.7))
        # Flat beneath and heaped above.
        shape = cover - clearness - 2.0 * height**1.6 - 2.5 * smoothstep(0.12, 0, height) + 0.42 * (billows - 0.8)
        density = smoothstep(0, 0.45, shape) * smoothstep(1, 0.85, height) * _EXTINCTION
        depth = self._depth_to_sun(density)
        # Three octaves of ever less extinction stand in for multiple scattering (Wrenninge et al. 2013).
        lit = 0.45 * np.exp(-depth) + 0.35 * np.exp(-0.3 * depth) + 0.2 * np.exp(-0.08 * depth)
        self.volume = np.stack([density, density * lit], axis=-1).astype(np.float32)

    def _depth_to_sun(self, density: np.ndarray) -> np.ndarray:
        """Optical depth, swept slice by slice along the axis that is nearest to the sun's direction."""
        sun = self.sun[[1, 0, 2]]  # the volume's axes are y, x and z
        axis = int(np.abs(sun).argmax())
        slices, length = np.moveaxis(density, axis, 0), _CELL / abs(sun[axis])
        cells = np.indices(slices.shape[1:]) + (np.delete(sun, axis) / abs(sun[axis]))[:, None, None]
        order = list(range(len(slices)))[:: -1 if sun[axis] > 0 else 1]
        depth, carried = np.empty_like(slices), np.zeros_like(slices[0])
        for index in order if axis == 0 else order * 2:  # twice round, so that it tiles
            carried = sample(carried, *cells)
            if axis != 0:
                carried[-1] = 0
            depth[index] = carried + slices[index] * length / 2
            carried = carried + slices[index] * length
        return np.moveaxis(depth, 0, axis)

    def over(self, sky: np.ndarray, rays: np.ndarray, sunlight: np.ndarray, ambient: np.ndarray) -> np.ndarray:
        """`sky` with the clouds before it."""
        rise = np.hypot(rays[..., 1], 0.012)  # the Earth's curve brings far clouds down to the horizon
        seen = (rays[..., 1] > 0) & (self.base / rise < _FARTHEST)
        view, rise = rays[seen], rise[seen]
        direct, diffuse, through = self._march(view, rise)
        cosine = view @ self.sun
        phase = 0.24 + 0.35 * henyey_greenstein(cosine, 0.7)
        colour = (direct * phase)[:, None] * sunlight + diffuse[:, None] * ambient
        distance = self.base / rise
        clear = (np.exp(-distance / 38) * smoothstep(_FARTHEST, _FARTHEST / 2, distance))[:, None]
        result = sky.copy()
        result[seen] += clear * (colour - sky[seen] * (1 - through[:, None]))
        return result

    def _march(self, view: np.ndarray, rise: np.ndarray) -> np.ndarray:
        """The shares of sunlight and of skylight that each ray gathers, and what it lets through."""
        result = np.zeros((3, len(view)), np.float32)
        counts = np.clip(np.ceil(1 / rise), 1, 10).astype(int) * _LAYERS  # a low ray crosses more cells
        for count in np.unique(counts):
            chosen = counts == count
            x, z = (view[chosen, ::2] / rise[chosen, None]).T.astype(np.float32)
            length = (_CELL * (_LAYERS - 1) / count / rise[chosen]).astype(np.float32)
            direct, diffuse, through = np.zeros_like(x), np.zeros_like(x), np.ones_like(x)
            for layer in ((np.arange(count) + 0.5) / count * (_LAYERS - 1)).tolist():
                reach = self.base / _CELL + layer
                density, lit = sample(self.volume, np.array([layer]), x * reach, z * reach).T
                stopped = through * -np.expm1(-density * length)
                direct += stopped * lit / np.maximum(density, 1e-6)
                diffuse += stopped * (0.7 + 0.6 * layer / _LAYERS)
                through -= stopped
            result[:, chosen] = direct, diffuse, through
        return result
