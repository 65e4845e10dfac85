"""Fits the views of a light's shadow maps to a model and to its focus. shaders/lib/shadow_maps.glsl reads them."""

import math
from dataclasses import dataclass

import numpy as np

from pbrview.rendering.resources.focus import stepped
from pbrview.rendering.resources.lights import PlacedLight, source_radius
from pbrview.scene.transforms import corners, normalized

NO_VIEWS = np.array([[0, 0, 0, 0], [0, 0, 1, 1], [0, 1, 0, 0]], float)
_CUBE_SLOPE = 1.12  # a cube's faces overlap, so that the filter does not run off their edges
_FITTED_SHARE = 0.85  # of a view's width, beyond which a coarser one takes over
_CUBE_AXES = [sign * axis for axis in np.eye(3) for sign in (1, -1)]
_WIDEST_SLOPE, _WIDEST_FOCUS_SLOPE = 1.8, 0.6  # tangents of half the angle that one view may cover
_MOST_CASCADES, _CASCADE_RATIO = 4, 4.0
_CASCADE_DEPTH = 4.0  # over its width, for the long shadows of a low sun
CELL = 8  # the side of a texel of the penumbra maps, in shadow map texels
_SHIFTS = 32  # places along a cascade at which its centre may lie
_LEAST_NEAR = 1e-3  # of the size of what a light shines on


@dataclass(frozen=True)
class View:
    matrix: np.ndarray  # world to clip space. It mirrors, as z points away from the light.
    scale: float  # 1 / its half width
    depth: float  # the near plane, or for a parallel view depth per unit of length
    spread: float  # the penumbra's radius in half widths per unit of depth
    parallel: bool


@dataclass(frozen=True)
class LightViews:
    views: list[View]
    entries: np.ndarray  # a ShadowLight whose first tile is 0


def fit_views(light: PlacedLight, box: np.ndarray, focus: np.ndarray | None, nearest: float, side: int) -> LightViews:
    """As few as cover all of `box` that the light can light. No blocker is nearer to it than `nearest`.

    They change in steps, and cascades shift by whole texels of their `side`, so still shadows do not shimmer.
    """
    if light.is_far:
        return _cascades(light, box, focus, side)
    box = stepped(box)
    position, subject = np.array(light.position), box if focus is None else focus
    distance, size = math.dist(position, subject.mean(axis=0)), math.dist(*subject)
    near = _rounded_up(max(0.4 * nearest, _LEAST_NEAR * (size + distance / 4)), 1) / 2
    spread = source_radius(light, subject) / near
    slope, axis = _cone_around(box, position, 1.15)
    if light.kind == "spot" and (own := math.tan(light.cone[1]) * 1.05 + 0.01) < slope:
        slope, axis = own, np.array(light.direction)
    fitted, has_cube = ([(slope, axis)], False) if slope <= _WIDEST_SLOPE else ([], True)
    if focus is not None:
        narrow = _cone_around(focus, position, 1 / _FITTED_SHARE)
        if narrow[0] < min(slope / 2, _WIDEST_FOCUS_SLOPE):
            fitted, has_cube = [narrow], True
    cones = fitted + [(_CUBE_SLOPE, axis) for axis in _CUBE_AXES] * has_cube
    views = [_perspective(position, axis, 1 / slope, near, spread) for slope, axis in cones]
    entries = [[*position, 1 / cones[0][0]], [*cones[0][1], near], [0, len(fitted), has_cube, spread]]
    return LightViews(views, np.array(entries))


def _cone_around(box: np.ndarray, position: np.ndarray, margin: float) -> tuple[float, np.ndarray]:
    """The slope and the axis of a view from `position` that holds the box."""
    axis = normalized(box.mean(axis=0) - position)
    seen = (corners(box) - position) @ _frame_around(axis)
    if not axis.any() or seen[:, 2].min() <= 0:
        return math.inf, axis
    return float(np.abs(seen[:, :2] / seen[:, 2:]).max()) * margin + 1e-6, axis


def _perspective(position: np.ndarray, axis: np.ndarray, scale: float, near: float, spread: float) -> View:
    """Its far plane is at infinity: depth is 1 - near / z."""
    projection = np.array([[scale, 0, 0, 0], [0, scale, 0, 0], [0, 0, 1, -2 * near], [0, 0, 1, 0]])
    return View(projection @ to_light_space(position, axis), scale, near, spread * scale, False)


def _cascades(light: PlacedLight, box: np.ndarray, focus: np.ndarray | None, side: int) -> LightViews:
    """Parallel views around one centre, each wider than the one before by the same ratio."""
    subject, axis, slope = box if focus is None else focus, np.array(light.direction), math.tan(light.softness)
    to_light = to_light_space(centre := subject.mean(axis=0), axis)

    def half_extents(around: np.ndarray) -> tuple[float, float]:
        extent = np.abs(corners(around) @ to_light[:3, :3].T + to_light[:3, 3]).max(axis=0) + 0.01 * math.dist(*around)
        return extent[:2].max() * (1 + min(3 * slope, 0.4)), extent[2] + math.dist(*around)  # for penumbra and floor

    width, depth = half_extents(subject)
    count, ratio = 1, 1.0
    if focus is not None:
        width /= _FITTED_SHARE
        depth = max(depth, _CASCADE_DEPTH * width)
        gain = _rounded_up(max(*np.divide(half_extents(box), (width, depth)), 2.0), 2)
        count = 1 + min(math.ceil(math.log(gain, _CASCADE_RATIO)), _MOST_CASCADES - 1)
        ratio = gain ** (1 / (count - 1))
    else:
        width, depth = _rounded_up(width / (1 - 1 / _SHIFTS), 4), _rounded_up(depth, 2)
        across = 2 * width / side * CELL * max(side // CELL // _SHIFTS, 1)
        steps = np.array([across, across, depth / 8])
        centre = (np.round(to_light[:3, :3] @ centre / steps) * steps) @ to_light[:3, :3]
        to_light = to_light_space(centre, axis)
    spread, views = 2 * slope * depth, []
    for shrink in ratio ** -np.arange(count):
        projection = np.diag([shrink / width, shrink / width, shrink / depth, 1])
        views.append(View(projection @ to_light, shrink / width, shrink / depth / 2, spread / width, True))
    return LightViews(views, np.array([[*centre, 1 / width], [*axis, 0.5 / depth], [0, count, ratio, spread]]))


def _rounded_up(value: float, steps: int) -> float:
    """To one of so many steps in each doubling."""
    return 2 ** (math.ceil(steps * math.log2(value)) / steps)


def to_light_space(origin: np.ndarray, axis: np.ndarray) -> np.ndarray:
    matrix = np.eye(4)
    matrix[:3, :3] = _frame_around(axis).T
    matrix[:3, 3] = -matrix[:3, :3] @ origin
    return matrix


def _frame_around(n: np.ndarray) -> np.ndarray:
    """As in shaders/lib/math.glsl."""
    x, y, z = n
    s = 1.0 if z > -1e-37 else -1.0
    a = -1 / (s + z)
    return np.array([[1 + s * x * x * a, s * x * y * a, -s * x], [x * y * a, s + y * y * a, -y], n]).T
