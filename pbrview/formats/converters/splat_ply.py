"""The PLY files that Gaussian splatting's trainers write. They hold values before activation.

Kerbl, Kopanas, Leimkühler and Drettakis 2023, "3D Gaussian Splatting for Real-Time Radiance Field Rendering".
"""

import math

import numpy as np

from pbrview.formats.converters.builder import Builder, Json
from pbrview.formats.converters.ply_elements import Element
from pbrview.formats.gltf import limits
from pbrview.formats.gltf.limits import Invalid
from pbrview.formats.gltf.splats import EXTENSION, HARMONICS, SRGB
from pbrview.scene.splats import MAX_SPLATS

_Y_DOWN_TO_Y_UP = [1.0, 0.0, 0.0, 0.0]  # a half turn about X: they are trained in COLMAP's axes


def is_splats(vertices: Element) -> bool:
    return "packed_position" in vertices.scalars or {"f_dc_0", "scale_0"} <= vertices.scalars.keys()


@np.errstate(over="ignore", invalid="ignore")
def add_splats(vertices: Element, builder: Builder) -> None:
    if "packed_position" in vertices.scalars:
        raise Invalid("", "holds compressed splats, which are not supported; export them as an uncompressed PLY")
    limits.check("", count := len(vertices.scalars["scale_0"]), MAX_SPLATS, "splats")

    def columns(*names: str) -> np.ndarray:
        if missing := [name for name in names if name not in vertices.scalars]:
            raise Invalid("", f"holds splats with no {', '.join(missing)}")
        return np.stack([vertices.scalars[name] for name in names], axis=1, dtype=np.float32)

    scales = np.zeros((count, 3), np.float32)  # 2D Gaussians have no third
    names = ["scale_0", "scale_1", *{"scale_2"} & vertices.scalars.keys()]
    scales[:, : len(names)] = np.exp(columns(*names))
    rotations, positions = columns("rot_1", "rot_2", "rot_3", "rot_0"), columns("x", "y", "z")
    lengths = np.sqrt(np.einsum("ij,ij->i", rotations, rotations))[:, None]
    rotations = np.where(lengths > 0, rotations / lengths, np.array([0, 0, 0, 1], np.float32))
    opacities, colors = 1 / (1 + np.exp(-columns("opacity"))), columns("f_dc_0", "f_dc_1", "f_dc_2")
    is_sound = np.isfinite(
        sum(part @ np.ones(part.shape[1]) for part in (positions, scales, lengths, opacities, colors))
    )
    if not is_sound.any():
        raise Invalid("", "has no splat whose values are all finite")
    if broken := count - np.count_nonzero(is_sound):
        builder.warn(f"{broken:,} splats have values that are not finite, and are left out")

    def add(array: np.ndarray, bounded: bool = False) -> int:
        return builder.add_accessor(array[is_sound] if broken else array, bounded=bounded)

    own = {"ROTATION": add(rotations), "SCALE": add(scales), "OPACITY": add(opacities), HARMONICS[0]: add(colors)}
    # All of red's higher coefficients come first, then green's, then blue's.
    stored = sum(name.startswith("f_rest_") for name in vertices.scalars) // 3
    for i, name in enumerate(HARMONICS[1 : math.isqrt(stored + 1) ** 2]):
        own[name] = add(np.nan_to_num(columns(*(f"f_rest_{i + stored * channel}" for channel in range(3))), copy=False))
    attributes = {f"{EXTENSION}:{name}": index for name, index in own.items()}
    primitive: Json = {"attributes": {"POSITION": add(positions, bounded=True), **attributes}, "mode": 0}
    builder.extend(primitive, EXTENSION, {"kernel": "ellipse", "colorSpace": SRGB})
    mesh = builder.append("meshes", {"name": builder.path.stem, "primitives": [primitive]})
    builder.add_node(builder.path.stem, mesh=mesh, rotation=_Y_DOWN_TO_Y_UP)
