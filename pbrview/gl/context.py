"""OpenGL contexts that can be used side by side, from any thread, and never crash when misused."""

import atexit
import ctypes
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
from pbrview.gl import binding, egl

BACKEND = {"win32": "WGL", "darwin": "CGL"}.get(sys.platform, "EGL")

_SOFTWARE_NAMES = ("llvmpipe", "softpipe", "swrast", "swiftshader", "software", "basic render", "gdi generic")
_EXIT_WAIT = 30.0  # seconds

_contexts: "weakref.WeakSet[Context]" = weakref.WeakSet()
_creating = threading.RLock()
_exiting = threading.Event()
_forked_while_busy = False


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
        native = binding.current()
        if native is None:
            raise UsageError("the moderngl context is not current on this thread")
        self.ctx = ctx
        self.owned = owned
        self.closed = False
        self.fell_back = False
        self.name = printable(str(ctx.info["GL_RENDERER"]))
        self.version = printable(str(ctx.info["GL_VERSION"]))
        self.is_software = any(word in self.name.lower() for word in _SOFTWARE_NAMES)
        self.description = f"{self.name}, OpenGL {self.version}"
        self._native = native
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
            except egl.ForkError:
                raise
            except GLError as error:
                failures.append(f"device {index}: {error}")
                continue
            if isinstance(device, str) and not context._is_called(device):
                context.close()
                continue
            context.fell_back = device is None and context.is_software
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
        previous = binding.detach()
        try:
            ctx.__enter__()
            # That does nothing for a context that moderngl found current instead of making it.
            if previous and not binding.current():
                previous.bind()
            return cls(ctx, owned=False)
        finally:
            binding.restore(previous)

    @classmethod
    def _open(cls, adapter: egl.Adapter) -> "Context":
        with _creating:
            _check_not_exiting()
            # moderngl makes each new context the one that the caller's `moderngl.get_context()` returns.
            store = moderngl._store  # type: ignore[attr-defined]
            default, previous = store.default_context, binding.detach()
            try:
                backend: dict[str, Any] = {"context": egl.NativeContext(adapter)} if BACKEND == "EGL" else {}
                ctx = moderngl.create_context(require=330, standalone=True, **backend)
                _mend_leak(ctx)
                return cls(ctx, owned=True)
            except GLError:
                raise
            except Exception as error:  # glcontext raises plain Exceptions
                raise GLError(printable(str(error))) from None
            finally:
                store.default_context = default
                binding.restore(previous)

    def _is_called(self, name: str) -> bool:
        return name.lower() in f"{self.description} {'software cpu' if self.is_software else ''}".lower()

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
            previous = binding.current()
            switch = previous is None or previous.handle != self._native.handle
            self._depth += 1
            try:
                if switch:
                    if previous:
                        previous.unbind()
                    self._bind()
                yield self.ctx
            finally:
                self._depth -= 1
                if switch:
                    binding.restore(previous)
                if self.closed and not self._depth:
                    self._release()

    def _bind(self) -> None:
        if self.owned:
            if not self._native.bind():
                raise GLError("the OpenGL context was lost; make a new renderer")
            return
        # GLX ends the process if a context is bound on two threads.
        if threading.get_ident() == self._thread:
            self.ctx.__enter__()
        if binding.current() is None:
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
    if _forked_while_busy:
        raise egl.ForkError
    return egl.adapters() if BACKEND == "EGL" else [egl.Adapter(0, is_software=False)]


def _mend_leak(ctx: moderngl.Context) -> None:
    """moderngl 5.13 keeps one reference too many to each extension's name, which loses 20 kB for every context.

    The count is compared with that of a string held only by a set, so a moderngl without the leak is left alone.
    """

    def counted(names: set[str]) -> list[tuple[str, int]]:
        return [(name, sys.getrefcount(name)) for name in names]

    if sys.implementation.name == "cpython":
        [(_, sound)] = counted({os.urandom(8).hex()})
        drop = ctypes.PYFUNCTYPE(None, ctypes.py_object)(("Py_DecRef", ctypes.pythonapi))
        for name, count in counted(ctx.extensions):
            if count == sound + 1:
                drop(name)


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
    # WGL and CGL unbind the thread's context whichever one is released.
    previous = binding.current() if BACKEND != "EGL" else None
    ctx.release()
    if previous:
        previous.bind()


@atexit.register
def _wait_for_threads() -> None:
    """A daemon thread that is still inside the driver when its libraries are torn down would crash the process."""
    _exiting.set()
    if _forked_while_busy:
        return
    for lock in [_creating, *(context._lock for context in list(_contexts) if context.usable)]:
        if lock.acquire(timeout=_EXIT_WAIT):
            lock.release()


def _after_fork() -> None:
    """If another thread was inside the driver, the locks that it held there will never be released in this child."""
    global _forked_while_busy
    for lock in [_creating, *(context._lock for context in _contexts)]:
        if lock.acquire(blocking=False):
            lock.release()
        else:
            _forked_while_busy = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
