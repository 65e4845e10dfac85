"""A camera fitted to a model for one frame: clip planes, matrices and what is in view."""

import numpy as np

from pbrview.gl.target import Rect
from pbrview.rendering.resources.model import GpuModel
from pbrview.scene.camera import Camera
from pbrview.scene.transforms import corners

# Near planes, as shares of the far plane: one that needs a closer look, and the least that 24 bits of depth allow.
_CLOSE, _LEAST_NEAR = 1e-2, 1e-6
_INSIDE_NEAR = 2e-4  # of the size of a box that the camera is in
_IMAGE_CORNERS = np.array([[0, 1, 0, 1], [0, 0, 1, 1], [1, 1, 1, 1]])
_MOST_BOXES = 256  # that are projected one by one


class Viewpoint:
    """`tile` is the part of the picture that the target holds, from the bottom left. `jitter` is in pixels."""

    def __init__(
        self, camera: Camera, size: tuple[int, int], model: GpuModel, tile: Rect, jitter: tuple[float, float] = (0, 0)
    ) -> None:
        self.camera, self.tile, self.model = camera, tile, model
        self.orthographic = camera.ortho_height is not None
        eye, forward = camera.eye - model.origin, camera.forward
        self.eye = np.append(-forward, 0) if self.orthographic else np.append(eye, 1)
        self.depth_plane = np.append(forward, -forward @ eye)
        view = np.eye(4)
        view[:3, :3] = camera.pose[:3, :3].T
        view[:3, 3] = -view[:3, :3] @ eye

        # The planes come from the whole picture, so that all of its tiles agree.
        self.distances = model.centres @ forward + self.depth_plane[3]
        reach = model.halves @ np.abs(forward)
        margin = np.diag([size[0] / (size[0] + 4), size[1] / (size[1] + 4), 1, 1])
        self.inside = model.inside(margin @ camera._projection(size, 1, 2) @ view) & (self.distances + reach > 0)
        near, far = 1.0, 2.0
        if self.inside.any():
            near, far = (self.distances - reach)[self.inside].min(), (self.distances + reach)[self.inside].max()
            slack = 0.01 * (far - near) + 1e-3 * min(model.diagonal, far) + 1e-6 * far
            near, far = max(near - slack, near / 2, 0), far + slack
            if not self.orthographic and near < far * _CLOSE:
                near = max(near, self._clearance(eye, size), far * _LEAST_NEAR)

        crop = np.diag([size[0] / tile[2], size[1] / tile[3], 1, 1])
        crop[:2, 3] = [(size[i] - 2 * (tile[i] + jitter[i])) / tile[2 + i] - 1 for i in (0, 1)]
        self.projection = crop @ camera._projection(size, near, far)
        self.view_projection = self.projection @ view
        if tile[2:] != size:
            self.inside &= model.inside(margin @ self.view_projection)

    def _clearance(self, eye: np.ndarray, size: tuple[int, int]) -> float:
        """A near plane that cuts no box but those around the eye, and little of them."""
        centres, halves = self.model.centres[self.inside], self.model.halves[self.inside]
        gaps = np.linalg.norm(np.maximum(np.abs(centres - eye) - halves, 0), axis=1)
        widest = np.linalg.norm(np.linalg.inv(self.camera._unit_intrinsics(size)) @ _IMAGE_CORNERS, axis=0).max()
        return float(np.where(gaps > 0, 0.9 * gaps / widest, halves.max(axis=1) * _INSIDE_NEAR).min())

    def rect_around(self, objects: np.ndarray) -> Rect:
        """The pixels that these objects, given as flags or indices, can touch."""
        indices, boxes = np.flatnonzero(objects) if objects.dtype == bool else objects, self.model.box
        if not len(indices):
            return 0, 0, 0, 0
        if len(indices) <= _MOST_BOXES:
            centres, halves = self.model.centres[indices], self.model.halves[indices]
            boxes = np.stack([centres - halves, centres + halves], axis=1)
        clip = corners(boxes).reshape(-1, 3) @ self.view_projection[:, :3].T + self.view_projection[:, 3]
        size = np.array(self.tile[2:])
        if clip[:, 3].min() <= 0:
            return 0, 0, *self.tile[2:]
        pixels = (clip[:, :2] / clip[:, 3:] + 1) / 2 * size
        low = np.clip(np.floor(pixels.min(axis=0)) - 2, 0, size).astype(int)
        high = np.clip(np.ceil(pixels.max(axis=0)) + 2, 0, size).astype(int)
        return int(low[0]), int(low[1]), int(high[0] - low[0]), int(high[1] - low[1])

    def pixel_rays(self, size: tuple[int, int]) -> np.ndarray:
        """3 x 3, from a position in the target (x, y, 1) to a direction in the world.

        An orthographic camera would see one point of the sky, so it is given the sky of its field of view.
        """
        camera = Camera(self.camera.pose, fov=self.camera.fov) if self.orthographic else self.camera
        x, y = self.tile[:2]
        to_unit = np.array([[1 / size[0], 0, x / size[0]], [0, -1 / size[1], 1 - y / size[1]], [0, 0, 1]])
        return camera.pose[:3, :3] * [1, -1, -1] @ np.linalg.inv(camera._unit_intrinsics(size)) @ to_unit

    def unproject(self, x: float, y: float, depth: float) -> np.ndarray:
        """The world position at a place in the target and a distance along the view axis."""
        ndc = np.array([x, y]) / self.tile[2:] * 2 - 1
        known = self.projection @ [0, 0, -depth, 1]
        across = np.linalg.solve(self.projection[:2, :2], ndc * known[3] - known[:2])
        return (self.camera.pose @ [*across, -depth, 1])[:3]
