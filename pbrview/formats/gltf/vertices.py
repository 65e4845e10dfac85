"""A primitive's attributes and morph targets as the arrays of a Mesh, with unusable normals and tangents mended."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pbrview.formats.gltf import limits, schema
from pbrview.formats.gltf.accessors import Accessors, frozen
from pbrview.formats.gltf.limits import Invalid
from pbrview.formats.gltf.source import Source
from pbrview.scene.mesh import Mesh, MorphTargets
from pbrview.scene.tangents import TangentSpace, vertex_normals, with_tangents

_UV_SETS = [f"TEXCOORD_{i}" for i in range(limits.UV_SETS)]
_MAX_JOINT_SETS = 16


def strongest_influences(joints: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Four or eight for each vertex, with weights that sum to 1. One with no weight follows its first joint."""
    weights = weights.clip(0, 1e30)
    if weights.shape[1] != 4:
        kept = limits.INFLUENCES if np.count_nonzero(weights, axis=1).max(initial=0) > 4 else 4
        order = np.argsort(-weights, axis=1, kind="stable")[:, :kept]
        padding = (0, 0), (0, kept - order.shape[1])
        joints, weights = (np.pad(np.take_along_axis(each, order, 1), padding) for each in (joints, weights))
    weights[~weights.any(axis=1), 0] = 1
    return joints, weights / weights.sum(axis=1, keepdims=True)


class Vertices:
    """Primitives that name the same accessors share their arrays."""

    def __init__(self, source: Source, accessors: Accessors) -> None:
        self.source, self._accessors = source, accessors
        self._read: dict[Any, dict[str, Any]] = {}
        self._unit: dict[int, tuple[np.ndarray, np.ndarray, np.ndarray | None]] = {}

    def read(self, primitive: schema.Primitive, where: str, shared: bool) -> dict[str, Any]:
        key = tuple(tuple(part.items()) for part in (primitive.attributes, *(primitive.targets or ())))
        if not shared:
            return self._fields(primitive, where)
        if key not in self._read:
            self._read[key] = self._fields(primitive, where)
        return self._read[key]

    def unit(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """Normals or tangents at unit length, and which of them have no direction, if any."""
        if id(vectors) not in self._unit:
            self._unit[id(vectors)] = vectors, *_unit(vectors)  # holding the array keeps its id its own
        return self._unit[id(vectors)][1:]

    def _fields(self, primitive: schema.Primitive, where: str) -> dict[str, Any]:
        attributes, at = primitive.attributes, f"{where}.attributes"
        positions = self._accessors.floats(attributes["POSITION"], f"{at}.POSITION", 3)
        count = len(positions)
        sets = max((i + 1 for i, name in enumerate(_UV_SETS) if name in attributes), default=0)
        uvs = [self._attribute(attributes, name, count, at, 2) for name in _UV_SETS[:sets]]
        colors = self._attribute(attributes, "COLOR_0", count, at, 3, 4)
        if colors is not None:
            self.source.spend(16 * count, at)
            if colors.shape[1] == 3:
                colors = np.column_stack([colors, np.ones(count, np.float32)])
            if count and colors.min() < 0:
                colors = np.maximum(colors, 0)
            colors = frozen(colors)
        normals = self._attribute(attributes, "NORMAL", count, at, 3)
        fields: dict[str, Any] = {
            "positions": positions,
            "normals": normals,
            "tangents": self._attribute(attributes, "TANGENT", count, at, 3, 4),
            "uvs": tuple(frozen(np.zeros((count, 2), np.float32)) if uv is None else uv for uv in uvs),
            "colors": colors,
        }
        if fields["tangents"] is not None and (normals is None or fields["tangents"].shape[1] == 3):
            fields["tangents"] = None
        if "JOINTS_0" in attributes and "WEIGHTS_0" in attributes:
            fields["joints"], fields["joint_weights"] = self._influences(attributes, count, at)
        if primitive.targets:
            fields["targets"] = self._targets(primitive.targets, fields, f"{where}.targets")
        return fields

    def _attribute(self, names: dict[str, int], name: str, count: int, where: str, *widths: int) -> np.ndarray | None:
        if name not in names:
            return None
        normalize = name.startswith(("COLOR", "WEIGHTS"))
        values = self._accessors.floats(names[name], f"{where}.{name}", *widths, normalize=normalize)
        return _first(values, count, f"{where}.{name}")

    def _influences(self, attributes: dict[str, int], count: int, where: str) -> tuple[np.ndarray, np.ndarray]:
        sets = [i for i in range(_MAX_JOINT_SETS) if f"JOINTS_{i}" in attributes and f"WEIGHTS_{i}" in attributes]
        self.source.spend(32 * count * len(sets), where)
        names = [(attributes[f"JOINTS_{i}"], f"{where}.JOINTS_{i}") for i in sets]
        joints = np.hstack([_first(self._accessors.integers(index, at, 4), count, at) for index, at in names])
        parts: list[Any] = [self._attribute(attributes, f"WEIGHTS_{i}", count, where, 4) for i in sets]
        joints[(weights := np.hstack(parts)) <= 0] = 0  # exporters leave any number there
        joints, weights = strongest_influences(joints, weights)
        if (highest := int(joints.max(initial=0))) >= limits.JOINTS:
            raise Invalid(where, f"joint {highest:,} is out of range")
        return frozen(joints.astype(np.uint16)), frozen(weights)

    def _targets(self, targets: Sequence[dict[str, int]], fields: dict[str, Any], where: str) -> MorphTargets:
        count = len(fields["positions"])

        def stack(name: str, base: np.ndarray | None, width: int, *widths: int) -> np.ndarray | None:
            if base is None or not any(name in target for target in targets):
                return None
            self.source.spend(len(targets) * count * width * 4, where)
            deltas = np.zeros((len(targets), count, width), np.float32)
            for i, target in enumerate(targets):
                if (delta := self._attribute(target, name, count, f"{where}[{i}]", width, *widths)) is not None:
                    deltas[i, :, : delta.shape[1]] = delta[:, :width]
            return frozen(deltas)

        uvs = {i: stack(_UV_SETS[i], uv, 2) for i, uv in enumerate(fields["uvs"])}
        return MorphTargets(
            len(targets),
            stack("POSITION", fields["positions"], 3),
            stack("NORMAL", fields["normals"], 3),
            stack("TANGENT", fields["tangents"], 3, 4),
            stack("COLOR_0", fields["colors"], 4, 3),
            {i: deltas for i, deltas in uvs.items() if deltas is not None},
        )


def _first(values: np.ndarray, count: int, where: str) -> np.ndarray:
    if len(values) < count:
        raise Invalid(where, f"has {len(values):,} elements for {count:,} positions")
    return values if len(values) == count else values[:count]


def _unit(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    xyz = vectors[:, :3]
    is_signed = vectors.shape[1] == 3 or (np.abs(vectors[:, 3]) == 1).all()
    # Eight-bit quantisation stays within this, and shaders normalise anyway.
    if is_signed and (np.abs(np.einsum("ij,ij->i", xyz, xyz) - 1) < 0.04).all():
        return vectors, None
    lengths = np.sqrt(np.einsum("ij,ij->i", xyz, xyz, dtype=np.float64))
    lost = lengths < 1e-20
    unit = np.where(vectors < 0, np.float32(-1), np.float32(1))
    unit[:, :3] = xyz / np.where(lost, 1, lengths)[:, None]
    return frozen(unit), lost if lost.any() else None


def repair_frames(mesh: Mesh, vertices: Vertices, where: str) -> None:
    """Gives a direction, from the faces around it, to each normal and tangent that has none."""
    if mesh.normals is None:
        return
    fields = mesh.__dict__
    normals, lost = vertices.unit(mesh.normals)
    if lost is not None and lost.all():
        fields.update(normals=None, tangents=None)
        if mesh.targets:
            fields["targets"] = replace(mesh.targets, normals=None, tangents=None)
        return
    if lost is not None and lost[mesh.faces].any():
        vertices.source.spend(12 * len(normals) + 4 * mesh.faces.size, where)
        triangles = mesh.faces[lost[mesh.faces].any(axis=1)] if mesh.faces.shape[1] == 3 else np.zeros((0, 3), int)
        normals = frozen(np.where(lost[:, None], vertex_normals(mesh.positions, triangles), normals))
    fields["normals"] = normals
    if mesh.tangents is not None:
        tangents, lost = vertices.unit(mesh.tangents)
        if lost is not None and lost[mesh.faces].any():
            vertices.source.spend(64 * len(normals) + 32 * mesh.faces.size, where)
            made = with_tangents(replace(mesh, targets=None), TangentSpace.of(mesh.material.normal_texture)).tangents
            assert made is not None
            tangents = frozen(np.where(lost[:, None], made[: len(lost)], tangents))
        fields["tangents"] = tangents
