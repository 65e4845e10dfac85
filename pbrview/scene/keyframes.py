"""Keyframes, and their interpolation for many channels at once (glTF 2.0, appendix C)."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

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


class _Group:
    """Channels of one kind and width, with their keys end to end."""

    def __init__(self, channels: list[Channel], is_quaternion: bool) -> None:
        self._interpolation, self._is_quaternion = channels[0].interpolation, is_quaternion
        self._low, self._high = np.array([channel.limits for channel in channels]).T[..., None]
        # Channels may share their times and their values, and a file can so name far more keys than it holds.
        self._times, self._first_times = _joined([channel.times for channel in channels])
        self._values, first_values = _joined([channel.values for channel in channels])
        self._last_times = self._first_times + [len(channel.times) - 1 for channel in channels]
        self._to_values = first_values - self._first_times
        # One search finds every channel's key: each time is its rank among all, plus an offset for its channel.
        self._distinct, ranks = np.unique(self._times, return_inverse=True)
        starts = np.unique(self._first_times)
        self._offsets = self._first_times * (len(self._distinct) + 1)
        self._ranks = ranks + np.repeat(starts, np.diff(starts, append=len(ranks))) * (len(self._distinct) + 1)

    def sample(self, time: float) -> np.ndarray:
        """Channels x components."""
        passed = self._distinct.searchsorted(self._distinct.dtype.type(time), "right")
        reached = self._ranks.searchsorted(self._offsets + passed)
        key, following = np.maximum(reached - 1, self._first_times), np.minimum(reached, self._last_times)
        a, b = (self._values.take(each + self._to_values, axis=0).astype(np.float64) for each in (key, following))
        if self._interpolation != "step":
            start = self._times.take(key).astype(np.float64)[:, None]
            span = self._times.take(following)[:, None] - start  # 0 before the first key and after the last
            a = self._between(a, b, (time - start) / np.where(span > 0, span, np.inf), span)
        return np.minimum(np.maximum(a, self._low), self._high)

    def _between(self, a: np.ndarray, b: np.ndarray, t: np.ndarray, span: np.ndarray) -> np.ndarray:
        if self._interpolation == "cubic":
            leaving, arriving, a, b = span * a[:, 2], span * b[:, 0], a[:, 1], b[:, 1]
            value = a + t * t * (3 - 2 * t) * (b - a) + t * (1 - t) * ((1 - t) * leaving - t * arriving)
            return np.where(span > 0, normalized(value), a) if self._is_quaternion else value
        return (
            np.where(span > 0, _slerp(normalized(a), normalized(b), t), a) if self._is_quaternion else a + t * (b - a)
        )


def _joined(arrays: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The distinct ones end to end, and where each array starts."""
    keys = [(array.ctypes.data, array.shape, array.strides) for array in arrays]
    distinct = dict(zip(keys, arrays, strict=True))
    starts = dict(zip(distinct, np.cumsum([0, *map(len, distinct.values())]).tolist(), strict=False))
    return np.concatenate(list(distinct.values())), np.array([starts[key] for key in keys], np.int64)


def _slerp(a: np.ndarray, b: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Along the shorter arc. pyrr's takes the long way between near quaternions of opposite sign."""
    cos = np.einsum("ij,ij->i", a, b)[:, None]
    angle = np.maximum(np.arccos(np.minimum(np.abs(cos), 1)), 1e-9)
    return (np.sin((1 - t) * angle) * a + np.sin(t * angle) * np.where(cos < 0, -b, b)) / np.sin(angle)


class Sampler:
    def __init__(self, channels: Sequence[Channel]) -> None:
        kinds: defaultdict[tuple[str, int, bool, bool], list[int]] = defaultdict(list)
        for index, channel in enumerate(channels):
            width, is_whole = channel.values.shape[-1], channel.field is None
            is_tuple = width > 1 or (is_whole and channel.attribute == "weights")
            kinds[channel.interpolation, width, is_whole and channel.attribute == "rotation", is_tuple].append(index)
        self._groups = [(_Group([channels[i] for i in own], kind[2]), kind[3]) for kind, own in kinds.items()]
        self._order = np.argsort([index for own in kinds.values() for index in own]).tolist()

    def values(self, time: float) -> list[Any]:
        """Of each channel, as its attribute or field holds it."""
        values: list[Any] = []
        for group, is_tuple in self._groups:
            sampled = group.sample(time)
            values += map(tuple, sampled.tolist()) if is_tuple else sampled[:, 0].tolist()
        return [values[index] for index in self._order]
