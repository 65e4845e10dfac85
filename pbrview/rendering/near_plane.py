"""The near plane of a camera inside a model.

A fixed-point depth buffer resolves distance² / (near · 2²⁴), and OpenGL 3.3 has no reversed float depth. So the near
plane is pushed out to the nearest triangle in view, which is searched for through boxes: objects, then clusters.
"""

import numpy as np

from pbrview.rendering.ray_tracing.bvh import morton_codes
from pbrview.rendering.resources.model import GpuModel
from pbrview.scene.layout import derived
from pbrview.scene.mesh import Mesh

_INSIDE_NEAR = 2e-4  # of an object's size: what is nearer than this may be clipped
_SAFETY = 0.9  # covers jitter, and samples at the picture's rim
_CLUSTER = 64  # faces
_MOST_OBJECTS, _MOST_CLUSTERS = 24, 48  # that are looked into; the rest count by their boxes
_NEXT = [1, 2, 0]


def clearance(model: GpuModel, inside: np.ndarray, view: np.ndarray, lens: np.ndarray, enough: float) -> float:
    """A distance along the view axis before which nothing shows, or `enough`. `inside` flags the objects in view."""
    to_clip, layout = (lens @ view)[[0, 1, 3]], model.layout
    objects = np.flatnonzero(inside)
    bounds = _nearest_in_boxes(model.centres[objects], model.halves[objects], to_clip)
    least = float(np.maximum(bounds, model.halves[objects].max(axis=1) * _INSIDE_NEAR).min())
    close, limit = _nearest_few(bounds, _MOST_OBJECTS, enough)
    clusters, cluster_bounds = [], []
    for index in close:
        each = objects[index]
        mesh = layout.tree.meshes[layout.tree.object_meshes[each]]
        if layout.tree.object_nodes[each] in layout.deformed:
            limit = min(limit, bounds[index])
            continue
        matrix = layout.matrices[each].copy()
        matrix[:3, 3] -= model.origin
        matrix, (order, centres, halves) = to_clip @ matrix, _clusters(mesh)
        own = _nearest_in_boxes(centres, halves, matrix)
        chosen, limit = _nearest_few(own, _MOST_CLUSTERS, limit)
        clusters += [(mesh, order[number * _CLUSTER :][:_CLUSTER], matrix) for number in chosen]
        cluster_bounds += own[chosen].tolist()
    chosen, limit = _nearest_few(np.array(cluster_bounds), _MOST_CLUSTERS, limit)
    if len(chosen):
        limit = min(limit, _nearest_in_triangles(np.concatenate([_triangles(*clusters[i]) for i in chosen])))
    return _SAFETY * max(limit, least)


def _nearest_few(bounds: np.ndarray, most: int, limit: float) -> tuple[np.ndarray, float]:
    """At most `most` indices of bounds under a limit, and that limit, lowered to the least bound that was left out."""
    chosen = np.flatnonzero(bounds < limit)
    if len(chosen) <= most:
        return chosen, limit
    chosen = chosen[np.argpartition(bounds[chosen], most)]
    return chosen[:most], float(bounds[chosen[most]])


def _sides(clip: np.ndarray) -> np.ndarray:
    """From x, y and w along the first axis to four values that are all positive inside the frustum."""
    x, y, w = clip
    return np.array([w + x, w - x, w + y, w - y])


def _nearest_in_boxes(centres: np.ndarray, halves: np.ndarray, to_clip: np.ndarray) -> np.ndarray:
    """A lower bound on w over the part of each box that is in view; infinite if none is."""
    planes = _sides(to_clip)
    seen = (planes[:, :3] @ centres.T + np.abs(planes[:, :3]) @ halves.T + planes[:, 3:] >= 0).all(axis=0)
    # In view, w is at least |x| and |y|.
    nearest = (np.abs(to_clip[:, :3] @ centres.T + to_clip[:, 3:]) - np.abs(to_clip[:, :3]) @ halves.T).max(axis=0)
    # And it grows with the gap between the eye and the box along each axis.
    inverse = np.linalg.pinv(to_clip[:, :3])
    gaps = np.abs(centres + inverse @ to_clip[:, 3]) - halves
    if np.linalg.matrix_rank(inverse) == 3:
        nearest = np.maximum(nearest, (gaps / np.abs(inverse).sum(axis=1)).max(axis=1))
    return np.where(seen, np.maximum(nearest, 0), np.inf)


def _clusters(mesh: Mesh) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The faces in Morton order, and the centres and half sides of the boxes of each run of them."""
    cache = derived(mesh)
    if "cluster_order" not in cache:
        corners = [mesh.positions.take(corner, axis=0) for corner in mesh.faces.T]
        low, high = np.minimum.reduce(corners), np.maximum.reduce(corners)
        side = float(np.ptp(low, axis=0).max()) or 1.0
        cells = ((low - low.min(axis=0)) * (1023 / side)).astype(np.intp).clip(0, 1023)
        codes = morton_codes(cells.T, 10).astype(np.uint32)
        # Long faces go together, or each would swell the box of a cluster of small ones.
        order = np.argsort(codes | ((high - low).max(axis=1) > side / 16).astype(np.uint32) << 30).astype(np.uint32)
        starts = np.arange(0, len(order), _CLUSTER)
        low, high = np.minimum.reduceat(low[order], starts), np.maximum.reduceat(high[order], starts)
        halves = (high.astype(np.float64) - low) / 2
        cache.update(cluster_centres=low + halves, cluster_halves=halves, cluster_order=order)
    return cache["cluster_order"], cache["cluster_centres"], cache["cluster_halves"]


def _triangles(mesh: Mesh, faces: np.ndarray, to_clip: np.ndarray) -> np.ndarray:
    """n x 3 corners x (x, y, w). Lines and points repeat a corner."""
    corners = mesh.faces[faces][:, [0, -1, mesh.faces.shape[1] // 2]]
    return mesh.positions[corners] @ to_clip[:, :3].T + to_clip[:, 3]


@np.errstate(all="ignore")
def _nearest_in_triangles(triangles: np.ndarray) -> float:
    """The least w in view: at an end of a clipped edge, or where an edge of the frustum pierces a triangle."""
    starts, ends = triangles.reshape(-1, 3).T, triangles[:, _NEXT].reshape(-1, 3).T
    before, after = _sides(starts), _sides(ends)
    crossing = before / (before - after)
    enters, leaves = np.where(before < 0, crossing, 0).max(axis=0), np.where(after < 0, crossing, 1).min(axis=0)
    seen = (enters <= leaves) & ~((before < 0) & (after < 0)).any(axis=0)
    on_edges = (starts[2] + np.array([enters, leaves]) * (ends[2] - starts[2]))[:, seen]

    crosses = np.cross(triangles, triangles[:, _NEXT])
    weights = crosses @ np.array([[1, 1, -1, -1], [1, -1, 1, -1], [1, 1, 1, 1]])  # barycentric, but for a factor
    depths = np.einsum("ij,ij->i", crosses[:, 0], triangles[:, 2])[:, None] / weights.sum(axis=1)
    pierced = ((weights > 0).all(axis=1) | (weights < 0).all(axis=1)) & (depths > 0)
    return float(min(on_edges.min(initial=np.inf), depths[pierced].min(initial=np.inf)))
