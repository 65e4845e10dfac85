"""Camera moves, and the way between the world and the picture."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pbrview.formats.view import LookAt
from pbrview.scene.camera import Camera, Framable
from pbrview.scene.transforms import normalized

Point = tuple[float, float]
Size = tuple[int, int]

# Azimuth and elevation in degrees. glTF's models face +Z.
STANDARD_VIEWS = {
    "Front": (0, 0),
    "Back": (180, 0),
    "Right": (90, 0),
    "Left": (-90, 0),
    "Top": (0, 90),
    "Bottom": (0, -90),
}


def angles(direction: np.ndarray) -> Point:
    """Azimuth, from +Z towards +X, and elevation, in degrees."""
    x, y, z = direction
    return math.degrees(math.atan2(x, z)), math.degrees(math.atan2(y, math.hypot(x, z)))


def direction_at(azimuth: float, elevation: float) -> np.ndarray:
    turn, rise = math.radians(azimuth), math.radians(elevation)
    return np.array([math.sin(turn) * math.cos(rise), math.sin(rise), math.cos(turn) * math.cos(rise)])


@dataclass(frozen=True, eq=False)
class Orbit:
    """An upright camera that circles a target. Keeping angles, not vectors, leaves nothing to flip at the poles."""

    target: np.ndarray
    distance: float
    azimuth: float
    elevation: float
    fov: float
    ortho_height: float | None

    @classmethod
    def of(cls, camera: Camera, target: np.ndarray, least: float = 0.0) -> "Orbit":
        """Circles the point on the camera's axis that is nearest to `target`, but at least `least` ahead."""
        distance = max(float((target - camera.eye) @ camera.forward), least) or 1.0
        azimuth, elevation = angles(-camera.forward)
        if abs(elevation) > 89.9:  # only the camera's own X axis still tells the azimuth
            azimuth = angles(camera.pose[:3, 0])[0] - 90
        centre = camera.eye + camera.forward * distance
        return cls(centre, distance, azimuth, elevation, camera.fov, camera.ortho_height)

    @property
    def eye(self) -> np.ndarray:
        return self.target + direction_at(self.azimuth, self.elevation) * self.distance

    @property
    def up(self) -> np.ndarray:
        return direction_at(self.azimuth, self.elevation + 90)

    @property
    def height(self) -> float:
        """Of the picture, at the target, in world units."""
        return self.ortho_height or 2 * self.distance * math.tan(math.radians(self.fov) / 2)

    def look_at(self) -> LookAt:
        up = tuple(self.up) if abs(self.elevation) > 89 else LookAt.up
        return LookAt(tuple(self.eye), tuple(self.target), self.fov, up, self.ortho_height)

    def turned(self, azimuth: float, elevation: float) -> "Orbit":
        return replace(self, azimuth=self.azimuth + azimuth, elevation=min(max(self.elevation + elevation, -90), 90))

    def looked_around(self, azimuth: float, elevation: float) -> "Orbit":
        """Turned about the eye."""
        turned = self.turned(azimuth, elevation)
        return turned.moved(self.eye - turned.eye)

    def moved(self, shift: np.ndarray) -> "Orbit":
        return replace(self, target=self.target + shift)

    def walked(self, right: float, up: float, forward: float) -> "Orbit":
        """On the level, however the camera is tilted."""
        level = direction_at(self.azimuth + 90, 0) * right - direction_at(self.azimuth, 0) * forward
        return self.moved(level + np.array([0, up, 0]))

    def panned(self, right: float, down: float) -> "Orbit":
        """Drags what is at the target's depth by these shares of the picture's height."""
        shift = self.up * down - direction_at(self.azimuth + 90, 0) * right
        return self.moved(shift * self.height)

    def zoomed(self, factor: float, towards: np.ndarray, reach: float) -> "Orbit":
        """Scales the view about a point, which stays where it is in the picture. `reach` is the model's size."""
        # Much nearer than this, float64 could no longer tell the eye from the target.
        least = max(reach * 1e-5, float(np.abs(self.target).max()) * 1e-10)
        factor = min(max(factor, min(least / self.height, 1)), max(reach * 1e3 / self.height, 1))
        target = towards + (self.target - towards) * factor
        if self.ortho_height is None:
            return replace(self, target=target, distance=self.distance * factor)
        back = direction_at(self.azimuth, self.elevation)
        target += back * float((self.target - target) @ back)
        return replace(self, target=target, ortho_height=self.ortho_height * factor)

    def focused(self, point: np.ndarray) -> "Orbit":
        """Puts a point in the middle, to circle about, and comes closer."""
        if self.ortho_height is not None:
            return replace(self, target=point, ortho_height=self.ortho_height * 0.7)
        return replace(self, target=point, distance=0.7 * float(np.linalg.norm(point - self.eye)) or self.distance)

    def projected(self, orthographic: bool, reach: float) -> "Orbit":
        """Changes the projection, and keeps the size of what is at the target."""
        if orthographic:
            return replace(self, ortho_height=self.height, distance=max(self.distance, 2 * reach))
        return replace(self, ortho_height=None).with_fov(self.fov, self.height)

    def with_fov(self, fov: float, height: float) -> "Orbit":
        return replace(self, fov=fov, distance=height / 2 / math.tan(math.radians(fov) / 2))

    def framing(self, scene: Framable, size: Size) -> "Orbit":
        flat = self.ortho_height is not None
        camera = Camera.framing(
            scene, size, azimuth=self.azimuth, elevation=self.elevation, fov=self.fov, orthographic=flat
        )
        framed = Orbit.of(camera, scene._framing_points()[0].mean(axis=0))
        return replace(framed, azimuth=self.azimuth, elevation=self.elevation)


def pixel_size(camera: Camera, size: Size, depth: float) -> float:
    """In world units, at a depth along the view axis."""
    return (camera.ortho_height or 2 * depth * math.tan(math.radians(camera.fov) / 2)) / size[1]


def depth_of(camera: Camera, point: np.ndarray) -> float:
    return float((point - camera.eye) @ camera.forward)


def project(camera: Camera, size: Size, point: np.ndarray) -> Point | None:
    """Pixels from the top left, or None behind the camera."""
    x, y, z = (point - camera.eye) @ camera.pose[:3, :3]
    if z >= 0 and camera.ortho_height is None:
        return None
    unit = pixel_size(camera, size, -z)
    return float(size[0] / 2 + x / unit), float(size[1] / 2 - y / unit)


def unproject(camera: Camera, size: Size, pixel: Point, depth: float) -> np.ndarray:
    unit = pixel_size(camera, size, depth)
    return camera.eye + camera.pose[:3, :3] @ [(pixel[0] - size[0] / 2) * unit, (size[1] / 2 - pixel[1]) * unit, -depth]


def ray(camera: Camera, size: Size, pixel: Point) -> tuple[np.ndarray, np.ndarray]:
    """Its start, in the camera's plane, and its direction."""
    start = unproject(camera, size, pixel, 0)
    return start, camera.forward if camera.ortho_height else normalized(unproject(camera, size, pixel, 1) - start)


def round_sphere(start: np.ndarray, way: np.ndarray, centre: np.ndarray, radius: float, near_side: bool) -> np.ndarray:
    """The direction from a sphere's centre to where a ray meets it. Beyond the rim, it goes on round the back."""
    offset = (start + way * float((centre - start) @ way) - centre) / radius
    if (length := float(np.linalg.norm(offset))) > 1:
        offset, near_side = offset * max(2 / length - 1, 0), not near_side
    return offset + way * math.sqrt(max(1 - offset @ offset, 0)) * (-1 if near_side else 1)


def on_ball(camera: Camera, offset: Point, near_side: bool) -> np.ndarray:
    """The direction from a unit ball's centre to its surface, under a point that is `offset` right and down."""
    x, y = offset
    z = math.sqrt(max(1 - x * x - y * y, 0))
    return normalized(camera.pose[:3, :3] @ [x, -y, z if near_side else -z])
