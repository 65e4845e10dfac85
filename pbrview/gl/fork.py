"""OpenGL in a forked process.

A child of `fork` has its parent's memory but only one of its threads. If the parent had started the driver, the child's
copy would wait for ever on worker threads and locks that stayed behind. These functions detect that, so that the child
starts a second instance of the driver or gets a clear error.
"""

import ctypes
import os
import threading
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

from pbrview.errors import GLError

_PF_FORKNOEXEC = 0x40  # linux/sched.h: the process was forked, and has not called exec since
_MESA_THREAD_NAMES = (b"llvmpipe", b"disk$")  # the rasteriser's, and the shader cache's

_interrupted_driver = False


class ForkError(GLError):
    """The driver was started before a fork, and its threads stayed in the parent."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "OpenGL was started before this process was forked, and cannot be used here; start workers with "
            'multiprocessing.get_context("spawn"), or fork before the first render'
        )


def watch(locks: Callable[[], Iterable["threading.RLock"]]) -> None:
    """Sets up `interrupted_driver`. `locks` lists the locks that a thread holds while it is inside the driver."""

    def in_child() -> None:
        global _interrupted_driver
        for lock in locks():
            if lock.acquire(blocking=False):
                lock.release()
            else:
                _interrupted_driver = True

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=in_child)


def interrupted_driver() -> bool:
    """Whether this process was forked while another thread was inside the driver, whose locks then stay held."""
    return _interrupted_driver


def lost_driver_threads() -> bool:
    """Whether this process was forked and has none of Mesa's threads. Ask only once the driver has been started."""
    try:
        # The flags are the ninth field. The second, a name in brackets, may hold spaces.
        flags = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6])
        threads = b"".join(name.read_bytes() for name in Path("/proc/self/task").glob("*/comm"))
    except OSError:
        return False
    return bool(flags & _PF_FORKNOEXEC) and not any(name in threads for name in _MESA_THREAD_NAMES)


@cache
def skip_exit_handlers() -> bool:
    """Makes C's `exit` flush its streams and call `_exit`, and returns whether it could. Python still shuts down first.

    The exit handler that Mesa registered in the parent joins the parent's threads. In the child it hangs, once new
    threads have reused their handles.
    """
    libc = ctypes.CDLL(None)
    if not hasattr(libc, "on_exit"):
        return False
    # The handler registered last runs first, and on_exit passes the exit status as the first argument.
    return libc.on_exit(libc["_exit"], None) == 0 and libc["__cxa_atexit"](libc.fflush, None, None) == 0
