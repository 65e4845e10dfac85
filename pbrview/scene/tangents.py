"""Normals and tangents for meshes that lack them."""

from dataclasses import replace

import numpy as np

from pbrview.scene.mesh import Mesh, MorphTargets
from pbrview.scene.transforms import normalized

_BLOCK = 1 << 14  # triangles at a time, so that temporary arrays stay in the processor's cache
_PER_VERTEX = ("positions", "normals", "tangents", "colors", "joints", "joint_weights")


def take_vertices(mesh: Mesh, indices: np.ndarray, faces: np.ndarray) -> Mesh:
    """A mesh of the vertices at `indices`, with their skin and morph data. `faces` index the new vertices."""

    def take(array: np.ndarray | None, axis: int = 0) -> np.ndarray | None:
        return None if array is None else _frozen(array.take(indices, axis))

    changes: dict = {name: take(getattr(mesh, name)) for name in _PER_VERTEX}
    if targets := mesh.targets:
        positions, normals, tangents, colors = (
            take(delta, 1) for delta in (targets.positions, targets.normals, targets.tangents, targets.colors)
        )
        uvs = {uv_set: _frozen(delta.take(indices, 1)) for uv_set, delta in targets.uvs.items()}
        changes["targets"] = MorphTargets(targets.count, positions, normals, tangents, colors, uvs)
    return replace(mesh, faces=faces, uvs=tuple(take(uv) for uv in mesh.uvs), **changes)  # type: ignore[misc]


def flat_shaded(mesh: Mesh) -> Mesh:
    """Three vertices for each triangle, with its normal. Lines and points are returned as they are."""
    if mesh.faces.shape[1] != 3:
        return mesh
    faces = _frozen(np.arange(mesh.faces.size, dtype=np.uint32).reshape(-1, 3))
    flat = take_vertices(mesh, mesh.faces.ravel(), faces)
    normals = _flat_normals(flat.positions)
    flat.normals, flat.tangents = _frozen(normals), None
    if targets := flat.targets:
        turns = None
        if targets.positions is not None:  # each target has flat normals of its own (glTF 2.0, 3.7.2.2)
            turns = np.empty_like(targets.positions)
            for turn, delta in zip(turns, targets.positions, strict=True):
                turn[:] = _flat_normals(flat.positions + delta.astype(np.float64)) - normals
        flat.targets = replace(targets, normals=turns, tangents=None)
    return flat


def vertex_normals(positions: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """Unit normals, weighted by the triangles' areas. A vertex in no triangle gets +Z."""
    sums = np.zeros((3, len(positions)))
    for block in _blocks(len(faces)):
        areas = _area_vectors(positions[faces[block]])
        for total, part in zip(sums, areas.T, strict=True):
            np.add.at(total, faces[block].ravel(), part.repeat(3))
    return _unit_or_z(sums.T).astype(np.float32)


def with_tangents(mesh: Mesh, uv_set: int) -> Mesh:
    """Tangents after Mikkelsen 2008, "Simulation of Wrinkled Surfaces Revisited" (MikkTSpace).

    The bitangent, cross(normal, tangent) * w, points up the image, where v falls. A vertex that mirrored and
    unmirrored triangles share is split, and its copy follows the mesh's own vertices.
    """
    if mesh.normals is None:
        mesh = flat_shaded(mesh)
    if mesh.normals is None:
        return mesh
    count, normals = len(mesh.positions), mesh.normals
    if mesh.faces.shape[1] != 3 or uv_set >= len(mesh.uvs):
        return replace(mesh, tangents=_finish(np.zeros((count, 3)), normals, np.ones(count)))
    uvs = mesh.uvs[uv_set]
    welded = _weld(mesh.positions, normals, uvs)
    sums = np.zeros((3, 2 * count), np.float32)  # by welded vertex, then by whether it is mirrored
    signs = np.empty(len(mesh.faces), np.int8)
    for block in _blocks(len(mesh.faces)):
        faces = mesh.faces[block].T
        corners = (np.moveaxis(array.take(faces, 0), 2, 0) for array in (mesh.positions, normals, uvs))
        tangents, signs[block] = _corner_tangents(*(np.ascontiguousarray(part, np.float64) for part in corners))
        slots = (2 * welded[faces] + (signs[block] < 0)).ravel()
        for total, part in zip(sums, tangents.astype(np.float32), strict=True):
            np.add.at(total, slots, part.ravel())
    plain, mirrored = np.zeros((2, count), bool)
    plain[mesh.faces[signs > 0]], mirrored[mesh.faces[signs < 0]] = True, True
    split = np.flatnonzero(plain & mirrored)
    sources = np.concatenate([np.arange(count), split])
    flipped = np.concatenate([mirrored & ~plain, np.ones(len(split), bool)])
    if len(split):
        renamed = np.arange(count, dtype=np.uint32)
        renamed[split] = count + np.arange(len(split))
        mesh = take_vertices(mesh, sources, np.where(signs[:, None] < 0, renamed[mesh.faces], mesh.faces))
    totals = sums.take(2 * welded[sources] + flipped, 1).T
    return replace(mesh, tangents=_finish(totals, normals[sources], np.where(flipped, -1, 1)))


def _corner_tangents(points: np.ndarray, normals: np.ndarray, uvs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From arrays of components x corners x triangles: each corner's tangent times its angle, and each triangle's w.

    Both are 0 where the UVs are degenerate.
    """
    first, second = points[:, 1] - points[:, 0], points[:, 2] - points[:, 0]
    (du1, dv1), (du2, dv2) = uvs[:, 1] - uvs[:, 0], uvs[:, 2] - uvs[:, 0]
    winding = np.sign(du1 * dv2 - du2 * dv1)
    along_u = (first * dv2 - second * dv1) * winding
    facing = np.sign((np.cross(first, second, axis=0) * normals.sum(axis=1)).sum(axis=0))
    edges = _unit(np.roll(points, -1, axis=1) - points)
    angles = np.arccos(np.clip(-(edges * np.roll(edges, 1, axis=1)).sum(axis=0), -1, 1))
    tangents = along_u[:, None] - normals * (normals * along_u[:, None]).sum(axis=0)
    return _unit(tangents) * angles * np.abs(facing), -winding * facing


def _unit(vectors: np.ndarray) -> np.ndarray:
    """Along the first axis."""
    return vectors / np.maximum(np.sqrt((vectors * vectors).sum(axis=0)), 1e-150)


def _weld(*arrays: np.ndarray) -> np.ndarray:
    """A number for each vertex, the same for vertices that are equal, so that indexing does not change the result."""
    keys = np.zeros(len(arrays[0]), np.uint64)
    for array in arrays:
        for column in array.T:
            keys ^= (column + np.float32(0)).view(np.uint32)  # adding 0 turns -0 into 0
            keys *= np.uint64(0x9E3779B97F4A7C15)
            keys ^= keys >> np.uint64(29)
    return np.unique(keys, return_inverse=True)[1]


def _finish(sums: np.ndarray, normals: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """Unit tangents with w. Where the UVs gave no direction, any one across the normal serves."""
    tangents = np.empty((len(sums), 4), np.float32)
    for block in _blocks(len(sums)):
        normal, total = normalized(normals[block].astype(np.float64)), sums[block]
        along = total - normal * np.einsum("ij,ij->i", normal, total)[:, None]
        if (lost := np.einsum("ij,ij->i", along, along) < 1e-12).any():
            axes = np.where(np.abs(normal[lost, :1]) < 0.9, [1.0, 0, 0], [0, 0, 1.0])
            along[lost] = axes - normal[lost] * np.einsum("ij,ij->i", normal[lost], axes)[:, None]
        tangents[block, :3] = normalized(along)
    tangents[:, 3] = signs
    return _frozen(tangents)


def _flat_normals(positions: np.ndarray) -> np.ndarray:
    triangles = positions.reshape(-1, 3, 3)
    normals = np.empty(triangles.shape, np.float32)
    for block in _blocks(len(triangles)):
        normals[block] = _unit_or_z(_area_vectors(triangles[block]))[:, None]
    return normals.reshape(-1, 3)


def _area_vectors(triangles: np.ndarray) -> np.ndarray:
    a, b, c = np.moveaxis(triangles.astype(np.float64), 1, 0)
    return np.cross(b - a, c - a)


def _unit_or_z(vectors: np.ndarray) -> np.ndarray:
    unit = normalized(vectors)
    unit[~unit.any(axis=1), 2] = 1
    return unit


def _blocks(count: int) -> list[slice]:
    return [slice(start, start + _BLOCK) for start in range(0, count, _BLOCK)]


def _frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array
