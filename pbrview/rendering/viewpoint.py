"""A camera fitted to a model for one frame: clip planes, matrices and what is in view."""

import math

import numpy as np

from pbrview.gl.target import Rect
from pbrview.rendering.near_plane import clearance
from pbrview.rendering.resources.model import GpuModel
from pbrview.scene.camera import Camera
from pbrview.scene.transforms import corners

# Near planes, as shares of the far plane: one that needs a closer look, and the least that 24 bits of depth allow.
_CLOSE, _LEAST_NEAR = 3e-2, 1e-6
_ROUNDING = 2e-6  # of a distance from the eye: more than 32-bit floats lose in placing a vertex
_LARGEST_POINT = 1 / 120  # of the picture's height, where the size is left open
_MOST_BOXES = 256  # that are projected one by one


class Viewpoint:
    """`tile` is the part of the picture that the target holds, from the bottom left. `jitter` is in pixels.

    `on_lens` moves the eye along the camera's axes, while the plane of focus stays where it is in the picture.
    """

    def __init__(
        self,
        camera: Camera,
        size: tuple[int, int],
        model: GpuModel,
        tile: Rect,
        jitter: tuple[float, ...] = (0, 0),
        on_lens: tuple[float, ...] = (0, 0),
    ) -> None:
        self.camera, self.size, self.tile, self.model, self.jitter = camera, size, tile, model, jitter
        self.orthographic = camera.ortho_height is not None
        self.on_lens, forward = on_lens, camera.forward
        self._position = eye = camera.eye - model.origin + camera.pose[:3, :2] @ on_lens
        self.eye = np.array([*-forward, 0] if self.orthographic else [*eye, 1])
        self.depth_plane = np.array([*forward, -forward @ eye])
        view = np.eye(4)
        view[:3, :3] = camera.pose[:3, :3].T
        view[:3, 3] = -view[:3, :3] @ eye

        # The planes come from the whole picture, so that all of its tiles agree.
        self.distances = model.centres @ forward + self.depth_plane[3]
        self.reach = reach = model.halves @ np.abs(forward)
        self.point_sizes = (model.point_size,) * 2 if model.point_size else (1, max(size[1] * _LARGEST_POINT, 3))
        # How many pixels a primitive can reach past its vertices.
        self.overhang = 2 + model.batches.has_points * math.ceil(self.point_sizes[1] / 2)
        shear = np.eye(4)
        shear[:2, 2] = self._shear = np.divide(on_lens, -self.focus) if any(on_lens) else np.zeros(2)
        lens = camera._projection(size, 1, 2) @ shear
        self.pixels_per_unit = min(lens[1, 1] * size[1] / 2, 1e30)
        self.inside = model.inside(self._widened(lens, size) @ view)
        nearest, furthest = self.distances - reach, self.distances + reach
        self.inside &= (furthest > (camera.near or 0)) & (nearest < (camera.far or np.inf))
        near, far = 1.0, 2.0
        if len(nearest := nearest[self.inside]):
            near, far = float(nearest.min()), float(furthest[self.inside].max())
            slack = 0.01 * (far - near) + 1e-3 * min(model.diagonal, far) + 1e-6 * far
            near, far = max(near - slack, near / 2, 0), far + slack
            if not self.orthographic and near < far * _CLOSE:
                near = max(near, clearance(model, self.inside, view, lens, far * _CLOSE), far * _LEAST_NEAR)
            far = min(far, camera.far or np.inf)
            near = max(min(near, far * (1 - 1e-6)), camera.near or 0)

        self.projection = camera._projection(size, near, far) @ shear
        if tile != (0, 0, *size) or any(jitter):
            crop = np.diag([size[0] / tile[2], size[1] / tile[3], 1, 1])
            crop[:2, 3] = [(size[i] - 2 * (tile[i] + jitter[i])) / tile[2 + i] - 1 for i in (0, 1)]
            self.projection = crop @ self.projection
        self.view_projection = self.projection @ view
        if tile[2:] != size:
            self.inside &= model.inside(self._widened(self.view_projection, tile[2:]))
        self.depth_range = near, far
        # A step along the view ray changes z / w as this constant does, since w grows with the distance.
        self.decal_nudge = _ROUNDING * (self.projection[2, 2] * far if self.orthographic else self.projection[2, 3])

    def shifted(self, jitter: tuple[float, ...] = (0, 0), on_lens: tuple[float, ...] = (0, 0)) -> "Viewpoint":
        """The same view from other places in the pixel and on the lens; by default from their centres."""
        return Viewpoint(self.camera, self.size, self.model, self.tile, jitter, on_lens)

    @property
    def focus(self) -> float:
        """The distance in focus. A camera that has passed the model's centre focuses on what is around it."""
        centre = float(self.depth_plane @ [*self.model.box.mean(axis=0), 1])
        return self.camera.focus or (centre if centre > self.model.diagonal / 100 else self.model.diagonal / 4) or 1.0

    @property
    def signature(self) -> object:
        """Equal where two views of one model give the same picture."""
        return self.view_projection.tobytes(), self.camera.fov, self.camera.aperture, self.camera.focus

    def _widened(self, projection: np.ndarray, size: tuple[int, int]) -> np.ndarray:
        """By the overhang."""
        return projection * [*([side / (side + 2 * self.overhang)] for side in size), [1], [1]]

    def rect_around(self, objects: np.ndarray) -> Rect:
        """The pixels that these objects, given as flags or indices, can touch."""
        indices, boxes = np.flatnonzero(objects) if objects.dtype == bool else objects, self.model.box
        if not len(indices):
            return 0, 0, 0, 0
        if len(indices) <= _MOST_BOXES:
            boxes = self.model.boxes[indices]
        clip = self.view_projection[:, :3] @ corners(boxes).reshape(-1, 3).T + self.view_projection[:, 3:]
        if clip[3].min() <= 0:
            return 0, 0, *self.tile[2:]
        places = (clip[:2] / clip[3]).clip(-1e9, 1e9)
        (x, right), (y, top) = (
            (
                min(max(math.floor((low + 1) / 2 * side) - self.overhang, 0), side),
                min(max(math.ceil((high + 1) / 2 * side) + self.overhang, 0), side),
            )
            for low, high, side in zip(
                places.min(axis=1).tolist(), places.max(axis=1).tolist(), self.tile[2:], strict=True
            )
        )
        return x, y, right - x, top - y

    def pixel_rays(self) -> np.ndarray:
        """3 x 3, from a position in the target (x, y, 1) to a direction in the world.

        An orthographic camera would see one point of the sky, so it is given the sky of its field of view.
        """
        camera = Camera(self.camera.pose, fov=self.camera.fov) if self.orthographic else self.camera
        size, (x, y) = self.size, np.add(self.tile[:2], self.jitter)
        (fx, skew, cx), (_, fy, cy), _ = camera._unit_intrinsics(size).tolist()
        down = 0.0, -1 / size[1] / fy, (1 - y / size[1] - cy) / fy
        right = 1 / size[0] / fx, -skew * down[1] / fx, (x / size[0] - cx - skew * down[2]) / fx
        rays = np.array([right, (0.0, -down[1], -down[2]), (0.0, 0.0, -1.0)])
        rays[:2, 2] += self._shear
        return camera.pose[:3, :3] @ rays

    def unproject(self, x: float, y: float, depth: float) -> np.ndarray:
        """The world position at a place in the target and a distance along the view axis."""
        return (x, y, 1) @ self.points_at(depth) + self.model.origin

    def points_at(self, depth: float) -> np.ndarray:
        """3 x 3, to the right of a place in the target (x, y, 1). Relative to the model's origin."""
        (scale_x, skew, _, _), (_, scale_y, _, _) = rows = self.projection[:2].tolist()
        shift_x, shift_y, w = (row[3] - depth * row[2] for row in (*rows, self.projection[3].tolist()))
        up = 0.0, 2 * w / self.tile[3] / scale_y, -(w + shift_y) / scale_y
        right = 2 * w / self.tile[2] / scale_x, -skew * up[1] / scale_x, -(w + shift_x + skew * up[2]) / scale_x
        points = np.array([right, up, (0, 0, -depth)]).T @ self.camera.pose[:3, :3].T
        points[2] += self._position
        return points
