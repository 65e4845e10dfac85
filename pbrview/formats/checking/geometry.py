"""Faults of shape. glTF allows them all, so they are warnings."""

from collections.abc import Iterator

import numpy as np

from pbrview.formats.checking.findings import Finding, named
from pbrview.scene.graph import Scene
from pbrview.scene.mesh import Mesh
from pbrview.scene.solids import enclosed_volume

_LEAST_SIZE, _MOST_SIZE = 0.002, 100.0  # metres


def size_hint(box: np.ndarray, how: str = "(--units)") -> str:
    """Empty for a size that is likely. `how` tells where the units can be given."""
    size = float(np.ptp(box, axis=0).max())
    if size > _MOST_SIZE:
        return f"it is {size:,.0f} m across; if its units are not metres, say which {how}"
    return f"it is {size * 1000:.2g} mm across, so its scale may be wrong" if 0 < size < _LEAST_SIZE else ""


def check_geometry(scene: Scene) -> Iterator[Finding]:
    places = (
        {mesh: f"meshes[{i}].primitives[{k}]" for (i, k), mesh in scene._source.primitives.items()}
        if scene._source
        else {}
    )
    for mesh in scene._layout().tree.meshes:
        if mesh.faces.shape[1] == 3 and len(mesh.faces):
            for code, message in _faults(mesh):
                yield Finding("warning", code, named(places.get(mesh, ""), mesh.name), message, mesh)
    if hint := size_hint(scene._core_bounds()):
        yield Finding("warning", "units", "the model", hint)


def _faults(mesh: Mesh) -> Iterator[tuple[str, str]]:
    material, total = mesh.material, len(mesh.faces)
    a, b, c = (mesh.positions[corner].astype(float) for corner in mesh.faces.T)
    sides = np.cross(b - a, c - a)
    areas = np.linalg.norm(sides, axis=1)
    longest = np.max([np.einsum("ij,ij->i", edge, edge) for edge in (b - a, c - b, a - c)], axis=0)
    is_flat = areas <= 1e-9 * longest
    if (count := np.count_nonzero(is_flat)) and not mesh.targets:
        yield "degenerate_faces", f"{count:,} of {total:,} triangles have no area"
    if mesh.normals is None:
        if not material.unlit:
            yield "no_normals", "it has no normals, so it is shaded flat"
    else:
        facing = np.einsum("ij,ij->i", sides, sum(mesh.normals[corner] for corner in mesh.faces.T))
        if count := np.count_nonzero((facing < -1.5 * areas) & ~is_flat):
            yield "flipped_normals", f"the normals of {count:,} of {total:,} triangles point out of their backs"
        if mesh.tangents is None and material.normal_texture:
            yield "no_tangents", "it has a normal map and no tangents, so each renderer makes its own"
        elif mesh.tangents is not None and material.normal_texture:
            along = np.abs(np.einsum("ij,ij->i", mesh.tangents[:, :3], mesh.normals))[np.unique(mesh.faces)]
            if count := np.count_nonzero(along > 0.9):
                yield "wrong_tangents", f"{count:,} tangents lie along their normals"
    if not (material.double_sided or material.unlit) and enclosed_volume([mesh], 0.999) < 0:
        yield "inside_out", "it is closed, and its faces point inward"
