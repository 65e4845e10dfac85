"""Geometry with one material: what glTF calls a primitive."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar

import numpy as np

from pbrview.errors import UsageError
from pbrview.scene.material import Material
from pbrview.scene.splats import Splats
from pbrview.scene.tracking import Tracked, frozen_array

_FLOAT_WIDTHS = {"positions": 3, "normals": 3, "tangents": 4}


@dataclass(frozen=True, eq=False)
class MorphTargets:
    """Displacements, each float32 and targets x vertices x components."""

    count: int
    positions: np.ndarray | None = None  # 3 components
    normals: np.ndarray | None = None  # 3
    tangents: np.ndarray | None = None  # 3
    colors: np.ndarray | None = None  # 4
    uvs: Mapping[int, np.ndarray] = field(default_factory=dict)  # 2, by UV set


@dataclass(eq=False, repr=False)
class Mesh(Tracked):
    """Vertices, and `faces` that index them: n x 3 for triangles, n x 2 for lines, n x 1 for points.

    The arrays are read-only: assign a new one to change it. Without faces, every three vertices are a triangle.
    Without normals, triangles are flat, and lines and points unlit. Tangents are made when a material needs them.
    """

    positions: np.ndarray
    faces: np.ndarray = None  # type: ignore[assignment]
    _: KW_ONLY
    normals: np.ndarray | None = None
    tangents: np.ndarray | None = None
    uvs: tuple[np.ndarray, ...] = ()  # one n x 2 array, or one for each set; v points down, as in glTF
    colors: np.ndarray | None = None  # linear RGB or RGBA floats, or sRGB uint8
    material: Material = field(default_factory=lambda: Material(metallic=0.0, roughness=0.5))
    name: str = ""
    joints: np.ndarray | None = None  # n x 4 or n x 8 indices into the skin's joints
    joint_weights: np.ndarray | None = None  # the same shape; each row sums to 1
    targets: MorphTargets | None = None
    variants: Mapping[str | None, Material] = field(default_factory=dict)  # by variant; None is the default

    _splats: ClassVar[Splats | None] = None  # a loader sets it on a mesh whose points are the centres of Gaussians

    def __post_init__(self) -> None:
        self._check_lengths()

    def __repr__(self) -> str:
        return f"<Mesh {self.name!r}: {len(self.positions)} vertices, {len(self.faces)} faces>"

    def _checked(self, name: str, value: Any) -> Any:
        if name == "faces":
            return self._checked_faces(value)
        if name == "material" and not isinstance(value, Material):
            raise UsageError(f"material must be a Material, not {value!r}")
        if name == "uvs":
            value = () if value is None else value
            sets = [value] if len(value) and np.ndim(value[0]) < 2 else value
            return tuple(frozen_array(name, uv, np.float32, None, 2) for uv in sets)
        if value is None and name != "positions":
            return None
        if name in _FLOAT_WIDTHS:
            return frozen_array(name, value, np.float32, None, _FLOAT_WIDTHS[name])
        if name == "colors":
            return _linear_rgba(np.asarray(value))
        if name in ("joints", "joint_weights"):
            width = 8 if np.shape(value)[-1] == 8 else 4
            return frozen_array(name, value, np.uint16 if name == "joints" else np.float32, None, width)
        return value

    def _checked_faces(self, value: Any) -> np.ndarray:
        if value is None:
            value = np.arange(len(self.positions) // 3 * 3, dtype=np.uint32)
        faces = np.asarray(value)
        if faces.ndim == 1 and len(faces) % 3 == 0:
            faces = faces.reshape(-1, 3)
        if faces.ndim != 2 or faces.shape[1] not in (1, 2, 3):
            raise UsageError(f"faces must be n x 3, n x 2 or n x 1, not {faces.shape}")
        if faces.size and (faces.dtype.kind not in "iu" or faces.min() < 0 or faces.max() > 0xFFFFFFFE):
            raise UsageError("faces must be whole numbers from 0")
        return frozen_array("faces", faces, np.uint32, None, None)

    def _check_lengths(self) -> None:
        """Arrays may be replaced one at a time, so this runs again before each upload."""
        count = len(self.positions)
        arrays = {name: getattr(self, name) for name in ("normals", "tangents", "colors", "joints", "joint_weights")}
        for name, array in [*arrays.items(), *(("uvs", uv) for uv in self.uvs)]:
            if array is not None and len(array) != count:
                raise UsageError(f"mesh {self.name!r} has {count} positions but {len(array)} {name}")
        if np.shape(self.joints) != np.shape(self.joint_weights):  # type: ignore[arg-type]
            raise UsageError(f"mesh {self.name!r} needs joints and joint_weights of one shape")
        if targets := self.targets:
            for delta in (targets.positions, targets.normals, targets.tangents, targets.colors, *targets.uvs.values()):
                if delta is not None and delta.shape[:2] != (targets.count, count):
                    raise UsageError(f"mesh {self.name!r} has {count} positions but morph targets of {delta.shape}")
        if self.faces.size and (highest := int(self.faces.max())) >= count:
            raise UsageError(f"mesh {self.name!r} has {count} positions but a face uses index {highest}")


def _linear_rgba(colors: np.ndarray) -> np.ndarray:
    if colors.dtype == np.uint8 and colors.ndim == 2:
        colors = colors / 255
        rgb = colors[:, :3]
        colors[:, :3] = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    if colors.ndim == 2 and colors.shape[1] == 3:
        colors = np.column_stack([colors, np.ones(len(colors), np.float32)])
    return frozen_array("colors", colors, np.float32, None, 4)
