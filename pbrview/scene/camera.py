"""Perspective, orthographic and calibrated cameras."""

import math
import sys
import warnings
from dataclasses import KW_ONLY, dataclass, replace
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from pbrview import checks
from pbrview.errors import UsageError
from pbrview.scene.lens import Distortion
from pbrview.scene.tracking import frozen_array
from pbrview.scene.transforms import Z_UP_TO_Y_UP, frame_along, normalized

UP_AXES = ("y", "z")
FOV_RANGE, ASPECT_RANGE, LENGTH_RANGE = (1e-6, 179.0), (1e-6, 1e6), (1e-30, 1e30)

OPENCV_AXES = np.diag([1.0, -1.0, -1.0, 1.0])
_FRAMING_MARGIN = 1.15
_Y = np.array([0.0, 1.0, 0.0])


class Framable(Protocol):
    """A Scene, which holds cameras and so cannot be imported here."""

    def _framing_points(self) -> tuple[np.ndarray, np.ndarray]:
        """The box to centre on, and points whose convex hull must be in the picture."""


@dataclass(frozen=True, eq=False)
class Camera:
    """`pose` takes camera space (+X right, +Y up, looking along -Z) to the world."""

    pose: np.ndarray
    _: KW_ONLY
    fov: float = 35.0  # vertical, degrees
    ortho_height: float | None = None  # world units; makes the camera orthographic
    name: str = ""
    near: float | None = None  # the clip planes' distances along the view axis; None clips nothing
    far: float | None = None
    aspect: float | None = None  # width over height of a frame that every picture shows whole; None is the picture's
    distortion: tuple[float, ...] | None = None  # OpenCV's 4, 5 or 8 terms, or 4 for a fisheye
    fisheye: bool = False
    aperture: float = 0.0  # the diameter of a thin lens, in world units; 0 is a pinhole
    focus: float | None = None  # the distance in focus, along the view axis; None is that of the model's centre
    # Of a calibrated camera: OpenCV's K, its rows divided by the image's width and height, for corner-based pixels.
    _lens: np.ndarray | None = None

    def __post_init__(self) -> None:
        pose = np.array(frozen_array("pose", self.pose, np.float64, 4, 4))
        if not pose[:3, 2].any():
            raise UsageError("a camera's pose must not be singular")
        pose[:3, :3] = frame_along(-pose[:3, 2], pose[:3, 1])  # drops scale and shear
        pose[3] = 0, 0, 0, 1
        pose.flags.writeable = False
        self.__dict__.update(pose=pose, fov=checks.number("fov", self.fov, *FOV_RANGE))
        ranges = {"ortho_height": LENGTH_RANGE[:1], "near": (0,), "far": LENGTH_RANGE[:1], "aspect": ASPECT_RANGE}
        ranges["focus"] = LENGTH_RANGE
        self.__dict__["aperture"] = checks.number("aperture", self.aperture, 0, LENGTH_RANGE[1])
        for name, limits in ranges.items():
            if (value := getattr(self, name)) is not None:
                self.__dict__[name] = checks.number(name, value, *limits)
        if self.near and self.far and self.far <= self.near:
            raise UsageError(f"far must be beyond near, {self.near:g}, not {self.far:g}")
        if checks.flag("fisheye", self.fisheye) or self.distortion is not None:
            terms = np.ravel((0,) * 4 if self.distortion is None else self.distortion)
            if len(terms) not in ((4,) if self.fisheye else (4, 5, 8)):
                raise UsageError(f"distortion must have 4, 5 or 8 terms, or 4 for a fisheye, not {len(terms)}")
            terms_or_none = checks.vector("distortion", terms, len(terms), -1e6, 1e6)
            self.__dict__["distortion"] = terms_or_none if self.fisheye or any(terms_or_none) else None
        if self.distortion and self.ortho_height:
            raise UsageError("an orthographic camera has no lens distortion")
        if 0.2 <= self.fov < 2 and self._lens is None and not self.ortho_height:
            _warn_of_radians(self.fov)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.pose.flags.writeable = False

    @classmethod
    def look_at(
        cls,
        eye: ArrayLike,
        target: ArrayLike,
        fov: float = 35.0,
        *,
        up: ArrayLike = (0, 1, 0),
        ortho_height: float | None = None,
        aperture: float = 0.0,
        focus: float | None = None,
    ) -> "Camera":
        """A lens with no `focus` is focused on the target."""
        start, end = np.array(checks.vector("eye", eye, 3)), np.array(checks.vector("target", target, 3))
        if (start == end).all():
            raise UsageError("eye and target must differ")
        pose = np.eye(4)
        pose[:3, :3], pose[:3, 3] = frame_along(end - start, np.array(checks.vector("up", up, 3))), start
        if aperture and focus is None:
            focus = math.dist(start, end)
        return cls(pose, fov=fov, ortho_height=ortho_height, aperture=aperture, focus=focus)

    @classmethod
    def framing(
        cls,
        scene: Framable,
        size: tuple[int, int] = (1, 1),
        *,
        azimuth: float = 25.0,
        elevation: float = 15.0,
        fov: float = 35.0,
        orthographic: bool = False,
        up: str = "y",
        aperture: float = 0.0,
        focus: float | None = None,
    ) -> "Camera":
        """Fits the posed scene into an image of `size`. Degrees: azimuth turns from +Z towards +X.

        With `up="z"`, it turns from -Y towards +X.
        """
        turn, rise = (
            math.radians(checks.number("azimuth", azimuth)),
            math.radians(checks.number("elevation", elevation)),
        )
        back = np.array([math.sin(turn) * math.cos(rise), math.sin(rise), math.cos(turn) * math.cos(rise)])
        above = _Y
        if checks.choice("up", up, UP_AXES) == "z":
            back, above = np.array([back, above]) @ Z_UP_TO_Y_UP[:3, :3]
        box, points = scene._framing_points()
        centre, reach = box.mean(axis=0), float(np.linalg.norm(box[1] - box[0])) or 1.0
        x, y, z = frame_along(-back, above).T @ (points - centre).T
        half_height = np.maximum(np.abs(x) * size[1] / size[0], np.abs(y)) * _FRAMING_MARGIN
        if orthographic:
            distance, height = reach, 2 * float(half_height.max()) or 1.0
        else:
            slope = math.tan(math.radians(checks.number("fov", fov, *FOV_RANGE)) / 2)
            distance, height = max(float((z + half_height / slope).max()), float(z.max()) + reach / 10), None
        eye = centre + back * distance
        return cls.look_at(eye, centre, fov, up=above, ortho_height=height, aperture=aperture, focus=focus)

    @classmethod
    def from_opencv(
        cls,
        intrinsics: ArrayLike,
        extrinsics: ArrayLike,
        size: tuple[int, int],
        *,
        distortion: ArrayLike | None = None,
        fisheye: bool = False,
        near: float | None = None,
        far: float | None = None,
    ) -> "Camera":
        """From K (3 x 3) and the world-to-camera [R|t] (3 x 4 or 4 x 4) of an image of `size`.

        As in OpenCV: +X right, +Y down, +Z forward, and the first pixel's centre is (0, 0).
        """
        lens = np.array(frozen_array("intrinsics", intrinsics, np.float64, 3, 3))
        rows = frozen_array("extrinsics", extrinsics, np.float64, None, 4)
        if len(rows) not in (3, 4) or not np.allclose(rows[:3, :3] @ rows[:3, :3].T, np.eye(3), atol=1e-3):
            raise UsageError("extrinsics must be a rotation and a translation, 3 x 4 or 4 x 4")
        if np.linalg.det(rows[:3, :3]) < 0 or lens[0, 0] <= 0 or lens[1, 1] <= 0:
            raise UsageError("extrinsics must not mirror, and the focal lengths must be positive")
        lens[:2, 2] += 0.5
        lens[:2] /= np.array(checks.vector("size", size, 2, 1))[:, None]
        pose = np.linalg.inv(np.vstack([rows[:3], [0, 0, 0, 1]])) @ OPENCV_AXES
        fov, terms = (
            min(math.degrees(2 * math.atan(0.5 / lens[1, 1])), 179),
            None if distortion is None else tuple(np.ravel(distortion)),
        )
        return cls(pose, fov=fov, near=near, far=far, distortion=terms, fisheye=fisheye, _lens=lens)

    def to_opencv(self, size: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        """K (3 x 3) and the world-to-camera transform (4 x 4) for an image of `size`; see `from_opencv`."""
        if self.ortho_height is not None:
            raise UsageError("an orthographic camera has no OpenCV intrinsics")
        intrinsics = self._unit_intrinsics(size) * np.array([*size, 1])[:, None]
        intrinsics[:2, 2] -= 0.5
        return intrinsics, OPENCV_AXES @ np.linalg.inv(self.pose)

    @property
    def eye(self) -> np.ndarray:
        return self.pose[:3, 3]

    @property
    def forward(self) -> np.ndarray:
        return -normalized(self.pose[:3, 2])

    @property
    def _distortion(self) -> Distortion | None:
        return Distortion(self.distortion, self.fisheye) if self.distortion else None

    def _points(self, size: tuple[int, int], pixels: np.ndarray, depths: np.ndarray) -> np.ndarray:
        """In the world, from pixels' numbers, row by row, and distances along the view axis."""
        lens, to_world = self._unit_intrinsics(size), self.pose @ OPENCV_AXES
        rays = (
            distorted_rays(self._distortion, lens.tobytes(), size)[pixels]
            if self._distortion
            else _on_plane(lens, size, pixels)
        )
        local = np.column_stack([rays[:, :2], depths]) if self.ortho_height else rays * (depths / rays[:, 2])[:, None]
        return local @ to_world[:3, :3].T + to_world[:3, 3]

    def _pixels(self, size: tuple[int, int], points: np.ndarray) -> np.ndarray:
        """Where points of the world are in the picture, from its top left corner."""
        lens, local = self._unit_intrinsics(size), (points - self.eye) @ (self.pose @ OPENCV_AXES)[:3, :3]
        if self._distortion:
            places = self._distortion.project(local)
        else:
            places = local[:, :2] if self.ortho_height else local[:, :2] / local[:, 2:]
        return (places @ lens[:2, :2].T + lens[:2, 2]) * size

    @property
    def _ortho_width(self) -> float | None:
        return self.ortho_height * self.aspect if self.ortho_height and self.aspect else None

    def _animated(self, **fields: Any) -> "Camera":
        """With the fields that an animation sets. glTF animates width and height apart, and clip planes may cross."""
        if width := fields.pop("_ortho_width", self._ortho_width):
            fields["aspect"] = np.clip(width / fields.get("ortho_height", self.ortho_height), *ASPECT_RANGE)
        near, far = fields.get("near", self.near), fields.get("far", self.far)
        if near and far and far <= near:
            fields["far"] = near * (1 + 1e-6)
        return replace(self, **fields)

    def _placed(self, matrix: np.ndarray, name: str) -> "Camera":
        """Where a node puts it. The lens scales with the model, so that the same things stay in focus."""
        pose = matrix @ self.pose
        scale = math.hypot(*pose[:3, 2])
        focus = self.focus and min(max(self.focus * scale, LENGTH_RANGE[0]), LENGTH_RANGE[1])
        aperture = min(self.aperture * scale, LENGTH_RANGE[1])
        return replace(self, pose=pose, name=self.name or name, aperture=aperture, focus=focus)

    def _widening(self, size: tuple[int, int]) -> float:
        """How much more a picture must show vertically to hold the camera's whole frame (glTF 2.0, 3.10.3)."""
        return max(self.aspect * size[1] / size[0], 1.0) if self.aspect else 1.0

    def _fitted(self, size: tuple[int, int]) -> "Camera":
        """The camera that gives the same picture of `size` with no `aspect`."""
        if (widening := self._widening(size)) == 1 or self._lens is not None:
            return self if self.aspect is None else replace(self, aspect=None)
        if self.ortho_height is not None:
            return replace(self, ortho_height=self.ortho_height * widening, aspect=None)
        fov = math.degrees(2 * math.atan(math.tan(math.radians(self.fov) / 2) * widening))
        return replace(self, fov=min(fov, FOV_RANGE[1]), aspect=None)

    def _unit_intrinsics(self, size: tuple[int, int]) -> np.ndarray:
        """OpenCV's K for a picture that spans 0 to 1 both ways."""
        if self._lens is not None:
            return self._lens
        focal = 1 / (self.ortho_height or 2 * math.tan(math.radians(self.fov) / 2)) / self._widening(size)
        return np.array([[focal * size[1] / size[0], 0, 0.5], [0, focal, 0.5], [0, 0, 1]])

    def _projection(self, size: tuple[int, int], near: float, far: float) -> np.ndarray:
        """Camera space to OpenGL's clip space, for column vectors."""
        from pyrr import matrix44  # slow to import, and only drawing needs it

        (fx, skew, cx), (_, fy, cy), _ = self._unit_intrinsics(size)
        window = np.array([-cx / fx, (1 - cx) / fx, (cy - 1) / fy, cy / fy])  # left, right, bottom, top, at distance 1
        if self.ortho_height is not None:
            return matrix44.create_orthogonal_projection(*window, near, far, np.float64).T
        projection = matrix44.create_perspective_projection_from_bounds(*window * near, near, far, np.float64).T
        projection[0, 1] = -2 * skew
        return projection


def _on_plane(lens: np.ndarray, size: tuple[int, int], pixels: np.ndarray) -> np.ndarray:
    """Pixels' centres on the plane z = 1."""
    rows, columns = np.divmod(pixels, size[0])
    centres = np.column_stack([(columns + 0.5) / size[0], (rows + 0.5) / size[1], np.ones(len(pixels))])
    return centres @ np.linalg.inv(lens).T


@lru_cache(2)
def distorted_rays(distortion: Distortion, lens: bytes, size: tuple[int, int]) -> np.ndarray:
    """Of each pixel, row by row, along OpenCV's axes."""
    places = _on_plane(np.frombuffer(lens).reshape(3, 3), size, np.arange(size[0] * size[1]))
    return distortion.rays(places[:, :2])


def _warn_of_radians(fov: float) -> None:
    """Only where a program gave the number itself, and not for a file's camera or a copy."""
    frame, level = sys._getframe(1), 2
    while frame.f_globals.get("__name__") == __name__ and frame.f_back:
        frame, level = frame.f_back, level + 1
    if not str(frame.f_globals.get("__name__")).startswith(("pbrview.", "dataclasses")):
        warnings.warn(f"fov is in degrees; if {fov:g} is in radians, give {math.degrees(fov):.4g}", stacklevel=level)
