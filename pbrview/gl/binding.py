"""Which native context is current on this thread, and how to make it current again.

moderngl cannot say, and leaving its `with ctx:` on EGL unbinds everything instead of restoring it.
"""

import ctypes
import os
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

_POINTER = ctypes.c_void_p
_EGL_DRAW, _EGL_READ = 0x3059, 0x305A


class Binding(NamedTuple):
    """A native context with its surfaces. `bind` returns whether it worked."""

    handle: int
    bind: Callable[[], bool]
    unbind: Callable[[], object]


class Library:
    """A system library's functions, with signatures of our own so that other users of ctypes are not affected."""

    def __init__(self, name: str, signatures: dict[str, tuple[Any, ...]]) -> None:
        self._name, self._signatures, self._loaded = name, signatures, False

    def load(self, mode: int = ctypes.DEFAULT_MODE) -> None:
        if not self._loaded:
            library = ctypes.CDLL(self._name, mode)
            for name, (result, *arguments) in self._signatures.items():
                setattr(self, name, ctypes.CFUNCTYPE(result, *arguments)((name, library)))
            self._loaded = True

    def in_use(self) -> bool:
        """Whether the process has this library. One that nobody loaded cannot have a current context."""
        try:
            self.load(getattr(os, "RTLD_NOLOAD", 0))
        except (OSError, AttributeError):
            return False
        return True

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"{self._name} is not loaded or has no {name}")


_EGL = Library(
    "libEGL.so.1",
    {
        "eglGetCurrentContext": (_POINTER,),
        "eglGetCurrentDisplay": (_POINTER,),
        "eglGetCurrentSurface": (_POINTER, ctypes.c_int),
        "eglMakeCurrent": (ctypes.c_uint, _POINTER, _POINTER, _POINTER, _POINTER),
    },
)
_GLX_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "glXGetCurrentContext": (_POINTER,),
    "glXGetCurrentDisplay": (_POINTER,),
    "glXGetCurrentDrawable": (ctypes.c_ulong,),
    "glXGetCurrentReadDrawable": (ctypes.c_ulong,),
    "glXMakeContextCurrent": (ctypes.c_int, _POINTER, ctypes.c_ulong, ctypes.c_ulong, _POINTER),
}
_GLX = (Library("libGLX.so.0", _GLX_SIGNATURES), Library("libGL.so.1", _GLX_SIGNATURES))
_WGL = Library(
    "opengl32.dll",
    {
        "wglGetCurrentContext": (_POINTER,),
        "wglGetCurrentDC": (_POINTER,),
        "wglMakeCurrent": (ctypes.c_int, _POINTER, _POINTER),
    },
)
_CGL = Library(
    "/System/Library/Frameworks/OpenGL.framework/OpenGL",
    {"CGLGetCurrentContext": (_POINTER,), "CGLSetCurrentContext": (ctypes.c_int, _POINTER)},
)


def _egl() -> Binding | None:
    if not (_EGL.in_use() and (handle := _EGL.eglGetCurrentContext())):
        return None
    display = _EGL.eglGetCurrentDisplay()
    draw, read = _EGL.eglGetCurrentSurface(_EGL_DRAW), _EGL.eglGetCurrentSurface(_EGL_READ)
    return Binding(
        handle,
        lambda: bool(_EGL.eglMakeCurrent(display, draw, read, handle)),
        lambda: _EGL.eglMakeCurrent(display, None, None, None),
    )


def _glx() -> Binding | None:
    glx = next((library for library in _GLX if library.in_use()), None)
    if glx is None or not (handle := glx.glXGetCurrentContext()):
        return None
    display, draw, read = glx.glXGetCurrentDisplay(), glx.glXGetCurrentDrawable(), glx.glXGetCurrentReadDrawable()
    return Binding(
        handle,
        lambda: bool(glx.glXMakeContextCurrent(display, draw, read, handle)),
        lambda: glx.glXMakeContextCurrent(display, 0, 0, None),
    )


def _wgl() -> Binding | None:
    if not (_WGL.in_use() and (handle := _WGL.wglGetCurrentContext())):
        return None
    surface = _WGL.wglGetCurrentDC()
    return Binding(handle, lambda: bool(_WGL.wglMakeCurrent(surface, handle)), lambda: _WGL.wglMakeCurrent(None, None))


def _cgl() -> Binding | None:
    if not (_CGL.in_use() and (handle := _CGL.CGLGetCurrentContext())):
        return None
    return Binding(handle, lambda: _CGL.CGLSetCurrentContext(handle) == 0, lambda: _CGL.CGLSetCurrentContext(None))


def current() -> Binding | None:
    if sys.platform == "win32":
        return _wgl()
    if sys.platform == "darwin":
        return _cgl()
    return _egl() or _glx()


def detach() -> Binding | None:
    """Leaves the thread without a context, and returns the one it had. EGL and GLX cannot replace each other's."""
    previous = current()
    if previous:
        previous.unbind()
    return previous


def restore(previous: Binding | None) -> None:
    detach()
    if previous:
        previous.bind()
