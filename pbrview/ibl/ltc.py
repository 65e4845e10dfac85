"""The table of linearly transformed cosines for shaders/lib/ltc.glsl. scripts/make_assets/ltc.py fits it."""

import numpy as np

from pbrview import data

LOWEST, SPAN = np.array([-2.0, 0, 0, -4]), 8.0  # of the tilt, the two widths and the shear


def table(size: tuple[int, int]) -> np.ndarray:
    """Roughness x the root of nv x 4, from 0 to 1, with nodes at i / (n - 1)."""
    values = np.load(data.ASSETS / "ltc.npy").astype(np.float32)
    for axis, count in enumerate(size[::-1]):
        nodes, places = np.linspace(0, 1, values.shape[axis]), np.linspace(0, 1, count)
        weights = np.array([np.interp(places, nodes, node) for node in np.eye(len(nodes))])
        values = np.moveaxis(np.tensordot(values, weights, (axis, 0)), -1, axis)
    return (values - LOWEST) / SPAN
