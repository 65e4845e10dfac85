"""4 x 4 transforms of column vectors, and quaternions as (x, y, z, w)."""

import numpy as np

Z_UP_TO_Y_UP = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])

# The eight corners of a box, as indices into its (low, high).
_CORNERS = np.array([[i & 1, i >> 1 & 1, i >> 2] for i in range(8)])


def compose(translation: np.ndarray, rotation: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """T·R·S, over any leading axes. A zero quaternion does not turn."""
    rotation = np.asarray(rotation, np.float64)
    length = np.linalg.norm(rotation, axis=-1, keepdims=True)
    x, y, z, w = np.moveaxis(rotation / np.where(length > 0, length, 1), -1, 0)
    turn = np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
        ]
    )
    matrix = np.zeros((*x.shape, 4, 4))
    matrix[..., :3, :3] = np.moveaxis(turn, (0, 1), (-2, -1)) * np.asarray(scale)[..., None, :]
    matrix[..., :3, 3] = translation
    matrix[..., 3, 3] = 1
    return matrix


def transform_boxes(matrices: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """The axis-aligned boxes (..., 2, 3) around transformed ones."""
    centre, half = boxes.mean(axis=-2), (boxes[..., 1, :] - boxes[..., 0, :]) / 2
    centre = np.einsum("...ij,...j->...i", matrices[..., :3, :3], centre) + matrices[..., :3, 3]
    half = np.einsum("...ij,...j->...i", np.abs(matrices[..., :3, :3]), half)
    return np.stack([centre - half, centre + half], axis=-2)


def box_around(points: np.ndarray) -> np.ndarray:
    """(low, high). Column by column, which NumPy does many times faster than along a short axis."""
    return np.array([[column.min(), column.max()] for column in points.reshape(-1, 3).T], np.float64).T


def corners(box: np.ndarray) -> np.ndarray:
    return box[..., _CORNERS, np.arange(3)]


def normalized(vectors: np.ndarray) -> np.ndarray:
    """Unit vectors along the last axis; zero stays zero."""
    length = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))[..., None]
    return vectors / np.where(length > 0, length, 1)


def frame_along(forward: np.ndarray, up: np.ndarray) -> np.ndarray:
    """The rotation that takes -Z to `forward` and +Y towards `up`, also where the two are parallel."""
    back, up = -normalized(np.asarray(forward, np.float64)), normalized(np.asarray(up, np.float64))
    right = np.cross(up, back)
    if np.linalg.norm(right) < 1e-9:
        right = np.array([1.0, 0, 0] if abs(back[0]) < 0.9 else [0, 0, 1.0])
        right -= back * (right @ back)
    right = normalized(right)
    return np.column_stack([right, np.cross(back, right), back])
