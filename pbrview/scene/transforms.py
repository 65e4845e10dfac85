"""4 x 4 transforms of column vectors, and quaternions as (x, y, z, w)."""

import math

import numpy as np

Z_UP_TO_Y_UP = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])

# The eight corners of a box, as indices into its (low, high).
_CORNERS = np.array([[i & 1, i >> 1 & 1, i >> 2] for i in range(8)])

# A unit quaternion's matrix is the identity plus these multiples of the products of its parts.
_X, _Y, _Z, _W = np.eye(4)
_XX, _YY, _ZZ, _XY, _XZ, _YZ, _XW, _YW, _ZW = (
    2 * np.outer(*pair).ravel()
    for pair in [(_X, _X), (_Y, _Y), (_Z, _Z), (_X, _Y), (_X, _Z), (_Y, _Z), (_X, _W), (_Y, _W), (_Z, _W)]
)
_TURN = np.column_stack(
    [*(-_YY - _ZZ, _XY - _ZW, _XZ + _YW), *(_XY + _ZW, -_XX - _ZZ, _YZ - _XW), *(_XZ - _YW, _YZ + _XW, -_XX - _YY)]
)
_SIDES = np.array([[-1.0], [1.0]])
_IDENTITY = np.eye(3)


def compose(translation: np.ndarray, rotation: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """T·R·S, over any leading axes. A zero quaternion does not turn."""
    rotation = normalized(np.asarray(rotation, np.float64))
    leading = rotation.shape[:-1]
    products = (rotation[..., :, None] * rotation[..., None, :]).reshape(*leading, 16)
    turn = np.einsum("...i,ij->...j", products, _TURN).reshape(*leading, 3, 3) + _IDENTITY
    matrix = np.zeros((*leading, 4, 4))
    matrix[..., :3, :3] = turn * np.asarray(scale)[..., None, :]
    matrix[..., :3, 3] = translation
    matrix[..., 3, 3] = 1
    return matrix


def transform_boxes(matrices: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """The axis-aligned boxes (..., 2, 3) around transformed ones."""
    centre, half = (boxes[..., 1, :] + boxes[..., 0, :]) / 2, (boxes[..., 1, :] - boxes[..., 0, :]) / 2
    centre = np.einsum("...ij,...j->...i", matrices[..., :3, :3], centre) + matrices[..., :3, 3]
    half = np.einsum("...ij,...j->...i", np.abs(matrices[..., :3, :3]), half)
    return centre[..., None, :] + half[..., None, :] * _SIDES


def box_around(points: np.ndarray) -> np.ndarray:
    """(low, high). Many points go column by column, which NumPy does much faster than along a short axis."""
    if points.size <= 300:
        points = points.reshape(-1, 3)
        return np.array([points.min(axis=0), points.max(axis=0)], np.float64)
    return np.array([[column.min(), column.max()] for column in points.reshape(-1, 3).T], np.float64).T


def corners(box: np.ndarray) -> np.ndarray:
    return box[..., _CORNERS, np.arange(3)]


def normalized(vectors: np.ndarray) -> np.ndarray:
    """Unit vectors along the last axis; zero stays zero."""
    if vectors.ndim == 1 and vectors.dtype == np.float64:
        return vectors / (math.hypot(*vectors.tolist()) or 1.0)
    length = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))[..., None]
    return vectors / np.where(length > 0, length, 1)


def frame_along(forward: np.ndarray, up: np.ndarray) -> np.ndarray:
    """The rotation that takes -Z to `forward` and +Y towards `up`, also where the two are parallel."""
    back, up = -normalized(np.asarray(forward, np.float64)), normalized(np.asarray(up, np.float64))
    right = _cross(up, back)
    if math.hypot(*right) < 1e-9:
        right = np.array([1.0, 0, 0] if abs(back[0]) < 0.9 else [0, 0, 1.0])
        right -= back * (right @ back)
    right = normalized(right)
    return np.array([right, _cross(back, right), back]).T


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of one pair, in a twentieth of the time of NumPy's."""
    (a, b, c), (x, y, z) = first.tolist(), second.tolist()
    return np.array([b * z - c * y, c * x - a * z, a * y - b * x])
