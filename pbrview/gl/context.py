"""OpenGL contexts that can be used side by side, from any thread, and never crash when misused."""

import atexit
import os
import sys
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import moderngl

from pbrview.errors import GLError, UsageError, printable
from pbrview.gl import diagnosis, egl, fork, native

BACKEND = {"win32": "WGL", "darwin": "CGL"}.get(sys.platform, "EGL")

_SOFTWARE_NAMES = ("llvmpipe", "softpipe", "swrast", "swiftshader", "software", "basic render", "gdi generic")
_EXIT_WAIT = 30.0  # seconds

_contexts: "weakref.WeakSet[Context]" = weakref.WeakSet()
_creating = threading.RLock()
_exiting = threading.Event()


@dataclass(frozen=True)
class Device:
    """Something that can draw. If it gives no context, `error` says why."""

    index: int
    name: str
    version: str
    is_software: bool
    error: str | None = None


class Context:
    """A moderngl context. Every GL call belongs inside `with context.current():`."""

    def __init__(self, ctx: moderngl.Context, *, owned: bool) -> None:
        """`ctx` must be current. Use `create` or `borrow`."""
        current = native.current()
        if current is None:
            raise UsageError("the moderngl context is not current on this thread")
        self.ctx = ctx
        self.owned = owned
        self.closed = False
        self.fallback_notice: str | None = None  # for the user: why `create` found nothing better than software
        self.name = printable(str(ctx.info["GL_RENDERER"]))
        self.version = printable(str(ctx.info["GL_VERSION"]))
        self.is_software = any(word in self.name.lower() for word in _SOFTWARE_NAMES)
        self.description = f"{self.name}, OpenGL {self.version}"
        self._native = current
        self._process, self._thread = os.getpid(), threading.get_ident()
        self._lock = threading.RLock()
        self._depth = 0
        self._release = weakref.finalize(self, _destroy, ctx if owned else None, self._process)
        self._release.atexit = False
        _contexts.add(self)

    @classmethod
    def create(cls, device: int | str | None = None) -> "Context":
        """A hidden context on `device`: an index or part of a name. By default the first GPU, or else software."""
        if isinstance(device, bool) or not isinstance(device, int | str | None):
            raise UsageError(f"device must be an index or part of a name, not {device!r}")
        if isinstance(device, str) and device.isascii() and device.isdigit():
            device = int(device)
        adapters = _adapters()
        if isinstance(device, int):
            order = [device] if 0 <= device < len(adapters) else []
        else:
            order = sorted(range(len(adapters)), key=lambda index: adapters[index].is_software)
        failures = []
        for index in order:
            try:
                context = cls._open(adapters[index])
            except fork.ForkError:
                raise
            except GLError as error:
                failures.append(f"device {index}: {error}")
                continue
            if isinstance(device, str) and not context._is_called(device):
                context.close()
                continue
            if device is None and context.is_software:
                # Mesa opens a GPU that it has no driver for in software. A later GPU may have one.
                if any(not adapters[later].is_software for later in order[order.index(index) + 1 :]):
                    context.close()
                    failures.append(f"device {index}: it has no hardware driver")
                    continue
                context.fallback_notice = diagnosis.software_notice(context.name, failures)
            return context
        if order and len(failures) == len(order):
            advice = f"install or update the driver ({egl.INSTALL})" if BACKEND == "EGL" else "update the GPU's driver"
            raise GLError(f"no OpenGL 3.3 context can be made ({'; '.join(failures)}); {advice}")
        known = "; ".join(f"{each.index}: {each.error or each.name}" for each in list_devices())
        raise GLError(f"there is no device {device!r}; the devices are {known}")

    @classmethod
    def borrow(cls, ctx: moderngl.Context) -> "Context":
        """The caller's context. Closing leaves it alive."""
        if not isinstance(ctx, moderngl.Context):
            raise UsageError(f"context must be a moderngl.Context, not {ctx!r}")
        _check_not_released(ctx)
        if ctx.version_code < 330:
            raise GLError(f"the context has OpenGL {ctx.version_code / 100:.1f}, and 3.3 is needed")
        previous = native.detach()
        try:
            ctx.__enter__()
            # moderngl can make current only a context that it created. One that it adopted, such as a window's, is
            # taken to be the one that was current.
            if previous and not native.current():
                previous.make_current()
            return cls(ctx, owned=False)
        finally:
            native.restore(previous)

    @classmethod
    def _open(cls, adapter: egl.Adapter) -> "Context":
        with _creating:
            _check_not_exiting()
            # Each new context becomes moderngl's default. The caller's `moderngl.get_context()` must not return ours.
            store = moderngl._store  # type: ignore[attr-defined]
            default, previous = store.default_context, native.detach()
            try:
                backend: dict[str, Any] = {"context": egl.EglContext(adapter)} if BACKEND == "EGL" else {}
                ctx = moderngl.create_context(require=330, standalone=True, **backend)
                return cls(ctx, owned=True)
            except GLError:
                raise
            except Exception as error:  # glcontext raises plain Exceptions
                raise GLError(printable(str(error))) from None
            finally:
                store.default_context = default
                native.restore(previous)

    def _is_called(self, name: str) -> bool:
        return name.lower() in f"{self.description} {'software cpu' if self.is_software else ''}".lower()

    @property
    def fell_back(self) -> bool:
        """Whether it draws in software for want of a GPU."""
        return self.fallback_notice is not None

    @property
    def usable(self) -> bool:
        """False after closing, in a forked child, and once the caller has released a borrowed context."""
        return not (self.closed or self._process != os.getpid() or _is_released(self.ctx))

    @contextmanager
    def current(self) -> Iterator[moderngl.Context]:
        """Holds the context for this thread, then gives the thread back the context it had. May be nested."""
        if self._process != os.getpid():
            raise UsageError("a renderer cannot be used in a process forked after it was made; make a new one there")
        with self._lock:
            if self.closed:
                raise UsageError("the renderer is closed")
            _check_not_released(self.ctx)
            _check_not_exiting()
            previous = native.current()
            switch = previous is None or previous.handle != self._native.handle
            self._depth += 1
            try:
                if switch:
                    if previous:
                        previous.clear_current()
                    self._make_current()
                yield self.ctx
            finally:
                self._depth -= 1
                if switch:
                    native.restore(previous)
                if self.closed and not self._depth:
                    self._release()

    def _make_current(self) -> None:
        if self.owned:
            if not self._native.make_current():
                raise GLError("the OpenGL context was lost; make a new renderer")
            return
        # The caller's context may be current on its own thread, and making it current on a second is a fatal X error.
        if threading.get_ident() == self._thread:
            self.ctx.__enter__()
        if native.current() is None:
            raise UsageError("the moderngl context given to the renderer must be current on the thread that draws")

    def close(self) -> None:
        """Frees the context and all that is in it, once no thread is drawing. Closing again does nothing."""
        if self._process != os.getpid():
            self.closed = True
            return
        with self._lock:
            self.closed = True
            if not self._depth:
                self._release()

    def __enter__(self) -> "Context":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def list_devices() -> list[Device]:
    """Every device, by the index that `Context.create` takes. Raises `GLError` if there is no OpenGL at all."""
    devices = []
    for index, adapter in enumerate(_adapters()):
        try:
            with Context._open(adapter) as context:
                devices.append(Device(index, context.name, context.version, context.is_software))
        except GLError as error:
            devices.append(Device(index, "", "", adapter.is_software, str(error)))
    return devices


def _adapters() -> list[egl.Adapter]:
    """Outside EGL the system chooses the device, so there is one."""
    if fork.interrupted_driver():
        raise fork.ForkError
    return egl.adapters() if BACKEND == "EGL" else [egl.Adapter(0, is_software=False)]


def _is_released(ctx: moderngl.Context) -> bool:
    return type(ctx.mglo).__name__ == "InvalidObject"


def _check_not_released(ctx: moderngl.Context) -> None:
    if _is_released(ctx):
        raise UsageError("the moderngl context has been released")


def _check_not_exiting() -> None:
    if _exiting.is_set() and threading.current_thread() is not threading.main_thread():
        raise UsageError("Python is exiting, so this thread can no longer draw")


def _destroy(ctx: moderngl.Context | None, process: int) -> None:
    # In a forked child the driver would wait for threads that only the parent has.
    if ctx is None or process != os.getpid():
        return
    # On WGL and CGL, glcontext leaves the thread with no current context, whichever one it destroys.
    previous = native.current() if BACKEND != "EGL" else None
    ctx.release()
    if previous:
        previous.make_current()


def _driver_locks() -> list["threading.RLock"]:
    """A thread holds one of these for as long as it is inside the driver."""
    return [_creating, *(context._lock for context in list(_contexts))]


@atexit.register
def _wait_for_threads() -> None:
    """A daemon thread that is still inside the driver when its libraries are torn down would crash the process."""
    _exiting.set()
    if fork.interrupted_driver():  # the threads that hold the locks are not in this process
        return
    for lock in _driver_locks():
        if lock.acquire(timeout=_EXIT_WAIT):
            lock.release()


fork.watch(_driver_locks)
