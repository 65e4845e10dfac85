"""Counts and times the calls into the driver, to tell its work from Python's."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any
from unittest.mock import patch

import moderngl

from pbrview.gl.device import Gpu

# The calls that wait for the GPU, and the others of moderngl in which a software driver may draw or wait.
_WAITS = ("Finish", "GetQueryObjectuiv", "finish", "read", "read_into")
_WORK = ("render", "transform", "write", "clear", "use", "copy_framebuffer", "build_mipmaps")
_CLASSES = (moderngl.Context, moderngl.Framebuffer, moderngl.Texture, moderngl.Buffer, moderngl.VertexArray)


@dataclass
class DriverCalls:
    seconds: float = 0.0
    waits: Counter[str] = field(default_factory=Counter)
    _depth: int = 0  # moderngl's methods call one another

    def watching(self, function: Callable[..., Any], wait: str | None) -> Callable[..., Any]:
        def watched(*arguments: Any, **keywords: Any) -> Any:
            self._depth, start = self._depth + 1, time.perf_counter()
            try:
                return function(*arguments, **keywords)
            finally:
                self._depth -= 1
                if not self._depth:
                    self.seconds += time.perf_counter() - start
                    if wait:
                        self.waits[wait] += 1

        return watched


@contextmanager
def driver_calls(gpu: Gpu) -> Iterator[DriverCalls]:
    calls = DriverCalls()
    places: list[tuple[Any, str, str]] = [(gpu.gl, "gl", name) for name in vars(gpu.gl) if name[0].isupper()]
    places += [(kind, f"{kind.__name__}.", name) for kind in _CLASSES for name in _WAITS + _WORK if hasattr(kind, name)]
    with ExitStack() as stack:
        for owner, prefix, name in places:
            wait = prefix + name if name in _WAITS else None
            stack.enter_context(patch.object(owner, name, calls.watching(getattr(owner, name), wait)))
        yield calls
