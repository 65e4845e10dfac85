"""The node tree, with its cameras, lights, skins and instances."""

from typing import Any

import numpy as np

from pbrview.formats.gltf import limits, schema
from pbrview.formats.gltf.accessors import Accessors, frozen
from pbrview.formats.gltf.cameras import read_cameras
from pbrview.formats.gltf.lights import AREA, PUNCTUAL, read_lights
from pbrview.formats.gltf.limits import Invalid
from pbrview.formats.gltf.meshes import Meshes
from pbrview.formats.gltf.source import Source, pick, sized, unchecked
from pbrview.scene.layout import MAX_OBJECTS
from pbrview.scene.node import Node, Skin
from pbrview.scene.transforms import compose

_IDENTITY = tuple(np.eye(4).ravel().tolist())
_REST = {"TRANSLATION": (0.0, 0.0, 0.0), "ROTATION": (0.0, 0.0, 0.0, 1.0), "SCALE": (1.0, 1.0, 1.0)}
_INSTANCE_COST = 256  # bytes: its matrix here and in the layout
_JOINT_COST = 512  # bytes, for each joint of each skinned node


class Nodes:
    """`all` is in the file's order. Only the nodes under `roots` are given meshes."""

    def __init__(self, source: Source, accessors: Accessors, meshes: Meshes, with_lights: bool) -> None:
        self._source, self._accessors, self._meshes = source, accessors, meshes
        self._document = document = source.document
        self._stored = document.nodes
        if not document.nodes:  # a library of meshes
            self._stored = tuple(schema.Node(name=mesh.name, mesh=i) for i, mesh in enumerate(document.meshes))
        self.lights, self._cameras = read_lights(source), read_cameras(source)
        self._with_lights = with_lights
        self._skins: dict[int, Skin | None] = {}
        self._facts: dict[int, tuple[int, int, int]] = {}  # by mesh: its faces, morph targets and highest joint
        self._objects = self._faces = 0
        self.camera_holders: dict[int, list[Node]] = {}
        self.default_weight_users: dict[int, list[Node]] = {}  # by mesh: the nodes with no morph weights of their own
        template = Node()
        self.all = [self._node(stored, template, f"nodes[{i}]") for i, stored in enumerate(self._stored)]
        roots = self._roots(self._link())
        self.roots = [self.all[i] for i in roots]
        for i in self._descendants(roots):
            if (mesh := self._stored[i].mesh) is not None:
                self._attach_mesh(self.all[i], self._stored[i], mesh, f"nodes[{i}]")

    def _node(self, stored: schema.Node, template: Node, where: str) -> Node:
        fields: dict[str, Any] = {"name": stored.label}
        if stored.matrix and stored.matrix != _IDENTITY:
            matrix = np.array(sized(stored.matrix, _IDENTITY, f"{where}.matrix")).reshape(4, 4).T.copy()
            matrix[3] = 0, 0, 0, 1
            fields["matrix"] = frozen(matrix)
        else:
            for name in ("translation", "rotation", "scale"):
                if value := getattr(stored, name):
                    fields[name] = sized(value, getattr(template, name), f"{where}.{name}")
        if extensions := stored.extensions:
            # A node with both has its punctual light as the fallback for readers that know no area lights.
            name, use = (AREA, extensions.area_light) if extensions.area_light else (PUNCTUAL, extensions.light)
            if use and self._with_lights:
                fields["light"] = pick(self.lights[name], use.light, f"{where}.extensions.{name}.light")
            if extensions.visibility:
                fields["visible"] = extensions.visibility.visible
        node = unchecked(template, **fields)
        if stored.camera is not None and (camera := pick(self._cameras, stored.camera, f"{where}.camera")):
            node.__dict__.update(camera=camera, _camera_index=stored.camera)
            self.camera_holders.setdefault(stored.camera, []).append(node)
        return node

    def _link(self) -> list[int]:
        """Gives the nodes their children, once they are known to form trees. Returns their parents, or -1."""
        parents = [-1] * len(self.all)
        for i, stored in enumerate(self._stored):
            for child in stored.children or ():
                if pick(parents, child, f"nodes[{i}].children") not in (-1, i):
                    cause = f"node {child} is also a child of node {parents[child]}: a cycle, or a shared node"
                    raise Invalid(f"nodes[{i}].children", cause)
                parents[child] = i
        reached = self._descendants([i for i, parent in enumerate(parents) if parent < 0])
        if len(reached) < len(parents):
            lost = min(set(range(len(parents))).difference(reached))
            for _ in parents:  # from below a cycle, up into it
                lost = parents[lost]
            raise Invalid(f"nodes[{lost}]", "is its own ancestor: the nodes form a cycle")
        for node, stored in zip(self.all, self._stored, strict=True):
            if stored.children:
                node.__dict__["children"] = tuple(self.all[child] for child in dict.fromkeys(stored.children))
        return parents

    def _descendants(self, roots: list[int]) -> list[int]:
        """With the roots, level by level."""
        found, level, depth = [], roots, 0
        while level:
            found += level
            limits.check(f"nodes[{level[0]}]", depth := depth + 1, limits.DEPTH, "levels of nesting")
            level = list(dict.fromkeys(child for i in level for child in self._stored[i].children or ()))
        return found

    def _roots(self, parents: list[int]) -> list[int]:
        document, index = self._document, self._source.scene_index
        if index is None:
            return [i for i, parent in enumerate(parents) if parent < 0]
        listed = list(dict.fromkeys(pick(document.scenes, index, "scene").nodes or ()))
        inner = [i for i in listed if pick(parents, i, f"scenes[{index}].nodes") >= 0]
        if not inner:
            return listed
        # Some exporters list every node. Those that a listed ancestor brings along are not roots.
        covered: set[int] = set()
        is_listed = set(listed)
        for i in self._descendants([i for i, parent in enumerate(parents) if parent < 0]):
            if parents[i] in is_listed or parents[i] in covered:
                covered.add(i)
        return [i for i in listed if i not in covered]

    def _attach_mesh(self, node: Node, stored: schema.Node, mesh: int, where: str) -> None:
        fields = node.__dict__
        fields["meshes"] = meshes = self._meshes.get(mesh, f"{where}.mesh")
        if mesh not in self._facts:
            self._facts[mesh] = (
                sum(len(part.faces) for part in meshes),
                max((part.targets.count for part in meshes if part.targets), default=0),
                max((int(part.joints.max(initial=0)) for part in meshes if part.joints is not None), default=-1),
            )
        faces, targets, highest_joint = self._facts[mesh]
        copies = 1
        if stored.extensions and (instancing := stored.extensions.instancing):
            at = f"{where}.extensions.EXT_mesh_gpu_instancing.attributes"
            fields["instances"] = instances = self._instances(instancing.attributes, at)
            copies = 1 if instances is None else len(instances)
        self._objects += max(copies, 1) * len(meshes)
        self._faces += copies * faces
        limits.check("nodes", self._objects, MAX_OBJECTS, "meshes and instances to draw")
        limits.check("nodes", self._faces, limits.DRAWN_FACES, "faces to draw")
        if targets:
            self._source.spend(64 * targets * len(meshes), where)
            weights = (stored.weights or self._document.meshes[mesh].weights or ())[:targets]
            fields["weights"] = weights + (0.0,) * (targets - len(weights))
            if not stored.weights:
                self.default_weight_users.setdefault(mesh, []).append(node)
        if stored.skin is not None and (skin := self._skin(stored.skin, f"{where}.skin")) and highest_joint >= 0:
            if highest_joint >= len(skin.joints):
                cause = f"joint {highest_joint} of mesh {mesh} is out of range; the skin has {len(skin.joints)}"
                raise Invalid(f"{where}.skin", cause)
            self._source.spend(_JOINT_COST * len(skin.joints), where)
            fields["skin"] = skin

    def _instances(self, attributes: dict[str, int], where: str) -> np.ndarray | None:
        counts = {pick(self._document.accessors, index, where).count for index in attributes.values()}
        if not counts:
            return None
        if len(counts) > 1:
            raise Invalid(where, "differ in their counts")
        limits.check(where, count := counts.pop(), MAX_OBJECTS, "instances")
        self._source.spend(count * _INSTANCE_COST, where)
        parts = (
            self._accessors.floats(attributes[name], f"{where}.{name}", len(rest))
            if name in attributes
            else np.broadcast_to(rest, (count, len(rest)))
            for name, rest in _REST.items()
        )
        return frozen(compose(*parts))

    def _skin(self, index: int, where: str) -> Skin | None:
        if index not in self._skins:
            stored, where = pick(self._document.skins, index, where), f"skins[{index}]"
            joints = tuple(pick(self.all, joint, f"{where}.joints") for joint in stored.joints)
            matrices = np.tile(np.eye(4), (len(joints), 1, 1))
            if stored.inverse_bind_matrices is not None:
                at = f"{where}.inverseBindMatrices"
                columns = self._accessors.floats(stored.inverse_bind_matrices, at, 16)
                if len(columns) < len(joints):
                    raise Invalid(at, f"has {len(columns)} matrices for {len(joints)} joints")
                matrices[:, :3] = columns[: len(joints)].reshape(-1, 4, 4).transpose(0, 2, 1)[:, :3]
            self._skins[index] = Skin(joints, frozen(matrices)) if joints else None
        return self._skins[index]


def decompose_matrix(node: Node) -> None:
    """Moves `matrix` into translation, rotation and scale, which an animation then replaces one by one."""
    if node.matrix is None:
        return
    scale = np.linalg.norm(node.matrix[:3, :3], axis=0)
    if np.linalg.det(node.matrix[:3, :3]) < 0:
        scale[0] *= -1
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = node.matrix[:3, :3] / np.where(scale, scale, 1)
    # 4 q qᵀ, in terms of the rotation matrix. Its row with the largest diagonal is the best-conditioned multiple of q.
    products = np.array(
        [
            [1 + xx - yy - zz, xy + yx, xz + zx, zy - yz],
            [xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx],
            [xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy],
            [zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz],
        ]
    )
    row = products[products.diagonal().argmax()]
    node.translation, node.rotation = tuple(node.matrix[:3, 3]), tuple(row / np.linalg.norm(row))
    node.scale, node.matrix = tuple(scale), None
