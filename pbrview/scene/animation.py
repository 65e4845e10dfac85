"""Keyframe animation of nodes, materials, lights and cameras (glTF 2.0, appendix C)."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pbrview.scene.light import Light
from pbrview.scene.material import Material
from pbrview.scene.node import Node
from pbrview.scene.transforms import normalized


@dataclass(frozen=True, eq=False)
class Channel:
    """Drives `target.attribute`, or one `field` of the frozen Texture or Camera that it holds."""

    target: Node | Material | Light
    attribute: str
    times: np.ndarray  # seconds, not decreasing
    values: np.ndarray  # keys x components; for "cubic", keys x (in tangent, value, out tangent) x components
    interpolation: str = "linear"  # or "step" or "cubic"
    field: str | None = None
    limits: tuple[float, float] = (-math.inf, math.inf)  # a spline may overshoot what the attribute allows

    def sample(self, time: float) -> np.ndarray:
        cubic = self.interpolation == "cubic"
        keys = self.values[:, 1] if cubic else self.values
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

    def apply(self, time: float) -> None:
        held = getattr(self.target, self.attribute)
        if self.field and held is None:  # the texture is missing
            return
        values = np.clip(self.sample(time), *self.limits).tolist()
        value: Any = tuple(values) if len(values) > 1 or self.attribute == "weights" else values[0]
        if value != (getattr(held, self.field) if self.field else held):
            setattr(self.target, self.attribute, replace(held, **{self.field: value}) if self.field else value)


def _slerp(a: np.ndarray, b: np.ndarray, t: float) -> np.ndarray:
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
