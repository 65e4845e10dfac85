"""Occlusion queries. moderngl's cannot be freed, and its conditional rendering may draw without the result."""

from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import c_uint

from pbrview.gl.raw import RawGL

_SAMPLES_PASSED, _RESULT, _GPU_WAITS = 0x8914, 0x8866, 0x8E13


class Query:
    def __init__(self, gl: RawGL) -> None:
        self._gl, self._names = gl, (c_uint * 1)()
        gl.GenQueries(1, self._names)

    @contextmanager
    def counting(self) -> Iterator[None]:
        self._gl.BeginQuery(_SAMPLES_PASSED, self._names[0])
        try:
            yield
        finally:
            self._gl.EndQuery(_SAMPLES_PASSED)

    def samples(self) -> int:
        """How many passed the tests. It waits for the GPU."""
        count = (c_uint * 1)()
        self._gl.GetQueryObjectuiv(self._names[0], _RESULT, count)
        return count[0]

    @contextmanager
    def if_any(self) -> Iterator[None]:
        """The GPU skips these draws and clears if no sample passed. The CPU does not wait to find out."""
        self._gl.BeginConditionalRender(self._names[0], _GPU_WAITS)
        try:
            yield
        finally:
            self._gl.EndConditionalRender()

    def release(self) -> None:
        self._gl.DeleteQueries(1, self._names)
