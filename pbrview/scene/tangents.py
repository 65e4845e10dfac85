"""Normals and tangents for meshes that lack them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pbrview.scene.mesh import Mesh, MorphTargets
from pbrview.scene.texture import Texture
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


def vertex_normals(positions: np.ndarray, faces: np.ndarray, sides: np.ndarray | None = None) -> np.ndarray:
    """Unit normals, weighted by the triangles' areas. A vertex in no triangle gets +Z.

    With `sides`, a direction for each vertex, every triangle counts as facing that side, however it is wound.
    """
    sums = np.zeros((3, len(positions)))
    for block in _blocks(len(faces)):
        corners, areas = faces[block].ravel(), _area_vectors(positions[faces[block]]).repeat(3, axis=0)
        if sides is not None:
            areas[np.einsum("ij,ij->i", areas, sides[corners]) < 0] *= -1
        for total, part in zip(sums, areas.T, strict=True):
            np.add.at(total, corners, part)
    return _unit_or_z(sums.T).astype(np.float32)


class TangentSpace(NamedTuple):
    """What generated tangents depend on. Offsets and scales that do not turn the texture's u axis give equal ones."""

    uv_set: int = 0
    u_axis: tuple[float, float] = (1.0, 0.0)  # in the UV set, the direction in which only the texture's u grows
    mirrored: bool = False

    @classmethod
    def of(cls, texture: Texture | None) -> "TangentSpace":
        """That of a normal map, with its KHR_texture_transform."""
        if texture is None:
            return cls()
        (a, b, _), (c, d, _) = texture._uv_matrix().tolist()
        if not (sign := int(np.sign(a * d - b * c))):
            return cls(texture.uv_set)
        length = sign * math.hypot(c, d)
        return cls(texture.uv_set, (round(d / length, 6), round(-c / length, 6)), sign < 0)

    def turn(self, uvs: np.ndarray) -> np.ndarray:
        """From components x ..., in the UV set."""
        if self[1:] == TangentSpace()[1:]:
            return uvs
        (cos, sin), (u, v) = self.u_axis, uvs
        return np.array([cos * u + sin * v, (cos * v - sin * u) * (-1 if self.mirrored else 1)])


def with_tangents(mesh: Mesh, space: TangentSpace) -> Mesh:
    """Tangents after Mikkelsen 2008, "Simulation of Wrinkled Surfaces Revisited" (MikkTSpace).

    The bitangent, cross(normal, tangent) * w, points up the image, where v falls. A vertex that mirrored and
    unmirrored triangles share is split, and its copy follows the mesh's own vertices.
    """
    if mesh.normals is None:
        mesh = flat_shaded(mesh)
    if mesh.normals is None:
        return mesh
    count, normals = len(mesh.positions), mesh.normals
    if mesh.faces.shape[1] != 3 or space.uv_set >= len(mesh.uvs):
        return replace(mesh, tangents=_finish(np.zeros((count, 3)), normals, np.ones(count)))
    vertices = mesh.positions, normals, mesh.uvs[space.uv_set]
    welded = _weld(*vertices)
    sums, signs = _tangent_sums(vertices, mesh.faces, welded, space)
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
    mesh = replace(mesh, tangents=_finish(totals, normals[sources], np.where(flipped, -1, 1)))
    if mesh.targets:
        mesh.targets = replace(mesh.targets, tangents=_morphed_tangents(mesh, welded[sources], signs, space))
    return mesh


def _morphed_tangents(mesh: Mesh, welded: np.ndarray, signs: np.ndarray, space: TangentSpace) -> np.ndarray | None:
    """How each morph target displaces the tangents (glTF 2.0, 3.7.2.2). It reads only the faces that move."""
    targets, tangents = mesh.targets, mesh.tangents
    assert targets and tangents is not None and mesh.normals is not None
    rest = mesh.positions, mesh.normals, mesh.uvs[space.uv_set]
    deltas = targets.positions, targets.normals, targets.uvs.get(space.uv_set)
    if all(delta is None for delta in deltas):
        return None
    result = np.zeros((targets.count, len(tangents), 3), np.float32)
    welded_faces, slots = welded[mesh.faces], 2 * welded + (tangents[:, 3] < 0)
    for i, displacement in enumerate(result):
        changed = np.zeros(len(tangents), bool)  # by welded vertex
        for delta in deltas:
            if delta is not None:
                changed[welded[delta[i].any(axis=1)]] = True
        changed[welded_faces[changed[welded_faces].any(axis=1)]] = True
        if (faces := changed[welded_faces].any(axis=1)).any():
            morphed = [base if delta is None else base + delta[i] for base, delta in zip(rest, deltas, strict=True)]
            morphed[1] = normalized(morphed[1])
            sums, _ = _tangent_sums(morphed, mesh.faces[faces], welded, space, signs[faces])
            at = np.flatnonzero(changed[welded] & sums[:, slots].any(axis=0))
            displacement[at] = (_finish(sums[:, slots[at]].T, morphed[1][at], tangents[at, 3]) - tangents[at])[:, :3]
    return _frozen(result)


def _tangent_sums(
    vertices: Sequence[np.ndarray],
    faces: np.ndarray,
    welded: np.ndarray,
    space: TangentSpace,
    rest_signs: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """From positions, normals and UVs: the corners' tangents summed, and each triangle's w.

    Column 2k of the sums is welded vertex k, and 2k + 1 its mirrored copy. A morph target keeps the `rest_signs`.
    """
    sums, signs = np.zeros((3, 2 * len(welded)), np.float32), np.empty(len(faces), np.int8)
    for block in _blocks(len(faces)):
        corners = faces[block].T
        points, normals, uvs = (
            np.ascontiguousarray(np.moveaxis(array.take(corners, 0), 2, 0), np.float64) for array in vertices
        )
        tangents, signs[block] = _corner_tangents(points, normals, space.turn(uvs))
        slots = (2 * welded[corners] + ((signs if rest_signs is None else rest_signs)[block] < 0)).ravel()
        for total, part in zip(sums, tangents.astype(np.float32), strict=True):
            np.add.at(total, slots, part.ravel())
    return sums, signs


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
