"""Conversions of environments and pictures. They import what they need late, to keep it out of the timings."""

from pathlib import Path

import numpy as np

from benchmarks.peers.job import Job
from benchmarks.views import Vector


def read_environment(job: Job) -> np.ndarray:
    """Linear RGB with the intensity applied; u = 0.5 + atan2(z, x) / 2pi, top row +Y."""
    return np.load(job.prepared / "source.npy")


def spread_highlights(equirect: np.ndarray, ceiling: float = 8, degrees: float = 4) -> np.ndarray:
    """Blur what exceeds `ceiling`, keeping its energy, for peers whose filtering loses a small sun."""
    from scipy.ndimage import gaussian_filter

    height = len(equirect)
    area = np.sin((np.arange(height, dtype="f4") + 0.5) / height * np.pi)[:, None, None]
    base, sigma = np.minimum(equirect, ceiling), degrees / 180 * height
    return base + gaussian_filter((equirect - base) * area, sigma, mode=("reflect", "wrap"), axes=(0, 1)) / area


def write_hdr(path: Path, rgb: np.ndarray) -> None:
    import cv2

    cv2.imwrite(str(path), np.ascontiguousarray(rgb[..., ::-1], np.float32))


def cube_faces(equirect: np.ndarray, side: int, axes: tuple[Vector, Vector, Vector]) -> np.ndarray:
    """Faces +X, -X, +Y, -Y, +Z, -Z in OpenGL's layout; `axes` takes cube directions to world ones."""
    import cv2

    s, t = np.meshgrid(*[(np.arange(2 * side) + 0.5) / side - 1] * 2)
    one = np.ones_like(s)
    height, width = equirect.shape[:2]
    faces = []
    for face in ((one, -t, -s), (-one, -t, s), (s, one, t), (s, -one, -t), (s, -t, one), (-s, -t, -one)):
        x, y, z = np.tensordot(axes, face, 1)
        u = (0.5 + np.arctan2(z, x) / (2 * np.pi)) * width - 0.5
        v = np.clip(np.arctan2(np.hypot(x, z), y) / np.pi * height - 0.5, 0, height - 1)
        fine = cv2.remap(equirect, u.astype("f4"), v.astype("f4"), cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)
        faces.append(cv2.resize(fine, (side, side), interpolation=cv2.INTER_AREA))
    return np.stack(faces)


def encode_srgb(linear: np.ndarray) -> np.ndarray:
    from pbrview.formats.pixels import linear_to_srgb

    return linear_to_srgb(linear)


def to_bytes(linear: np.ndarray) -> np.ndarray:
    """8-bit sRGB."""
    return np.rint(encode_srgb(np.clip(linear, 0, 1)) * 255).astype(np.uint8)


def gamma_to_srgb(image: np.ndarray, gamma: float) -> np.ndarray:
    return to_bytes((image / 255) ** gamma)
