"""3D Gaussian splats, as in KHR_gaussian_splatting. A Mesh of points holds their centres."""

from dataclasses import dataclass

import numpy as np

MAX_SPLATS = 1 << 24  # drawn, over all nodes and instances
CUTOFF = 3.0  # standard deviations


@dataclass(frozen=True, eq=False)
class Splats:
    """Float32 arrays with a row for each of the mesh's vertices."""

    rotations: np.ndarray  # n x 4: quaternions (x, y, z, w)
    scales: np.ndarray  # n x 3: standard deviations along the turned axes
    opacities: np.ndarray  # n
    harmonics: tuple[np.ndarray, ...]  # 1, 4, 9 or 16 coefficients, each n x 3, by degree and then by order
    is_srgb: bool  # else the colours are linear

    @property
    def reach(self) -> float:
        """How far most splats extend from their centres. Scans have a few huge ones, for the sky."""
        sample = self.scales[:: len(self.scales) // 10_000 + 1]
        return CUTOFF * float(np.quantile(sample.max(axis=1), 0.9)) if len(sample) else 0.0
