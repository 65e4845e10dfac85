"""From a polygon mesh to glTF's primitives: points, lines or triangles, with one index for all of a vertex's data."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pbrview.formats.converters.normals import area_vectors, crease_normals, unit_vectors
from pbrview.formats.converters.polygons import Attribute, PolygonMesh, triangulate
from pbrview.formats.converters.topology import unique_rows
from pbrview.formats.gltf import limits
from pbrview.formats.gltf.limits import Invalid

_FILLERS = {"NORMAL": (0, 1, 0), "COLOR_0": 1}  # for the vertices that lack what the others have


class Primitive(NamedTuple):
    part: int
    material: int
    attributes: dict[str, np.ndarray]  # float32, by glTF's names
    faces: np.ndarray  # n x 1, 2 or 3


def split_into_primitives(mesh: PolygonMesh, warn: Callable[[str], None]) -> Iterator[Primitive]:
    """One for each part, material and kind of face. Faces keep their order."""
    _check_indices(mesh)
    attributes = _attributes(mesh)
    positions = attributes["POSITION"].values
    starts = np.cumsum(mesh.sizes) - mesh.sizes
    kinds = np.minimum(mesh.sizes, 3)
    if not (is_finite := np.isfinite(positions).all(axis=1)).all():
        lost = np.searchsorted(starts, np.flatnonzero(~is_finite[mesh.corners]), "right") - 1
        if kinds[lost].max(initial=0) > 1:  # in a point cloud, NaN is how a scanner says that it saw nothing
            warn("some positions are not finite; their faces are left out")
        kinds[lost] = 0
    for width in 3, 2, 1:
        if not len(faces := np.flatnonzero(kinds == width)):
            continue
        if width == 3:
            corners = triangulate(positions, mesh.corners, starts[faces], mesh.sizes[faces])
            faces = faces.repeat(mesh.sizes[faces] - 2)
        else:
            corners = starts[faces, None] + np.arange(width)
        taken = {name: Attribute(values, indices[corners]) for name, (values, indices) in attributes.items()}
        if width == 3:
            _complete_normals(taken, _of_faces(mesh.smoothing_groups, faces, 0))
        yield from _indexed(taken, _of_faces(mesh.part_indices, faces, 0), _of_faces(mesh.material_indices, faces, -1))


def _check_indices(mesh: PolygonMesh) -> None:
    count = len(mesh.positions)
    limits.check("", count, limits.ELEMENTS, "vertices")
    limits.check("", len(mesh.corners), limits.ELEMENTS, "corners of faces")
    if len(wrong := mesh.corners[(mesh.corners < 0) | (mesh.corners >= count)]):
        raise Invalid("", f"has a face with the vertex index {wrong[0]:,}, but {count:,} vertices")


def _of_faces(values: np.ndarray | None, faces: np.ndarray, default: int) -> np.ndarray:
    return np.full(len(faces), default) if values is None else values[faces]


def _attributes(mesh: PolygonMesh) -> dict[str, Attribute]:
    found = {"POSITION": Attribute(mesh.positions.astype(np.float32), mesh.corners)}
    if mesh.normals and len(mesh.normals.values):
        normals = unit_vectors(mesh.normals.values)
        indices, has_direction = mesh.normals.indices, np.abs(normals).sum(axis=1) > 0
        found["NORMAL"] = Attribute(normals, np.where(has_direction[indices], indices, -1))
    if mesh.uvs and len(mesh.uvs.values):
        uvs = np.nan_to_num(mesh.uvs.values.astype(np.float32), posinf=0, neginf=0)
        uvs[:, 1] = 1 - uvs[:, 1]
        found["TEXCOORD_0"] = Attribute(uvs, mesh.uvs.indices)
    if mesh.colors and len(mesh.colors.values):
        found["COLOR_0"] = mesh.colors
    return found


def _complete_normals(attributes: dict[str, Attribute], groups: np.ndarray) -> None:
    """Makes normals for the triangles that lack any, and winds every triangle to agree with its own."""
    positions, triangles = attributes["POSITION"]
    normals, indices = attributes.get("NORMAL") or (np.zeros((0, 3), np.float32), np.full_like(triangles, -1))
    is_given = (indices >= 0).all(axis=1)
    is_reversed = np.zeros(len(triangles), bool)
    areas = area_vectors(positions[triangles[is_given]])
    is_reversed[is_given] = np.einsum("ti,tci->t", areas, normals[indices[is_given]]) < 0
    if not is_given.all():
        made, is_reversed[~is_given] = crease_normals(positions, triangles[~is_given], groups[~is_given])
        indices[~is_given] = made.indices + len(normals)
        normals = np.concatenate([normals, made.values])
    attributes["NORMAL"] = Attribute(normals, indices)
    for _, corners in attributes.values():
        corners[is_reversed] = corners[is_reversed][:, [0, 2, 1]]


def _indexed(attributes: dict[str, Attribute], parts: np.ndarray, materials: np.ndarray) -> Iterator[Primitive]:
    keys = parts.astype(np.int64) << 32 | (materials + 1)
    order = np.argsort(keys, kind="stable")
    keys, width = keys[order], attributes["POSITION"].indices.shape[1]
    bounds = [0, *(np.flatnonzero(np.diff(keys)) + 1).tolist(), len(keys)]
    limits.check("", len(bounds) - 1, limits.NODES, "parts")
    columns = {name: indices[order].ravel() for name, (_, indices) in attributes.items()}
    if width == 1:
        firsts = numbers = np.arange(len(keys))
    else:  # with the key in each row, a primitive's vertices are consecutive
        firsts, numbers = unique_rows([keys.repeat(width), *columns.values()])
    for start, stop in pairwise(bounds):
        faces = numbers[start * width : stop * width].reshape(-1, width)
        corners = firsts[faces[0, 0] : faces.max() + 1]
        arrays = {}
        for name, (values, _) in attributes.items():
            if (is_known := (indices := columns[name][corners]) >= 0).any():
                arrays[name] = values[indices]
                arrays[name][~is_known] = _FILLERS.get(name, 0)
        yield Primitive(int(parts[order[start]]), int(materials[order[start]]), arrays, faces - faces[0, 0])
