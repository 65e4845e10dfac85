"""Where each jittered frame of a picture looks: in the pixel, and on the lens."""

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np

from pbrview.rendering.render_pass import Setup

_OVERLAP = 1.7  # of the parts' radii, over those of parts that would add up to the lens: it closes the gaps
_FEWEST_PARTS = 12  # that make a round disc


@lru_cache(4)
def pixel_points(count: int) -> np.ndarray:
    """Sobol's sequence, in pixels, with a mean of 0. It starts near the centre, and is even after any power of two."""
    index, points = np.arange(count), np.full((count, 2), 1 << 31)
    for bit in range((count - 1).bit_length()):
        directions = 1 << 31 >> bit, sum(1 << 31 >> k for k in range(bit + 1) if bit & k == k)
        points ^= (index >> bit & 1)[:, None] * directions
    return (points - points.mean(axis=0)) / 2**32


def lens_parts(setup: Setup) -> int:
    """Each frame looks through one, and DepthOfField blurs it by that part's size. `best` draws splats only once."""
    count = setup.jittered_passes
    return 1 if count < _FEWEST_PARTS or (setup.quality == "best" and setup.model.has_splats) else count


def part_radius(count: int) -> float:
    """As a share of the lens's."""
    return min(_OVERLAP / math.sqrt(count), 1)


@lru_cache(4)
def part_centres(count: int) -> np.ndarray:
    """On a lens of radius 1: rings, shuffled. Together with their radius, the parts have the variance of the disc."""
    ends = np.rint(count * np.linspace(0, 1, round(math.sqrt(count / math.pi)) + 1) ** 2)
    rings = [np.sqrt(a + b) * np.exp(2j * np.pi * np.arange(b - a) / (b - a) + 1j * b) for a, b in pairwise(ends)]
    points = np.concatenate(rings)[(np.arange(count) * math.sqrt(2) % 1).argsort().argsort()]
    points *= math.sqrt((1 - part_radius(count) ** 2) / 2) / (points.std() or 1)
    drift = np.vdot(pixel_points(count) @ (1, 1j), points)
    points *= 1j * np.exp(-1j * np.angle(drift))  # turned so that the jitter neither adds to the blur nor cancels it
    return np.column_stack([points.real, points.imag])
