"""Cameras as files: `transforms.json` (NeRF, Instant NGP, Nerfstudio), and one camera in OpenCV's terms."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pbrview import checks
from pbrview.cli.naming import MAX_FRAMES
from pbrview.errors import FileError, UsageError
from pbrview.formats.files import read_json
from pbrview.scene.camera import Camera
from pbrview.scene.transforms import Z_UP_TO_Y_UP
from pbrview.settings import RenderSettings

VERSION = 1
MAX_BYTES = 256 << 20

# By camera model, in OpenCV's order.
_TERMS = {"OPENCV": "k1 k2 p1 p2 k3", "FULL_OPENCV": "k1 k2 p1 p2 k3 k4 k5 k6", "OPENCV_FISHEYE": "k1 k2 k3 k4"}
_ORTHOGRAPHIC = ("ORTHOPHOTO", "ORTHOGRAPHIC")
_CAMERA_MODELS = (*_TERMS, "PINHOLE", "SIMPLE_PINHOLE", "SIMPLE_RADIAL", "RADIAL", *_ORTHOGRAPHIC)
_CLIP_KEYS = {"near": "clip_near", "far": "clip_far"}  # NeRF's own `near` and `far` bound its ray samples
_THIN_LENS_KEYS = {"aperture": "aperture_diameter", "focus": "focus_distance"}

Size = tuple[int, int]


@dataclass(frozen=True)
class Waypoint:
    """One picture of a camera path. `time` is in seconds of the animation; None keeps the view's pose."""

    camera: Camera
    size: Size
    time: float | None = None
    spin: np.ndarray | None = None  # from where the model stands at rest to where it is in this picture


def with_intrinsics(camera: Camera, intrinsics: Sequence[float], size: Size) -> Camera:
    """The same pose with OpenCV's fx, fy, cx and cy."""
    fx, fy, cx, cy = intrinsics
    _, extrinsics = Camera(camera.pose).to_opencv(size)
    calibrated = Camera.from_opencv(np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]]), extrinsics, size)
    return replace(calibrated, near=camera.near, far=camera.far, aperture=camera.aperture, focus=camera.focus)


def opencv_document(waypoint: Waypoint) -> dict[str, Any]:
    intrinsics, extrinsics = waypoint.camera.to_opencv(waypoint.size)
    matrices = {"intrinsics": intrinsics.tolist(), "extrinsics": extrinsics.tolist()}
    return {
        "version": VERSION,
        "width": waypoint.size[0],
        "height": waypoint.size[1],
        **matrices,
        **(
            {"distortion": camera.distortion, "fisheye": camera.fisheye}
            if (camera := waypoint.camera).distortion
            else {}
        ),
        **_optics(waypoint.camera),
        **_spin(waypoint),
    }


def transforms_document(
    waypoints: Sequence[Waypoint], files: Sequence[Mapping[str, Path]], folder: Path
) -> dict[str, Any]:
    """`files` has each waypoint's pictures by key. The lens is given once if every waypoint has the same."""
    lenses = [_lens(waypoint) | _optics(waypoint.camera) for waypoint in waypoints]
    shared = lenses[0] if all(lens == lenses[0] for lens in lenses) else {}
    frames = [
        {
            **{key: Path(os.path.relpath(path, folder)).as_posix() for key, path in paths.items()},
            **({} if shared else lens),
            **({} if waypoint.time is None else {"animation_time": waypoint.time}),
            **_spin(waypoint),
            "transform_matrix": waypoint.camera.pose.tolist(),
        }
        for waypoint, lens, paths in zip(waypoints, lenses, files, strict=True)
    ]
    return {"pbrview_version": VERSION, **shared, "frames": frames}


def trained_volume(box: np.ndarray) -> dict[str, Any]:
    """Instant-NGP trains the unit cube, after `scale` x + `offset`. It is given the box, with a little room."""
    scale = 0.9 / (float(np.ptp(box, axis=0).max()) or 1.0)
    return {"scale": scale, "offset": (0.5 - scale * box.mean(axis=0)).tolist(), "aabb_scale": 1}


def _optics(camera: Camera) -> dict[str, float]:
    keys = _CLIP_KEYS | (_THIN_LENS_KEYS if camera.aperture else {})
    return {key: value for name, key in keys.items() if (value := getattr(camera, name)) is not None}


def _spin(waypoint: Waypoint) -> dict[str, Any]:
    return {} if waypoint.spin is None else {"spin_matrix": waypoint.spin.tolist()}


def _lens(waypoint: Waypoint) -> dict[str, Any]:
    width, height = waypoint.size
    if (ortho_height := waypoint.camera._fitted(waypoint.size).ortho_height) is not None:
        focal = dict.fromkeys(("fl_x", "fl_y"), height / ortho_height)  # pixels for each unit
        return {
            "camera_model": "ORTHOPHOTO",
            "ortho_height": ortho_height,
            **focal,
            "cx": width / 2,
            "cy": height / 2,
            "w": width,
            "h": height,
        }
    terms, is_fisheye = waypoint.camera.distortion or (), waypoint.camera.fisheye
    model = "OPENCV_FISHEYE" if is_fisheye else "FULL_OPENCV" if len(terms) > 5 else "OPENCV"
    (fx, _, cx), (_, fy, cy), _ = waypoint.camera.to_opencv(waypoint.size)[0].tolist()
    return {
        "camera_model": model,
        **dict(zip(_TERMS[model].split(), terms, strict=False)),
        **({"is_fisheye": True} if is_fisheye else {}),  # as Instant-NGP says it
        "camera_angle_x": 2 * math.atan(width / (2 * fx)),
        "camera_angle_y": 2 * math.atan(height / (2 * fy)),
        "fl_x": fx,
        "fl_y": fy,
        "cx": cx + 0.5,  # this form measures from the corner of the first pixel, OpenCV from its centre
        "cy": cy + 0.5,
        "w": width,
        "h": height,
    }


def read_cameras(path: Path, size: Size, *, resize: bool, z_up: bool = False) -> tuple[list[Waypoint], list[str]]:
    """The waypoints of either kind of file, and warnings. Each has the file's size if it gives one, unless `resize`.

    With `z_up`, the file's world has +Z up, as Blender's does, and its cameras are turned into glTF's.
    """
    document = read_json(path, MAX_BYTES)
    if not isinstance(document, dict) or not ("frames" in document or "extrinsics" in document):
        raise FileError(path, "is not a camera file: it has neither `frames` nor `extrinsics`")
    if document.get("pbrview_version" if "frames" in document else "version", VERSION) != VERSION:
        raise FileError(path, f"is not of version {VERSION}; a newer pbrview may read it")
    frames = document.get("frames", [{}])
    if not (isinstance(frames, list) and 0 < len(frames) <= MAX_FRAMES and all(isinstance(f, dict) for f in frames)):
        raise FileError(path, f"`frames` must be a list of 1 to {MAX_FRAMES:,} objects")
    waypoints, distorted = [], False
    for index, frame in enumerate(frames):
        entry = {key: value for key, value in (document | frame).items() if value is not None}
        try:
            waypoints.append(_waypoint(entry, size, resize, z_up))
        except UsageError as error:
            raise FileError(path, f"frames[{index}]: {error}" if "frames" in document else str(error)) from None
        distorted |= bool(entry.get("k4")) and _model(entry) == "OPENCV"
    return waypoints, [
        f"{path}: k4 is ignored, since the camera_model is not FULL_OPENCV or OPENCV_FISHEYE"
    ] * distorted


def _waypoint(entry: Mapping[str, Any], size: Size, resize: bool, z_up: bool) -> Waypoint:
    own = _size(entry) or size
    time = checks.number("animation_time", entry["animation_time"]) if "animation_time" in entry else None
    if "frames" not in entry:
        camera = Camera.from_opencv(entry.get("intrinsics", ()), entry.get("extrinsics", ()), own)
        camera = replace(camera, distortion=entry.get("distortion"), fisheye=entry.get("fisheye", False))
    elif (model := _model(entry)) in _ORTHOGRAPHIC:
        height = entry.get("ortho_height", (focal := _focal(entry, "y", own[1])) and own[1] / focal)
        camera = Camera(_pose(entry), ortho_height=checks.number("ortho_height", height))
    else:
        fx, fy = _focal(entry, "x", own[0]), _focal(entry, "y", own[1])
        if not (either := fx or fy):
            raise UsageError("there is no focal length: neither fl_x nor camera_angle_x")
        cx, cy = (checks.number(key, entry.get(key, side / 2)) for key, side in zip(("cx", "cy"), own, strict=True))
        camera = with_intrinsics(Camera(_pose(entry)), (fx or either, fy or either, cx - 0.5, cy - 0.5), own)
        terms = tuple(checks.number(key, entry.get(key, 0)) for key in _TERMS[model].split())
        camera = replace(camera, distortion=terms, fisheye=model == "OPENCV_FISHEYE")
    keys = _CLIP_KEYS | (_THIN_LENS_KEYS if _THIN_LENS_KEYS["aperture"] in entry else {})
    optics: dict[str, Any] = {name: checks.number(key, entry[key]) for name, key in keys.items() if key in entry}
    upright = Z_UP_TO_Y_UP if z_up else np.eye(4)
    spin = upright @ _pose(entry, "spin_matrix") @ upright.T if "spin_matrix" in entry else None
    return Waypoint(replace(camera, pose=upright @ camera.pose, **optics), size if resize else own, time, spin)


def _model(entry: Mapping[str, Any]) -> str:
    """One of _TERMS or _ORTHOGRAPHIC."""
    model = checks.choice("camera_model", entry.get("camera_model", "OPENCV"), _CAMERA_MODELS)
    return "OPENCV_FISHEYE" if entry.get("is_fisheye") else model if model in (*_TERMS, *_ORTHOGRAPHIC) else "OPENCV"


def _size(entry: Mapping[str, Any]) -> Size | None:
    for keys in (("w", "h"), ("width", "height")):
        if all(key in entry for key in keys):
            width, height = (round(checks.number(key, entry[key])) for key in keys)
            return RenderSettings(size=(width, height)).size
    return None


def _focal(entry: Mapping[str, Any], axis: str, side: int) -> float | None:
    """In pixels."""
    if (key := f"fl_{axis}") in entry:
        return checks.number(key, entry[key], 1e-6, 1e12)
    if (key := f"camera_angle_{axis}") in entry:
        return side / (2 * math.tan(checks.number(key, entry[key], 1e-6, 3.14) / 2))
    return None


def _pose(entry: Mapping[str, Any], key: str = "transform_matrix") -> np.ndarray:
    rows = entry.get(key)
    if not isinstance(rows, list) or len(rows) not in (3, 4):
        raise UsageError(f"{key} must have 3 or 4 rows")
    return np.array([*(checks.vector(f"{key}'s rows", row, 4, -1e30, 1e30) for row in rows[:3]), (0, 0, 0, 1)])
