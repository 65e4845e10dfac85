"""Time and memory. The peers' interpreter imports this too, so it needs only the standard library."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.views import Vector


def seconds(function: Callable[..., object], *arguments: Any) -> float:
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start


def frame_seconds(draw: Callable[[Vector], object], orbit: Callable[[float], Vector], frames: int) -> float:
    """The median, while the eye orbits by a degree a frame. The first picture must have been drawn."""
    return statistics.median(seconds(draw, orbit(frame + 1)) for frame in range(frames))


def peak_megabytes() -> float:
    """This process's peak resident memory, on Linux. `ru_maxrss` would include its parent's."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
