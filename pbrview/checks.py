"""Turns arguments into plain, finite values, or raises `UsageError` with the argument's name."""

import math
import operator
import re
from collections.abc import Collection
from typing import Any

from pbrview.errors import UsageError

Vec3 = tuple[float, float, float]


def _range(low: float, high: float) -> str:
    if high < math.inf:
        return f" from {low:g} to {high:g}"
    return f" of at least {low:g}" if low > -math.inf else ""


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    try:
        result = math.nan if isinstance(value, str | bytes) else float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if not (math.isfinite(result) and low <= result <= high):
        raise UsageError(f"{name} must be a finite number{_range(low, high)}, not {value!r}")
    return result


def integer(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> int:
    try:
        if low <= (result := operator.index(value)) <= high:
            return result
    except TypeError:
        pass
    raise UsageError(f"{name} must be a whole number{_range(low, high)}, not {value!r}")


def vector(name: str, value: Any, length: int, low: float = -math.inf, high: float = math.inf) -> Any:
    """A tuple of `length` floats."""
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != length:
        raise UsageError(f"{name} must be {length} numbers, not {value!r}")
    return tuple(number(name, part, low, high) for part in value)


def choice(name: str, value: Any, choices: Collection[str]) -> Any:
    """The choice as `choices` spells it. Letter case and outer spaces do not count."""
    if isinstance(value, str):
        if value in choices:
            return value
        for spelling in choices:
            if spelling.casefold() == value.strip().casefold():
                return spelling
    raise UsageError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def flag(name: str, value: Any) -> bool:
    if hasattr(value, "__len__") or value not in (False, True):
        raise UsageError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def is_hex_color(value: Any) -> bool:
    return isinstance(value, str) and re.fullmatch(r"#[0-9a-fA-F]{6}", value.strip()) is not None


def color(name: str, value: Any, high: float = math.inf) -> Vec3:
    """Linear RGB, from three linear numbers or from sRGB written as `#rrggbb`."""
    if is_hex_color(value):
        encoded = [byte / 255 for byte in bytes.fromhex(value.strip()[1:])]
        value = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in encoded]
    elif isinstance(value, str):
        raise UsageError(f"{name} must be #rrggbb or three linear numbers, not {value!r}")
    return vector(name, value, 3, 0, high)
