"""The native (EGL, GLX, WGL or CGL) context that is current on this thread: finding, releasing and restoring it.

moderngl cannot tell which context is current, and on EGL its `with ctx:` ends with none current instead of the previous
one. A library that shares a thread with its caller's OpenGL needs both.
"""

import ctypes
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

from pbrview.gl.shared_library import SharedLibrary

_POINTER = ctypes.c_void_p
_EGL_DRAW, _EGL_READ = 0x3059, 0x305A


class NativeContext(NamedTuple):
    """A context, with the surfaces that it had when it was found current. `make_current` returns whether it worked."""

    handle: int
    make_current: Callable[[], bool]
    clear_current: Callable[[], object]


_EGL = SharedLibrary(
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
_GLX = (SharedLibrary("libGLX.so.0", _GLX_SIGNATURES), SharedLibrary("libGL.so.1", _GLX_SIGNATURES))
_WGL = SharedLibrary(
    "opengl32.dll",
    {
        "wglGetCurrentContext": (_POINTER,),
        "wglGetCurrentDC": (_POINTER,),
        "wglMakeCurrent": (ctypes.c_int, _POINTER, _POINTER),
    },
)
_CGL = SharedLibrary(
    "/System/Library/Frameworks/OpenGL.framework/OpenGL",
    {"CGLGetCurrentContext": (_POINTER,), "CGLSetCurrentContext": (ctypes.c_int, _POINTER)},
)


def _egl() -> NativeContext | None:
    if not (_EGL.in_use() and (handle := _EGL.eglGetCurrentContext())):
        return None
    display = _EGL.eglGetCurrentDisplay()
    draw, read = _EGL.eglGetCurrentSurface(_EGL_DRAW), _EGL.eglGetCurrentSurface(_EGL_READ)
    return NativeContext(
        handle,
        lambda: bool(_EGL.eglMakeCurrent(display, draw, read, handle)),
        lambda: _EGL.eglMakeCurrent(display, None, None, None),
    )


def _glx() -> NativeContext | None:
    glx = next((library for library in _GLX if library.in_use()), None)
    if glx is None or not (handle := glx.glXGetCurrentContext()):
        return None
    display, draw, read = glx.glXGetCurrentDisplay(), glx.glXGetCurrentDrawable(), glx.glXGetCurrentReadDrawable()
    return NativeContext(
        handle,
        lambda: bool(glx.glXMakeContextCurrent(display, draw, read, handle)),
        lambda: glx.glXMakeContextCurrent(display, 0, 0, None),
    )


def _wgl() -> NativeContext | None:
    if not (_WGL.in_use() and (handle := _WGL.wglGetCurrentContext())):
        return None
    surface = _WGL.wglGetCurrentDC()
    return NativeContext(
        handle, lambda: bool(_WGL.wglMakeCurrent(surface, handle)), lambda: _WGL.wglMakeCurrent(None, None)
    )


def _cgl() -> NativeContext | None:
    if not (_CGL.in_use() and (handle := _CGL.CGLGetCurrentContext())):
        return None
    return NativeContext(
        handle, lambda: _CGL.CGLSetCurrentContext(handle) == 0, lambda: _CGL.CGLSetCurrentContext(None)
    )


def current() -> NativeContext | None:
    """A library that the process has not loaded can have no current context, so on Linux none is loaded to ask."""
    if sys.platform == "win32":
        return _wgl()
    if sys.platform == "darwin":
        return _cgl()
    return _egl() or _glx()


def detach() -> NativeContext | None:
    """Leaves the thread without a context, and returns the one it had.

    An EGL context cannot become current while a GLX one is, nor the reverse, so every switch passes through none.
    """
    previous = current()
    if previous:
        previous.clear_current()
    return previous


def restore(previous: NativeContext | None) -> None:
    detach()
    if previous:
        previous.make_current()
