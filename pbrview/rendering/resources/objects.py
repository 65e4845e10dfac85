"""The table of objects, joints and morph weights that shaders/lib/vertex.glsl reads."""

import numpy as np

from pbrview.rendering.resources.geometry import vertex_offset
from pbrview.scene.layout import Layout, is_skinned


def object_entries(layout: Layout, origin: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The entries (n x 4, uint32), and for each object whether it is mirrored and whether it is skinned."""
    tree = layout.tree
    offsets = np.array([vertex_offset(mesh) for mesh in tree.meshes]).reshape(-1, 3)[tree.object_meshes]
    records = np.zeros((len(offsets), 4, 4), np.uint32)
    drawn = layout.drawn  # a hidden object keeps the zero matrix, which takes it out of a merged draw too
    records[drawn, :3] = _rows(layout.matrices[drawn], offsets[drawn], origin)
    records[:, 3, 0] = tree.object_nodes + 1
    mirrored = _is_mirrored(layout.matrices)
    skinned = np.zeros(len(records), bool)

    extra = [np.zeros((1, 4), np.uint32)]  # the empty list of morph weights
    records[:, 3, 3] = position = 4 * len(records)
    position += 1
    for i in layout.deformed:
        node, objects = tree.nodes[i], tree.objects_of(i)
        if active := [(target, weight) for target, weight in enumerate(node.weights) if weight]:
            weights = np.zeros((len(node.weights) + 1, 4), np.uint32)  # of one size, so that nothing after it moves
            weights[0, 0], weights[1 : len(active) + 1, 0] = len(active), [target for target, _ in active]
            weights[1 : len(active) + 1, 1] = np.array([weight for _, weight in active], np.float32).view(np.uint32)
            records[objects, 3, 3] = position
            extra.append(weights)
            position += len(weights)
        starts: dict[bytes, int] = {}
        for k in range(objects.start, objects.stop) if node.skin else ():
            if is_skinned(node, tree.meshes[tree.object_meshes[k]]):
                if (key := offsets[k].tobytes()) not in starts:
                    starts[key] = position
                    extra.append(_rows(layout.joints[i], offsets[k], origin).reshape(-1, 4))
                    position += len(extra[-1])
                records[k, 3, 2], skinned[k] = starts[key], True
                mirrored[k] = 2 * np.count_nonzero(_is_mirrored(layout.joints[i])) > len(layout.joints[i])
    return np.concatenate([records.reshape(-1, 4), *extra]), mirrored, skinned


@np.errstate(all="ignore")
def _is_mirrored(matrices: np.ndarray) -> np.ndarray:
    if len(matrices) < 100:  # LAPACK starts sooner, and takes longer over each
        return np.linalg.det(matrices[:, :3, :3]) < 0
    (a, b, c), (d, e, f), (g, h, m) = matrices[:, :3, :3].transpose(1, 2, 0)
    return a * (e * m - f * h) + b * (f * g - d * m) + c * (d * h - e * g) < 0


@np.errstate(all="ignore")
def _rows(matrices: np.ndarray, offsets: np.ndarray, origin: np.ndarray) -> np.ndarray:
    """The large parts of the translation cancel here, in double precision."""
    rows = matrices[:, :3].copy()
    rows[..., 3] += (rows[..., :3] @ offsets[..., None])[..., 0] - origin
    return rows.astype(np.float32).view(np.uint32)
