"""Why a machine that has a GPU draws in software, and what the user can do about it."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

_ROOT = Path("/")


def software_notice(renderer: str, failures: Sequence[str]) -> str:
    """One line for a user who left the device to us and got software. `failures` are the errors of GPUs tried."""
    advice = gpu_advice()
    if failures:
        cause = f"the GPU cannot be used ({'; '.join(failures)})"
    else:
        cause = "the GPU cannot be used" if advice else "no GPU was found"
    return f"{cause}, so this is drawn in software by {renderer}{f'; {advice}' if advice else ''}"


def gpu_advice() -> str | None:
    """The likely remedy, where Linux shows a GPU that EGL does not draw with."""
    if sys.platform != "linux":
        return None
    if _find("dev/nvidiactl"):
        return _nvidia_advice()
    nodes = _find("dev/dri/renderD*")
    if nodes and not any(os.access(node, os.R_OK | os.W_OK) for node in nodes):
        return f"this user may not open {nodes[0]}: join the group that owns it, usually `render`"
    return None


def _nvidia_advice() -> str | None:
    # NVIDIA's container runtime mounts the OpenGL libraries only on request; by default it mounts CUDA alone.
    in_container = "NVIDIA_VISIBLE_DEVICES" in os.environ or _find(".dockerenv", "run/.containerenv")
    if in_container and not {"graphics", "all"} & set(os.environ.get("NVIDIA_DRIVER_CAPABILITIES", "").split(",")):
        return "start the container with `-e NVIDIA_DRIVER_CAPABILITIES=graphics`, or add `graphics` to its list"
    if not _find("usr/share/glvnd/egl_vendor.d/*nvidia*.json", "etc/glvnd/egl_vendor.d/*nvidia*.json"):
        return (
            "NVIDIA's EGL driver is not registered in /usr/share/glvnd/egl_vendor.d "
            "(Ubuntu: `apt install libnvidia-gl-VERSION`; Debian: `apt install libegl-nvidia0`)"
        )
    return None


def _find(*patterns: str) -> list[Path]:
    return sorted(path for pattern in patterns for path in _ROOT.glob(pattern))
