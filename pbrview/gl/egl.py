"""Contexts with no window and no display server, through EGL.

glcontext's EGL backend is not used: it starts processes to find its libraries, needs libGL and so X11, cannot list
devices, and does not check that a context became current.
"""

import ctypes
import os
from collections.abc import Callable
from ctypes import byref, c_char_p, c_int, c_uint, c_void_p
from functools import cache
from typing import Any, NamedTuple

from pbrview.errors import GLError
from pbrview.gl import fork
from pbrview.gl.shared_library import SharedLibrary

INSTALL = (
    "Debian, Ubuntu: `apt install libegl1 libgl1 libgl1-mesa-dri`; "
    "Fedora: `dnf install mesa-libEGL mesa-dri-drivers`; Arch: `pacman -S mesa`"
)

_NONE, _VERSION, _EXTENSIONS, _OPENGL_API = 0x3038, 0x3054, 0x3055, 0x30A2
_PLATFORM_DEVICE, _PLATFORM_SURFACELESS = 0x313F, 0x31DD
_SURFACE_TYPE, _PBUFFER_BIT, _RENDERABLE_TYPE, _OPENGL_BIT = 0x3033, 0x1, 0x3040, 0x8
_MAJOR, _MINOR, _PROFILE, _CORE_BIT = 0x3098, 0x30FB, 0x30FD, 0x1
_MAX_DEVICES = 64
_FIRST_ERROR = 0x3001
_ERRORS = (
    *("NOT_INITIALIZED", "BAD_ACCESS", "BAD_ALLOC", "BAD_ATTRIBUTE", "BAD_CONFIG", "BAD_CONTEXT"),
    *("BAD_CURRENT_SURFACE", "BAD_DISPLAY", "BAD_MATCH", "BAD_NATIVE_PIXMAP", "BAD_NATIVE_WINDOW", "BAD_PARAMETER"),
    *("BAD_SURFACE", "CONTEXT_LOST"),
)

_egl = SharedLibrary(
    "libEGL.so.1",
    {
        "eglBindAPI": (c_uint, c_uint),
        "eglChooseConfig": (c_uint, c_void_p, c_void_p, c_void_p, c_int, c_void_p),
        "eglCreateContext": (c_void_p, c_void_p, c_void_p, c_void_p, c_void_p),
        "eglDestroyContext": (c_uint, c_void_p, c_void_p),
        "eglGetError": (c_int,),
        "eglGetProcAddress": (c_void_p, c_char_p),
        "eglInitialize": (c_uint, c_void_p, c_void_p, c_void_p),
        "eglMakeCurrent": (c_uint, c_void_p, c_void_p, c_void_p, c_void_p),
        "eglQueryAPI": (c_uint,),
        "eglQueryString": (c_char_p, c_void_p, c_int),
    },
)

# The process that started each display. Displays are never terminated: EGL hands the same one to every library in
# the process, so that would destroy the caller's contexts too.
_started_by: dict[int, int] = {}


class Adapter(NamedTuple):
    """One of EGL's devices."""

    handle: int
    is_software: bool


@cache
def _address(name: str) -> int:
    return _egl.eglGetProcAddress(name.encode()) or 0


def _extension(name: str, result: Any, *arguments: Any) -> Callable[..., Any]:
    if not _address(name):
        raise GLError(f"EGL has no driver that can draw without a display; install one ({INSTALL})")
    return ctypes.CFUNCTYPE(result, *arguments)(_address(name))


def _check(result: Any, call: str) -> Any:
    if not result:
        code = _egl.eglGetError()
        name = dict(enumerate(_ERRORS, _FIRST_ERROR)).get(code)
        raise GLError(f"{call} failed with {f'EGL_{name}' if name else f'error {code:#x}'}")
    return result


def _attributes(*values: int) -> Any:
    return (c_int * (len(values) + 1))(*values, _NONE)


def adapters() -> list[Adapter]:
    try:
        _egl.load()
    except (OSError, AttributeError):
        raise GLError(f"the OpenGL library libEGL.so.1 cannot be loaded; install it ({INSTALL})") from None
    handles, count = (c_void_p * _MAX_DEVICES)(), c_int()
    _extension("eglQueryDevicesEXT", c_uint, c_int, c_void_p, c_void_p)(_MAX_DEVICES, handles, byref(count))
    if not count.value:
        raise GLError(f"EGL has no driver, neither for a GPU nor for software; install one ({INSTALL})")
    query = _extension("eglQueryDeviceStringEXT", c_char_p, c_void_p, c_int)
    return [
        Adapter(handle or 0, b"EGL_MESA_device_software" in (query(handle, _EXTENSIONS) or b""))
        for handle in handles[: count.value]
    ]


def _is_inherited(display: int) -> bool:
    """Whether a parent process initialised the display, before it forked this one."""
    if display in _started_by:
        return _started_by[display] != os.getpid()
    # Only an initialised display has a version. Another library started this one, here or in a parent.
    return bool(_egl.eglQueryString(display, _VERSION)) and fork.lost_driver_threads()


def _display(adapter: Adapter) -> int:
    get = _extension("eglGetPlatformDisplayEXT", c_void_p, c_uint, c_void_p, c_void_p)
    display = _check(get(_PLATFORM_DEVICE, adapter.handle, None), "eglGetPlatformDisplay")
    if _is_inherited(display):
        # Mesa's surfaceless platform starts a second instance of the software driver, with threads of its own.
        only_software = all(other.is_software for other in adapters())
        display = get(_PLATFORM_SURFACELESS, None, None) if only_software else None
        if not display or _is_inherited(display) or not fork.skip_exit_handlers():
            raise fork.ForkError
    _check(_egl.eglInitialize(display, None, None), "eglInitialize")
    _started_by[display] = os.getpid()
    return display


class EglContext:
    """An OpenGL 3.3 core context, left current. It has the methods that moderngl asks of a glcontext backend."""

    def __init__(self, adapter: Adapter) -> None:
        self._display = _display(adapter)
        config, count = c_void_p(), c_int()
        wanted = _attributes(_SURFACE_TYPE, _PBUFFER_BIT, _RENDERABLE_TYPE, _OPENGL_BIT)
        _check(_egl.eglChooseConfig(self._display, wanted, byref(config), 1, byref(count)), "eglChooseConfig")
        previous_api = _egl.eglQueryAPI()
        _check(_egl.eglBindAPI(_OPENGL_API), "eglBindAPI")
        try:
            version = _attributes(_MAJOR, 3, _MINOR, 3, _PROFILE, _CORE_BIT)
            self._handle = _egl.eglCreateContext(self._display, config, None, version)
            _check(self._handle, "asking for OpenGL 3.3")
        finally:
            _egl.eglBindAPI(previous_api)
        try:
            self.__enter__()
        except GLError:
            self.release()
            raise

    load_opengl_function = staticmethod(_address)

    def __enter__(self) -> None:
        _check(_egl.eglMakeCurrent(self._display, None, None, self._handle), "eglMakeCurrent")

    def __exit__(self, *_: object) -> None:
        _egl.eglMakeCurrent(self._display, None, None, None)

    def release(self) -> None:
        _egl.eglDestroyContext(self._display, self._handle)
