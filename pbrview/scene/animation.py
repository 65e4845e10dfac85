"""Keyframe animation of nodes, materials, lights and cameras (glTF 2.0, appendix C)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pbrview.scene.camera import Camera
from pbrview.scene.light import Light
from pbrview.scene.material import Material
from pbrview.scene.node import Node
from pbrview.scene.transforms import normalized


@dataclass(frozen=True, eq=False)
class Channel:
    """Drives `target.attribute`, or one `field` of it: a name in a Texture or Camera, or an index of a morph weight."""

    target: Node | Material | Light
    attribute: str
    times: np.ndarray  # seconds, not decreasing
    values: np.ndarray  # keys x components; for "cubic", keys x (in tangent, value, out tangent) x components
    interpolation: str = "linear"  # or "step" or "cubic"
    field: str | int | None = None
    limits: tuple[float, float] = (-math.inf, math.inf)  # a spline may overshoot what the attribute allows

    @property
    def keys(self) -> np.ndarray:
        """The values without their tangents."""
        return self.values[:, 1] if self.interpolation == "cubic" else self.values

    def sample(self, time: float) -> np.ndarray:
        cubic, keys = self.interpolation == "cubic", self.keys
        k = int(np.searchsorted(self.times, self.times.dtype.type(time), side="right")) - 1
        if k < 0 or k == len(keys) - 1 or self.interpolation == "step":
            return keys[max(k, 0)].astype(np.float64)
        span = float(self.times[k + 1]) - float(self.times[k])
        t = (time - float(self.times[k])) / span
        a, b = keys[k].astype(np.float64), keys[k + 1].astype(np.float64)
        is_quaternion = self.attribute == "rotation" and self.field is None
        if cubic:
            leaving, arriving = span * self.values[k, 2].astype(float), span * self.values[k + 1, 0].astype(float)
            value = a + t * t * (3 - 2 * t) * (b - a) + t * (1 - t) * ((1 - t) * leaving - t * arriving)
            return normalized(value) if is_quaternion else value
        return _slerp(normalized(a), normalized(b), t) if is_quaternion else a + t * (b - a)

    def value(self, time: float) -> Any:
        """The sample, as the attribute or field holds it."""
        values = np.clip(self.sample(time), *self.limits).tolist()
        return tuple(values) if len(values) > 1 or (self.attribute == "weights" and self.field is None) else values[0]


def _slerp(a: np.ndarray, b: np.ndarray, t: float) -> np.ndarray:
    """Along the shorter arc. pyrr's takes the long way between near quaternions of opposite sign."""
    cos = float(a @ b)
    b, angle = (b if cos >= 0 else -b), math.acos(min(abs(cos), 1.0))
    if angle < 1e-6:
        return normalized(a + t * (b - a))
    return (math.sin((1 - t) * angle) * a + math.sin(t * angle) * b) / math.sin(angle)


@dataclass(frozen=True, eq=False, repr=False)
class Animation:
    name: str
    channels: tuple[Channel, ...]

    @property
    def duration(self) -> float:
        """Seconds, from 0 to the last key."""
        return max((float(channel.times[-1]) for channel in self.channels), default=0.0)

    def __repr__(self) -> str:
        return f"<Animation {self.name!r}: {self.duration:g} s>"


Attribute = tuple[Any, str]  # an object and the name
Fields = dict[Any, Any]  # values by `Channel.field`


class Poser:
    """Makes each pose from the rest values, so that none depends on the pose before it."""

    def __init__(self) -> None:
        self._driven: dict[Attribute, tuple[Any, Any, Fields]] = {}  # the rest value, the posed one, and what was set

    def pose(self, channels: Iterable[Channel], time: float) -> None:
        changes: dict[Attribute, Fields] = {attribute: {} for attribute in self._driven}
        for channel in channels:
            changes.setdefault((channel.target, channel.attribute), {})[channel.field] = channel.value(time)
        driven = {}
        for attribute, fields in changes.items():
            last = self._driven.get(attribute)
            if last and last[1] is getattr(*attribute) and last[2] == fields:  # so a paused clip edits nothing
                driven[attribute] = last
                continue
            rest = self.rest_value(*attribute)
            if (posed := _with_fields(rest, fields)) != getattr(*attribute):
                setattr(*attribute, posed)
            if fields:
                driven[attribute] = rest, getattr(*attribute), fields
        self._driven = driven

    def rest_value(self, target: Any, name: str) -> Any:
        current = getattr(target, name)
        if (target, name) not in self._driven:
            return current
        rest, posed, fields = self._driven[target, name]
        if current is posed or None in fields:
            return rest
        if rest is None:
            return current
        # It was replaced since the last pose, as a texture may be. Only the animated fields go back.
        return _with_fields(current, {key: rest[key] if isinstance(key, int) else getattr(rest, key) for key in fields})


def _with_fields(value: Any, fields: Fields) -> Any:
    value = fields.get(None, value)
    parts = {key: part for key, part in fields.items() if key is not None}
    if not parts or value is None:  # None is a texture that is missing
        return value
    if isinstance(value, tuple):
        return tuple(parts.get(i, weight) for i, weight in enumerate(value))
    return value._animated(**parts) if isinstance(value, Camera) else replace(value, **parts)
