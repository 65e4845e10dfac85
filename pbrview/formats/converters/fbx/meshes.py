"""FBX's meshes, with their skins and blend shapes."""

from typing import Any, NamedTuple

import numpy as np
import ufbx

from pbrview.formats.converters import staging
from pbrview.formats.converters.authored_mesh import AuthoredMesh, Target, add_geometry, add_mesh
from pbrview.formats.converters.builder import Builder, Json
from pbrview.formats.converters.fbx.binding import integers, matrix
from pbrview.formats.converters.fbx.materials import Materials
from pbrview.formats.converters.polygons import Attribute
from pbrview.formats.converters.subdivision import Creases, subdivided
from pbrview.formats.converters.text import ranges
from pbrview.formats.gltf import limits

_SHARPNESS = 10  # in levels of subdivision, of a crease of 1
_NURBS_STEPS = 4  # in each span


class Placed(NamedTuple):
    node: Any  # the one whose visibility counts
    holder: int  # the glTF node that has the mesh
    channels: list[Any]  # of its blend shapes
    is_shown: bool


class Meshes:
    def __init__(self, scene: Any, builder: Builder) -> None:
        self._builder, self._materials = builder, Materials(builder)
        # Old 3ds Max hides every mesh.
        self._shows_any = any(node.visible for mesh in scene.meshes for node in mesh.instances)
        self._geometry: dict[int, tuple[AuthoredMesh, list[tuple[int, Json]]]] = {}
        self._meshes: dict[tuple[int, ...], int | None] = {}
        self.placed: list[Placed] = []

    def place_surface(self, node: Any, surface: Any) -> None:
        if surface.basis_u.valid and surface.basis_v.valid:
            mesh, material = _tessellated(surface, node.name), self._materials.index(surface.material, ("",), False)
            primitives = [part | {"material": material} for _, part in add_geometry(mesh, self._builder)]
            if (index := add_mesh(mesh, primitives, self._builder)) is not None:
                self._builder.root["nodes"][node.typed_id]["mesh"] = index

    def place(self, node: Any) -> None:
        """Instances share their vertices, also where their materials differ."""
        builder, mesh = self._builder, node.mesh
        owner = node.parent if node.is_geometry_transform_helper or node.is_scale_helper else node
        channels = [channel for deformer in mesh.blend_deformers for channel in deformer.channels]
        clusters = list(mesh.skin_deformers[0].clusters) if len(mesh.skin_deformers) else []
        if mesh.typed_id not in self._geometry:
            authored = _read(mesh, mesh.name or owner.name, channels, clusters)
            is_smooth = mesh.subdivision_display_mode >= ufbx.SubdivisionDisplayMode.HULL_AND_SMOOTH
            is_smooth &= mesh.subdivision_boundary != ufbx.SubdivisionBoundary.LEGACY  # ZBrush marks every mesh so
            if is_smooth and len(authored.corners) == mesh.num_indices:
                authored = subdivided(authored, _creases(mesh, authored), mesh.subdivision_preview_levels)
            self._geometry[mesh.typed_id] = authored, add_geometry(authored, builder)
        authored, parts = self._geometry[mesh.typed_id]
        listed = dict(enumerate(mesh.materials)) | dict(enumerate(owner.materials)) | dict(enumerate(node.materials))
        uv_sets = tuple(each.name for each in mesh.uv_sets)[: limits.UV_SETS]
        has_colors = "COLOR_0" in authored.attributes
        chosen = [self._materials.index(listed.get(slot), uv_sets, has_colors) for slot, _ in parts]
        if (key := (mesh.typed_id, *chosen)) not in self._meshes:
            primitives = [self._materials.applied(part, index) for (_, part), index in zip(parts, chosen, strict=True)]
            self._meshes[key] = add_mesh(authored, primitives, builder)
        if self._meshes[key] is None:
            return
        holder = node.typed_id
        is_hidden = not owner.visible and self._shows_any
        if len(node.children) and is_hidden:  # in FBX, that does not hide the children
            holder = builder.adopt(holder, builder.add_node(node.name))
        stored = builder.root["nodes"][holder]
        stored |= {"mesh": self._meshes[key], "name": stored["name"] or owner.name}
        if is_hidden:
            staging.set_visible(builder, holder, False)
        if authored.targets:
            stored["weights"] = [key.effective_weight for channel in channels for key in channel.keyframes]
        if clusters:
            if mesh.skin_deformers[0].skinning_method >= ufbx.SkinningMethod.DUAL_QUATERNION:
                builder.warn(f"the skin of {owner.name} is blended linearly, not by dual quaternions")
            joints = [*(cluster.bone_node.typed_id for cluster in clusters), node.typed_id]
            binds = [*(matrix(cluster.geometry_to_bone) for cluster in clusters), np.eye(4)]
            stored["skin"] = staging.add_skin(builder, joints, np.array(binds))
        self.placed.append(Placed(owner, holder, channels, not is_hidden))


def _read(mesh: Any, name: str, channels: list[Any], clusters: list[Any]) -> AuthoredMesh:
    starts, sizes = np.asarray(mesh.faces).reshape(-1, 2).T.astype(np.intp)
    used = slice(None) if sizes.sum() == mesh.num_indices else ranges(starts, sizes)
    authored = AuthoredMesh(
        name=name, positions=np.asarray(mesh.vertices), sizes=sizes, corners=integers(mesh.vertex_indices)[used]
    )
    stored = {"NORMAL": mesh.vertex_normal, "COLOR_0": mesh.vertex_color}
    stored |= {f"TEXCOORD_{i}": each.vertex_uv for i, each in zip(range(limits.UV_SETS), mesh.uv_sets, strict=False)}
    for key, attribute in stored.items():
        if attribute.exists and len(values := np.asarray(attribute.values)[:, :3]):
            indices = integers(attribute.indices)[used].clip(0, len(values) - 1)
            if key != "COLOR_0" or values.any():
                is_by_point = np.array_equal(indices, authored.corners)
                authored.attributes[key] = Attribute(values, authored.corners if is_by_point else indices)
    if len(mesh.materials) > 1 and len(mesh.face_material):
        authored.slots = integers(mesh.face_material)
    if len(mesh.face_hole):
        authored.slots = np.where(np.asarray(mesh.face_hole), -1, 0 if authored.slots is None else authored.slots)
    authored.targets = [_target(channel, key.shape) for channel in channels for key in channel.keyframes]
    if clusters:
        limits.check("", len(clusters) + 1, limits.JOINTS, "joints")
        authored.influences = _influences(clusters, len(authored.positions))
    return authored


def _creases(mesh: Any, authored: AuthoredMesh) -> Creases:
    edges, points = np.zeros(len(authored.corners)), np.zeros(len(authored.positions))
    if len(mesh.edge_crease):
        edges[np.asarray(mesh.edges).reshape(-1, 2)[:, 0]] = np.asarray(mesh.edge_crease) * _SHARPNESS
    if mesh.vertex_crease.exists:
        points[authored.corners] = (
            np.asarray(mesh.vertex_crease.values)[integers(mesh.vertex_crease.indices)] * _SHARPNESS
        )
    return Creases(edges, points, mesh.subdivision_boundary == ufbx.SubdivisionBoundary.SHARP_CORNERS)


def _tessellated(surface: Any, name: str) -> AuthoredMesh:
    """A NURBS surface, as a grid."""
    us, vs = (
        np.linspace(basis.t_min, basis.t_max, min(_NURBS_STEPS * (len(basis.spans) - 1), 256) + 1)
        for basis in (surface.basis_u, surface.basis_v)
    )
    positions = np.array([ufbx.evaluate_nurbs_surface(surface, u, v).position for u in us for v in vs])
    grid = np.arange(len(positions)).reshape(len(us), len(vs))
    corners = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2).ravel()
    mesh = AuthoredMesh(name=name, positions=positions, sizes=np.full(len(corners) // 4, 4), corners=corners)
    uvs = np.indices(grid.shape).reshape(2, -1).T / np.subtract(grid.shape, 1)
    mesh.attributes["TEXCOORD_0"], mesh.is_clockwise = Attribute(uvs, corners), surface.flip_normals
    return mesh


def _target(channel: Any, shape: Any) -> Target:
    offsets, weights = np.asarray(shape.position_offsets).reshape(-1, 3), np.asarray(shape.offset_weights)
    name = channel.name if len(channel.keyframes) == 1 else shape.name
    return Target(
        name, integers(shape.offset_vertices), offsets * weights[:, None] if len(weights) == len(offsets) else offsets
    )


def _influences(clusters: list[Any], count: int) -> tuple[np.ndarray, np.ndarray]:
    """A vertex that no cluster moves follows the mesh's own node, which is the last joint."""
    points = np.concatenate([integers(cluster.vertices) for cluster in clusters])
    weights = np.concatenate([np.asarray(cluster.weights) for cluster in clusters])
    joints = np.repeat(np.arange(len(clusters)), [len(cluster.vertices) for cluster in clusters])
    order = np.lexsort((-weights, points))
    order = order[(points[order] < count) & (weights[order] > 0)]
    ranks = np.arange(len(order)) - np.searchsorted(points[order], points[order])
    order, ranks = order[ranks < limits.INFLUENCES], ranks[ranks < limits.INFLUENCES]
    shape = count, ranks.max(initial=0) + 1
    table = np.full(shape, len(clusters), np.uint16), np.zeros(shape, np.float32)
    table[0][points[order], ranks], table[1][points[order], ranks] = joints[order], weights[order]
    return table
