"""Camera paths: the camera and animation time of each picture in a still, turntable, animation or set of views."""

import math
import random
from collections.abc import Sequence
from dataclasses import replace
from inspect import signature
from typing import Any

import numpy as np

from pbrview.cli.camera_files import Waypoint, read_cameras, with_intrinsics
from pbrview.cli.job import Motion
from pbrview.cli.naming import MAX_FRAMES
from pbrview.errors import UsageError
from pbrview.formats.view import LookAt, View, build_camera
from pbrview.formats.view.assembly import rescaled
from pbrview.formats.view.build import target_of, with_lens
from pbrview.scene.camera import Camera
from pbrview.scene.graph import Scene
from pbrview.scene.mesh import Mesh
from pbrview.scene.node import Node
from pbrview.scene.transforms import compose, corners
from pbrview.scene.turntable import orbited, spins

_AZIMUTH, _ELEVATION = (signature(Camera.framing).parameters[name].default for name in ("azimuth", "elevation"))
_NEAR_POLE = 89.999
_GOLDEN_ANGLE = 180 * (3 - math.sqrt(5))

Direction = tuple[float, float]  # azimuth and elevation, in degrees


def plan_camera_path(view: View, scene: Scene, motion: Motion, *, resize: bool) -> list[Waypoint]:
    """`resize` gives a camera file's waypoints the view's size instead of their own."""
    waypoints = _waypoints(view, scene, motion, resize)
    if not (motion.distortion or motion.fisheye):
        return waypoints
    return [
        replace(each, camera=replace(each.camera, distortion=motion.distortion, fisheye=motion.fisheye))
        for each in waypoints
    ]


def normalize(view: View, scene: Scene) -> dict[str, Any]:
    """Makes each point x of the model `scale` x + `offset`. Its own lights look as before; added ones stay."""
    box = scene.bounds()
    scale = 1 / (float(np.ptp(box, axis=0).max()) or 1.0)
    matrix = compose(-scale * box.mean(axis=0), np.eye(4)[3], np.full(3, scale))
    own = Scene(scene.roots[: len(scene.roots) - len(view.lights)])
    for root in own.roots:
        root.matrix = matrix if root.matrix is None else matrix @ root.matrix
    for key, value in list(rescaled(own.lights, own.materials, scale)):
        setattr(*key, value)
    return {"scale": scale, "offset": matrix[:3, 3].tolist()}


def _waypoints(view: View, scene: Scene, motion: Motion, resize: bool) -> list[Waypoint]:
    size = view.settings.size
    if motion.cameras:
        waypoints, warnings = read_cameras(motion.cameras, size, resize=resize, z_up=motion.cameras_up == "z")
        scene.warnings += warnings
        centre = scene._core_bounds().mean(axis=0)
        waypoints = [replace(each, camera=with_lens(each.camera, view, centre)) for each in waypoints]
        if not motion.play:
            return waypoints if scene.animations else [replace(waypoint, time=None) for waypoint in waypoints]
        times = _times(view, scene, replace(motion, frames=len(waypoints)))
        return [replace(waypoint, time=time) for waypoint, time in zip(waypoints, times, strict=True)]
    times = _times(view, scene, motion)
    cameras = _cameras(view, scene, motion, times)
    if motion.intrinsics:
        cameras = [with_intrinsics(camera, motion.intrinsics, size) for camera in cameras]
    waypoints = [Waypoint(camera, size, time) for camera, time in zip(cameras, times, strict=True)]
    if not motion.spin:
        return waypoints
    matrices = spins(_swept_bounds(view, scene, times)._core_bounds().mean(axis=0), len(times))
    return [replace(waypoint, spin=matrix) for waypoint, matrix in zip(waypoints, matrices, strict=True)]


def pose(view: View, scene: Scene, time: float | None) -> None:
    if time is not None:
        scene.pose(view.animation or 0, time)


def _times(view: View, scene: Scene, motion: Motion) -> list[float | None]:
    """From the view's time up to the animation's end. The end itself is left out: in a loop it is the start again."""
    if not motion.play:
        return [None] * (motion.frames or 1)
    pose(view, scene, view.time)  # which also checks that there is such an animation
    span = max(scene._duration(view.animation or 0) - view.time, 0)
    if motion.frames:
        return [view.time + span * frame / motion.frames for frame in range(motion.frames)]
    if (count := max(round(span * motion.fps), 1)) > MAX_FRAMES:
        raise UsageError(f"the animation takes {count:,} frames, over the limit of {MAX_FRAMES:,}; give --frames")
    return [view.time + frame / motion.fps for frame in range(count)]


def _cameras(view: View, scene: Scene, motion: Motion, times: Sequence[float | None]) -> list[Camera]:
    count, size = len(times), view.settings.size
    look = view.camera if isinstance(view.camera, LookAt) else LookAt()
    if motion.intrinsics:  # frames for the narrowest side of that lens
        fx, fy, cx, cy = motion.intrinsics
        across = (min(cx + 0.5, size[0] - 0.5 - cx) / fx) * size[1] / size[0]
        slope = min(across, min(cy + 0.5, size[1] - 0.5 - cy) / fy)
        look = replace(look, fov=min(math.degrees(2 * math.atan(slope if slope > 0 else size[1] / 2 / fy)), 179))
    is_placed = motion.extrinsics or look.eye is not None or isinstance(view.camera, str | int)
    has_angles = motion.azimuth is not None or motion.elevation or motion.distance or motion.seed is not None
    if motion.views or has_angles or (not is_placed and (count > 1 or motion.intrinsics)):
        swept = _swept_bounds(view, scene, times)
        framed = _framed(view, swept, look, _directions(view, motion, count), motion.distance)
        return framed[:1] * count if motion.spin else framed
    cameras = []
    for time in times if isinstance(view.camera, str | int) else times[:1]:  # a file's camera may be animated
        pose(view, scene, time)
        cameras.append(build_camera(view, scene))
    if motion.extrinsics:
        rows = np.reshape(motion.extrinsics, (-1, 4))
        cameras = [replace(cameras[0], pose=Camera.from_opencv(np.eye(3), rows, size).pose, focus=None)]
    cameras, target = cameras * (count // len(cameras)), target_of(view, scene)
    if motion.turntable and not motion.spin:
        cameras = [orbited(camera, target, frame / count) for frame, camera in enumerate(cameras)]
    return [with_lens(camera, view, target) for camera in cameras]


def _directions(view: View, motion: Motion, count: int) -> list[Direction]:
    if motion.seed is not None:  # the name, and not the place in a batch, so that any worker and any subset agree
        dice, angles = random.Random(f"{motion.seed} {view.model and view.model.stem}"), motion.elevation or (-90, 90)
        low, high = (math.sin(math.radians(angle)) for angle in (angles[0], angles[-1]))
        drawn = [(360 * dice.random(), math.degrees(math.asin(dice.uniform(low, high)))) for _ in range(count)]
        if motion.views:
            return drawn
        motion = replace(
            motion, azimuth=drawn[0][0] if motion.azimuth is None else motion.azimuth, elevation=drawn[0][1:]
        )
    start = _AZIMUTH if motion.azimuth is None else motion.azimuth
    if motion.views and len(motion.elevation) != 1:
        # A Fibonacci spiral: equal steps in height are equal areas of the sphere.
        low, high = (math.sin(math.radians(angle)) for angle in motion.elevation or (-90, 90))
        heights = [high + (low - high) * (index + 0.5) / count for index in range(count)]
        return [(start + index * _GOLDEN_ANGLE, math.degrees(math.asin(y))) for index, y in enumerate(heights)]
    step = 360 / count if motion.turntable or motion.views else 0
    rise = motion.elevation[0] if motion.elevation else _ELEVATION
    if step:  # at a pole itself, every azimuth would give one picture
        rise = min(max(rise, -_NEAR_POLE), _NEAR_POLE)
    return [(start + index * step, rise) for index in range(count)]


def _swept_bounds(view: View, scene: Scene, times: Sequence[float | None]) -> Scene:
    """A scene of points, the corners of the bounding box at each of `times`, so that one framing fits every pose."""
    if times[0] is None:
        return scene
    scene._framing_points()  # for its notice of stray fragments, which framing the points would not give
    boxes = []
    for time in times:
        pose(view, scene, time)
        if len(scene._layout().boxes):
            boxes.append(scene._core_bounds())
    points = corners(np.array(boxes or [scene._core_bounds()])).reshape(-1, 3)
    places = np.tile(np.eye(4), (len(points), 1, 1))
    places[:, :3, 3] = points
    return Scene([Node(meshes=(Mesh(np.zeros((3, 3))),), instances=places)])


def _framed(
    view: View, scene: Scene, look: LookAt, directions: Sequence[Direction], given: float | None
) -> list[Camera]:
    """Cameras at one distance from the centre: the given one, or the least at which the scene always fits."""
    is_flat = look.ortho_height is not None
    fits = {
        (turn, rise): Camera.framing(
            scene, view.settings.size, azimuth=turn, elevation=rise, fov=look.fov, orthographic=is_flat
        )
        for turn, rise in dict.fromkeys(directions)
    }
    centre, target = scene._core_bounds().mean(axis=0), target_of(view, scene)
    aside = float(np.linalg.norm(target - centre))
    slope = math.tan(math.radians(look.fov) / 2) * min(1, view.settings.size[0] / view.settings.size[1])
    distance = max(float(np.linalg.norm(fit.eye - centre)) for fit in fits.values()) + aside * math.hypot(1, 1 / slope)
    height = (look.ortho_height or max(fit.ortho_height or 0 for fit in fits.values()) + 2 * aside) if is_flat else None
    eyes = [target - fits[direction].forward * (given or distance) for direction in directions]
    cameras = (Camera.look_at(eye, target, look.fov, up=look.up, ortho_height=height) for eye in eyes)
    return [with_lens(camera, view, target) for camera in cameras]
