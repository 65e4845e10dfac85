"""Seeded noise that tiles, and the sampling of it."""

import itertools

import numpy as np


def fractal(seed: int, shape: tuple[int, ...], longest: float, slope: float) -> np.ndarray:
    """Mean 0 and deviation 1. Amplitude falls as frequency ** -slope, from a wavelength of `longest` cells."""
    white = np.random.RandomState(seed).standard_normal(shape)  # NumPy keeps this generator's stream fixed
    axes = [*(np.fft.fftfreq(side) for side in shape[:-1]), np.fft.rfftfreq(shape[-1])]
    squared = sum(axis**2 for axis in np.meshgrid(*axes, indexing="ij", sparse=True)) * longest**2
    spectrum = np.fft.rfftn(white) * -np.expm1(-squared) * (1 + squared) ** (-slope / 2)
    field = np.fft.irfftn(spectrum, shape, range(len(shape)))
    return (field / field.std()).astype(np.float32)


def cell_edges(seed: int, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """About the distance to the nearest edge between Voronoi cells of unit size (Worley 1996)."""
    centres = np.random.RandomState(seed).uniform(0.12, 0.88, (2, 64, 64))
    nearest, second = np.full((2, *x.shape), np.inf)
    for dx, dy in itertools.product((-1, 0, 1), repeat=2):
        i, j = np.floor(x).astype(np.intp) + dx, np.floor(y).astype(np.intp) + dy
        distance = np.hypot(i + centres[0, i % 64, j % 64] - x, j + centres[1, i % 64, j % 64] - y)
        nearest, second = np.minimum(nearest, distance), np.minimum(second, np.maximum(nearest, distance))
    return (second - nearest) / 2


def sample(grid: np.ndarray, *coordinates: np.ndarray) -> np.ndarray:
    """Linear and repeating along the first axes of `grid`. Coordinates are in cells."""
    rest = grid.shape[len(coordinates) :]
    taps, stride = [], 1
    for side, coordinate in reversed(list(zip(grid.shape, coordinates, strict=False))):
        whole = np.floor(coordinate)
        low, fraction = whole.astype(np.intp) % side, (coordinate - whole).astype(np.float32)
        taps.append([(low * stride, 1 - fraction), ((low + 1) % side * stride, fraction)])
        stride *= side
    cells, total = grid.reshape(stride, *rest), np.zeros((), np.float32)
    for (index, weight), *others in itertools.product(*taps):
        for offset, share in others:
            index, weight = index + offset, weight * share
        total = total + cells.take(index, axis=0) * weight.reshape(weight.shape + (1,) * len(rest))
    return total
