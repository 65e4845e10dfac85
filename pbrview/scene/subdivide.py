"""Readies a mesh for values that are kept at its vertices: splits long edges, and steps in from rims."""

from dataclasses import replace

import numpy as np

from pbrview.scene.mesh import Mesh

_ESTIMATE_FACES = 20_000
_MOST_ROUNDS = 64


def _edge_lengths(positions: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """Faces x 3: edge i runs from corner i to the next."""
    corners = [positions.take(faces[:, i], axis=0) for i in range(3)]
    edges = [corners[i] - corners[(i + 1) % 3] for i in range(3)]
    return np.sqrt(np.column_stack([np.einsum("ij,ij->i", edge, edge, dtype=np.float64) for edge in edges]))


def sample_edges(mesh: Mesh) -> tuple[np.ndarray, np.ndarray, int]:
    """The longest and the shortest edge of every nth face, and n."""
    step = max(len(mesh.faces) // _ESTIMATE_FACES, 1)
    lengths = _edge_lengths(mesh.positions, mesh.faces[::step])
    return lengths.max(axis=1), lengths.min(axis=1), step


def added_faces(sample: tuple[np.ndarray, np.ndarray, int], limit: float) -> float:
    """About how many faces `subdivided` adds. Halving the limit makes four of a fat triangle and three of a sliver."""
    longest, shortest, step = sample
    over = longest > limit
    long, short = longest[over] / limit, shortest[over] / limit
    return float(step * (1.6 * np.maximum(long * short, long**1.585)).sum())


def subdivided(mesh: Mesh, limit: float) -> Mesh:
    """The same surface with no edge over `limit`, by halving each face's longest edge.

    Whether an edge is split depends on its length alone, so neighbours always agree and no cracks open.
    """
    arrays = [a for a in (mesh.positions, mesh.normals, mesh.tangents, mesh.colors, *mesh.uvs) if a is not None]
    positions, faces, done = mesh.positions, mesh.faces, []
    generations = []  # the two parents of each new vertex
    split_keys, split_vertices = np.array([np.iinfo(np.int64).max]), np.array([0])
    for _ in range(_MOST_ROUNDS):
        lengths = _edge_lengths(positions, faces)
        over = (lengths[:, 0] > limit) | (lengths[:, 1] > limit) | (lengths[:, 2] > limit)
        if not over.any():
            break
        done.append(faces[~over])
        turn = (lengths[over].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(faces[over], turn, axis=1).astype(np.int64).T
        keys = np.minimum(a, b) << 32 | np.maximum(a, b)
        fresh = np.unique(keys[split_keys[np.searchsorted(split_keys, keys)] != keys])
        generations.append((fresh >> 32, fresh & 0xFFFFFFFF))
        at = np.searchsorted(split_keys, fresh)
        split_keys = np.insert(split_keys, at, fresh)
        split_vertices = np.insert(split_vertices, at, len(positions) + np.arange(len(fresh)))
        positions = _with_midpoints(positions, *generations[-1])
        middle = split_vertices[np.searchsorted(split_keys, keys)]
        faces = np.concatenate([np.column_stack([a, middle, c]), np.column_stack([middle, b, c])]).astype(np.uint32)
    if not generations:
        return mesh
    grown = {}
    for array in arrays:
        grown[id(array)] = array
        for parents in generations:
            grown[id(array)] = _with_midpoints(grown[id(array)], *parents)
    optional = {name: grown.get(id(getattr(mesh, name))) for name in ("normals", "tangents", "colors")}
    uvs = tuple(grown[id(uv)] for uv in mesh.uvs)
    plain = {"joints": None, "joint_weights": None, "targets": None}
    return replace(mesh, positions=positions, faces=np.concatenate([*done, faces]), uvs=uvs, **optional | plain)  # type: ignore[arg-type]


def _with_midpoints(values: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.concatenate([values, (values[first] + values[second]) / 2])


def insets(positions: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """For each vertex on a rim, a step into its faces that stays on them; nearly zero for the others.

    It is the direction in which moving the vertex shrinks the area fastest.
    """
    corners = positions[faces.T].astype(np.float64)
    normals = np.cross(corners[1] - corners[0], corners[2] - corners[0])
    areas = np.sqrt(np.einsum("ij,ij->i", normals, normals))
    normals /= np.maximum(areas, 1e-300)[:, None]
    inward, area = np.zeros((3, len(positions))), np.zeros(len(positions))
    for corner in range(3):
        across = np.cross(normals, corners[(corner + 1) % 3] - corners[(corner + 2) % 3])
        inward += [np.bincount(faces[:, corner], part, len(positions)) for part in across.T]
        area += np.bincount(faces[:, corner], areas, len(positions))
    return (inward * np.minimum(0.25, area / np.maximum(4 * (inward**2).sum(axis=0), 1e-300))).T.astype(np.float32)
