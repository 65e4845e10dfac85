"""The FLIP error of Andersson et al. 2020, "FLIP: A Difference Evaluator for Alternating Images".

The authors' package, flip-evaluator 1.7, is not a dependency: it has no wheel for Linux on ARM, where visual tests
often run (Docker on a Mac, ARM runners in CI), so pbrview would need a C++ compiler there. The tests hold every pixel
of this to within 0.002 of it.
"""

import math

import numpy as np

from pbrview.formats.pixels import REC709, rgb_to_xyz

_PIXELS_PER_DEGREE = 3840 * math.pi / 180  # the paper's viewer: 0.7 m from a 4K screen that is 0.7 m wide
# The eye's contrast sensitivity in each opponent channel, as sums of Gaussians: (amplitude, degrees²).
_SENSITIVITY = ([(1.0, 0.0047)], [(1.0, 0.0053)], [(34.1, 0.04), (13.5, 0.025)])
_FEATURE_SIGMA = 0.5 * 0.082 * _PIXELS_PER_DEGREE
_KNEE, _KNEE_ERROR = 0.4, 0.95

RADIUS = math.ceil(3 * math.sqrt(0.04 / (2 * math.pi**2)) * _PIXELS_PER_DEGREE)  # how far a pixel's effect reaches

_TO_XYZ = rgb_to_xyz(REC709) / rgb_to_xyz(REC709).sum(axis=1, keepdims=True)  # relative to white
_OPPONENTS = np.array([[0, 116, 0], [500, -500, 0], [0, 200, -200]])  # from XYZ to YCxCz, and from f(XYZ) to L*a*b*


def flip(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """0 to 1 for each pixel of two pictures in linear RGB from 0 to 1."""
    a, b = (np.moveaxis(picture, 2, 0).astype(np.float32) for picture in (a, b))
    largest = _hyab(*(_hunt_lab(np.eye(3)[:, primary]) for primary in (1, 2))) ** 0.7  # green against blue
    distance = _hyab(_hunt_lab(_as_seen(a)), _hunt_lab(_as_seen(b))) ** 0.7
    colour = np.interp(distance, [0, _KNEE * largest, largest], [0, _KNEE_ERROR, 1]).astype(np.float32)
    feature = np.sqrt(np.abs(_features(a) - _features(b)).max(axis=0) / math.sqrt(2))
    return np.where(colour > 0, colour ** np.maximum(1 - feature, 0), 0)


def convolve(plane: np.ndarray, down: np.ndarray, across: np.ndarray) -> np.ndarray:
    """With a separable kernel of odd size. The outermost pixels are repeated beyond the edge."""
    height, width = plane.shape
    padded = np.pad(plane, [[len(down) // 2] * 2, [len(across) // 2] * 2], "edge")
    rows = np.zeros((height, padded.shape[1]), np.float32)
    for i, weight in enumerate(down.tolist()):
        rows += weight * padded[i : i + height]
    result = np.zeros(plane.shape, np.float32)
    for i, weight in enumerate(across.tolist()):
        result += weight * rows[:, i : i + width]
    return result


def _transform(matrix: np.ndarray, planes: np.ndarray) -> np.ndarray:
    return np.einsum("ij,j...->i...", matrix.astype(np.float32), planes)


def _as_seen(rgb: np.ndarray) -> np.ndarray:
    """Without the detail that is too fine for the eye."""
    degrees = np.arange(-RADIUS, RADIUS + 1) / _PIXELS_PER_DEGREE
    planes = _transform(_OPPONENTS @ _TO_XYZ, rgb)
    for plane, gaussians in zip(planes, _SENSITIVITY, strict=True):
        terms = [(a * math.sqrt(math.pi / b), np.exp(-((math.pi * degrees) ** 2) / b)) for a, b in gaussians]
        total = sum(scale * kernel.sum() ** 2 for scale, kernel in terms)
        kernels = [(scale / total, kernel[kernel > 1e-8]) for scale, kernel in terms]
        plane[:] = sum(convolve(plane, scale * kernel, kernel) for scale, kernel in kernels)
    return _transform(np.linalg.inv(_OPPONENTS @ _TO_XYZ), planes).clip(0, 1)


def _hunt_lab(rgb: np.ndarray) -> np.ndarray:
    """L*a*b*, with the Hunt effect: dark colours look less colourful."""
    xyz, delta = _transform(_TO_XYZ, rgb), 6 / 29
    lab = _transform(_OPPONENTS, np.where(xyz > delta**3, np.cbrt(xyz), xyz / (3 * delta**2) + 4 / 29))
    lab[0] -= 16
    lab[1:] *= 0.01 * lab[0]
    return lab


def _hyab(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.abs(a[0] - b[0]) + np.hypot(a[1] - b[1], a[2] - b[2])


def _features(rgb: np.ndarray) -> np.ndarray:
    """The strength of edges and of points, from the first and second derivatives of luminance."""
    luminance = _transform(_TO_XYZ[1:2], rgb)[0]
    x = np.arange(-math.ceil(3 * _FEATURE_SIGMA), math.ceil(3 * _FEATURE_SIGMA) + 1) / _FEATURE_SIGMA
    gaussian = np.exp(-x * x / 2)
    smooth, strengths = gaussian / gaussian.sum(), []
    for kernel in -x * gaussian, (x * x - 1) * gaussian:
        kernel /= np.where(kernel > 0, kernel[kernel > 0].sum(), -kernel[kernel < 0].sum())
        strengths.append(np.hypot(convolve(luminance, smooth, kernel), convolve(luminance, kernel, smooth)))
    return np.array(strengths)
