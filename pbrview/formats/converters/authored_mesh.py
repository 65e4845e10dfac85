"""A mesh from a modelling program, whose winding can be trusted: with several UV sets, a skin and morph targets."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pbrview.formats.converters.builder import MODES, Builder, Json
from pbrview.formats.converters.normals import crease_normals
from pbrview.formats.converters.polygons import Attribute, triangulate
from pbrview.formats.converters.topology import unique_rows
from pbrview.formats.gltf import limits
from pbrview.formats.gltf.limits import Invalid
from pbrview.formats.gltf.vertices import strongest_influences


class Target(NamedTuple):
    name: str
    points: np.ndarray  # the indices of the positions that it moves
    offsets: np.ndarray


@dataclass(kw_only=True)
class AuthoredMesh:
    """A face of one corner is a point, and one of two is a line."""

    name: str
    positions: np.ndarray
    sizes: np.ndarray  # each face's number of corners
    corners: np.ndarray  # indices of positions, face after face
    attributes: dict[str, Attribute] = field(default_factory=dict)  # by glTF's names; v points up
    slots: np.ndarray | None = None  # for each face, an index into the materials; -1 leaves it out
    is_flat: bool = False  # where it has no normals
    is_clockwise: bool = False
    influences: tuple[np.ndarray, np.ndarray] | None = None  # joints and weights, each positions x any number
    targets: Sequence[Target] = ()


def add_geometry(mesh: AuthoredMesh, builder: Builder) -> list[tuple[int, Json]]:
    """Primitives with no material yet, each with its slot."""
    count, corners = len(mesh.positions), mesh.corners
    limits.check("", max(count, len(corners)), limits.ELEMENTS, f"vertices in {mesh.name[:80]}")
    limits.check("", 12 * count * len(mesh.targets), limits.DECODED_BYTES, f"bytes of blend shapes in {mesh.name[:80]}")
    if not len(corners):
        return []
    if (
        mesh.sizes.min(initial=0) < 0
        or mesh.sizes.sum() != len(corners)
        or not 0 <= corners.min() <= corners.max() < count
    ):
        raise Invalid("", f"has faces in {mesh.name[:80]} that do not match its {count:,} vertices")
    positions = mesh.positions.astype(np.float32)
    slots = np.zeros(len(mesh.sizes), np.intp) if mesh.slots is None else mesh.slots
    starts, kinds = np.cumsum(mesh.sizes) - mesh.sizes, np.where(slots < 0, 0, np.minimum(mesh.sizes, 3))
    if not (is_finite := np.isfinite(positions)).all():
        builder.warn(f"some positions of {mesh.name} are not finite; their faces are left out")
        kinds[np.repeat(np.arange(len(kinds)), mesh.sizes)[~np.take(is_finite.all(axis=1), corners)]] = 0
        positions[~is_finite] = 0
    primitives = []
    for width in 3, 2, 1:
        if not len(faces := np.flatnonzero(kinds == width)):
            continue
        if width == 3:
            chosen, owners = (
                triangulate(positions, corners, starts[faces], mesh.sizes[faces]),
                faces.repeat(mesh.sizes[faces] - 2),
            )
        else:
            chosen, owners = starts[faces, None] + np.arange(width), faces
        taken = _at_corners(mesh, positions, chosen[:, ::-1] if mesh.is_clockwise else chosen)
        order = np.argsort(keys := slots[owners], kind="stable")
        bounds = [0, *(np.flatnonzero(np.diff(keys[order])) + 1).tolist(), len(keys)]
        for start, stop in pairwise(bounds):
            rows = order[start:stop] if len(bounds) > 2 else slice(None)
            part = {name: Attribute(values, indices[rows].ravel()) for name, (values, indices) in taken.items()}
            primitives.append((int(keys[order[start]]), _primitive(mesh, part, builder) | {"mode": MODES[width]}))
    return primitives


def add_mesh(mesh: AuthoredMesh, primitives: list[Json], builder: Builder) -> int | None:
    names = {"extras": {"targetNames": [target.name for target in mesh.targets]}} if mesh.targets else {}
    return builder.append("meshes", {"name": mesh.name, "primitives": primitives, **names}) if primitives else None


def _at_corners(mesh: AuthoredMesh, positions: np.ndarray, chosen: np.ndarray) -> dict[str, Attribute]:
    points = mesh.corners[chosen]
    taken = {"POSITION": Attribute(positions, points)}
    for name, (values, indices) in mesh.attributes.items():
        values = np.nan_to_num(values.astype(np.float32), copy=False, posinf=0, neginf=0)
        if name.startswith("TEXCOORD"):
            values[:, 1] = 1 - values[:, 1]
        if indices is not mesh.corners and 2 * len(values) > len(indices):  # written out for each corner
            firsts, numbers = unique_rows(list(values.view(np.uint32).T))
            values, indices = values[firsts], numbers[indices]
        taken[name] = Attribute(values, points if indices is mesh.corners else indices[chosen])
    if chosen.shape[1] < 3:
        taken.pop("NORMAL", None)
    elif "NORMAL" not in taken and not mesh.is_flat:
        normals, is_reversed = crease_normals(positions, points, np.zeros(len(points), np.intp))
        normals.values[np.unique(normals.indices[is_reversed])] *= -1  # the file's winding stands
        taken["NORMAL"] = normals
    return taken


def _primitive(mesh: AuthoredMesh, attributes: dict[str, Attribute], builder: Builder) -> Json:
    points = attributes["POSITION"].indices
    others = [indices for _, indices in attributes.values() if not np.array_equal(indices, points)]
    if others or 2 * len(points) < len(mesh.positions):
        firsts, numbers = unique_rows([points, *others])
    else:  # each position is one vertex, which needs no sort
        corner_of = np.full(len(mesh.positions), -1)
        corner_of[points] = np.arange(len(points))
        firsts, numbers = corner_of[corner_of >= 0], (np.cumsum(corner_of >= 0) - 1)[points]
    arrays, used = {name: values[indices[firsts]] for name, (values, indices) in attributes.items()}, points[firsts]
    if mesh.influences:
        arrays |= _strongest(*(each[used] for each in mesh.influences))
    primitive: Json = {
        "attributes": {name: builder.add_accessor(array, bounded=name == "POSITION") for name, array in arrays.items()},
        "indices": builder.add_accessor(numbers.astype(np.uint32)),
    }
    for target in mesh.targets:
        offsets, is_known = np.zeros((len(mesh.positions), 3), np.float32), target.points < len(mesh.positions)
        offsets[target.points[is_known]] = np.nan_to_num(target.offsets[is_known])
        moved = {"POSITION": builder.add_accessor(offsets[used], bounded=True)}
        if "NORMAL" in arrays:
            turns = _normal_offsets(arrays["POSITION"], offsets[used], numbers.reshape(-1, 3), used)
            moved["NORMAL"] = builder.add_accessor(turns)
        primitive.setdefault("targets", []).append(moved)
    return primitive


def _strongest(joints: np.ndarray, weights: np.ndarray) -> dict[str, np.ndarray]:
    joints, weights = strongest_influences(joints, weights)
    weights = weights.astype(np.float32)
    sets = {"JOINTS": np.where(weights > 0, joints, 0).astype(np.uint16), "WEIGHTS": weights}
    return {f"{name}_{i // 4}": each[:, i : i + 4] for name, each in sets.items() for i in range(0, each.shape[1], 4)}


def _normal_offsets(
    positions: np.ndarray, offsets: np.ndarray, triangles: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """How the smooth normal of each point changes. Files seldom store that, or store zeros."""
    touched = np.zeros(points.max() + 1, bool)
    touched[points[triangles[np.take(offsets.any(axis=1), triangles).any(axis=1)]]] = True
    near = triangles[touched[points][triangles].any(axis=1)]

    def smooth(places: np.ndarray) -> np.ndarray:
        a, b, c = places[near.T]
        areas = np.cross(b - a, c - a).repeat(3, axis=0)
        sums = np.column_stack([np.bincount(points[near].ravel(), axis, len(touched)) for axis in areas.T])
        return sums / np.maximum(np.linalg.norm(sums, axis=1, keepdims=True), 1e-30)

    return (smooth(positions + offsets) - smooth(positions))[points].astype(np.float32)
