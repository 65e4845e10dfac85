"""The scene: a tree of nodes, with its animations and variants."""

import os
from collections.abc import Iterable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any
from weakref import WeakSet

import numpy as np

from pbrview import checks
from pbrview.errors import Notice, UsageError
from pbrview.scene.animation import Animation, Poser
from pbrview.scene.camera import Camera
from pbrview.scene.copying import shared_copy
from pbrview.scene.from_open3d import is_open3d, node_from_open3d
from pbrview.scene.from_trimesh import is_trimesh, node_from_trimesh
from pbrview.scene.hull import hull_points
from pbrview.scene.keyframes import Channel
from pbrview.scene.layout import Layout, update_layout
from pbrview.scene.light import Light
from pbrview.scene.material import Material
from pbrview.scene.mesh import Mesh
from pbrview.scene.node import Node
from pbrview.scene.outliers import core_box
from pbrview.scene.tracking import Clock
from pbrview.scene.transforms import Z_UP_TO_Y_UP, box_around, corners

ALL = "all"
Clips = str | int | Sequence[str | int] | None


class Scene:
    """What is drawn: one item that `add` takes, or any number. Edit its parts freely between frames."""

    def __init__(self, items: Any = ()) -> None:
        self._roots: list[Node] = []
        self._frozen_roots: tuple[Node, ...] | None = None
        self._cached: Layout | None = None
        self._cached_at = -1
        self._core: tuple[Layout, np.ndarray, bool] | None = None  # its box, and whether that leaves anything out
        self._hull: tuple[np.ndarray, np.ndarray] | None = None
        self._turned: tuple[Node, Scene] | None = None
        self._added: WeakSet[Node] = WeakSet()  # which may have left again
        self._poser = Poser()
        self._playing: tuple[list[Animation], tuple[Channel, ...]] = ([], ())
        self._file_materials: tuple[Material, ...] = ()  # in the file's order
        self._source: Any = None  # what the loader keeps for export and `info`
        self.path: Path | None = None
        self.animations: tuple[Animation, ...] = ()
        self.variants: tuple[str, ...] = ()
        self.warnings: list[str] = []
        self.scene_names: tuple[str, ...] = ()  # of its file's scenes, of which it is one
        for item in items if isinstance(items, Iterable) and not is_trimesh(items) else [items]:
            self.add(item)

    def __repr__(self) -> str:
        return f"<Scene: {len(self.nodes)} nodes>"

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | dict.fromkeys(("_source", "_cached", "_core", "_hull", "_turned", "_added"))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _added=WeakSet(state["_roots"]))

    def copy(self) -> "Scene":
        """Each part of it is free to edit. Arrays and images are shared."""
        return shared_copy(self)

    __copy__ = copy

    def save(self, path: str | os.PathLike[str]) -> None:
        """As a .glb, in the current pose, with its animations, lights and cameras."""
        import_module("pbrview.formats.saving").save_scene(self, path)

    def add(self, item: Any, *, parent: Node | None = None, material: Material | None = None, **placement: Any) -> Node:
        """Adds a Mesh, Light, Camera, Node, Scene, or a trimesh or Open3D object, and returns the node that holds it.

        `placement` sets that node's fields: `name`, `translation`, `rotation`, `scale`, `matrix` and so on.
        `material` replaces those of its meshes.
        """
        if not isinstance(parent, Node | None):
            raise UsageError(f"parent must be a Node, not {parent!r}")
        self._check_new(item.roots if isinstance(item, Scene) else [item] if isinstance(item, Node) else [])
        node = self._node_for(item)
        for holder in () if material is None else Scene(node).nodes:
            holder.meshes = tuple(shared_copy(mesh) for mesh in holder.meshes)  # the caller's keep theirs
            for mesh in holder.meshes:
                mesh.material, mesh.variants = material, {}  # type: ignore[assignment]
        for name, value in placement.items():
            setattr(node, name, value)
        if parent is None:
            self._roots.append(node)
            self._frozen_roots = None
        else:
            parent.children = (*parent.children, node)
        self._added.update((node, *node.children))
        return node

    def _check_new(self, nodes: Sequence[Node]) -> None:
        """Walking the whole tree for each new node would take quadratic time."""
        for node in nodes:
            is_known = node in self._added or (self._cached and node in self._cached.tree.index)
            if is_known and node in self._layout().tree.index:
                raise UsageError(f"node {node.name!r} is in the scene already; add a copy(), of it or of its scene")

    def _node_for(self, item: Any) -> Node:
        if isinstance(item, Node):
            return item
        if isinstance(item, Mesh):
            return Node(item.name, meshes=(item,))
        if isinstance(item, Light):
            return Node(item.name, light=item)
        if isinstance(item, Camera):
            return Node(item.name, camera=item)
        if isinstance(item, Scene):
            self.animations += item.animations
            self.variants = tuple(dict.fromkeys(self.variants + item.variants))
            self.warnings += item.warnings
            self._file_materials += item._file_materials
            return Node(item.path.stem if item.path else "", children=item.roots)
        if is_trimesh(item):
            return node_from_trimesh(item)
        if is_open3d(item):
            return node_from_open3d(item)
        raise UsageError(f"a scene cannot hold a {type(item).__name__}")

    def remove(self, node: Node) -> None:
        """Takes a node, with its children, out of the scene."""
        tree = self._layout().tree
        if node not in tree.index:
            raise UsageError(f"{node!r} is not in the scene")
        if (index := tree.parents[tree.index[node]]) < 0:
            self._roots.remove(node)
            self._frozen_roots = None
        else:
            parent = tree.nodes[index]
            parent.children = tuple(child for child in parent.children if child is not node)

    @property
    def roots(self) -> tuple[Node, ...]:
        if self._frozen_roots is None:
            self._frozen_roots, self._cached_at = tuple(self._roots), -1
        return self._frozen_roots

    @property
    def nodes(self) -> tuple[Node, ...]:
        """Every node, depth first. The object id of `nodes[i]` is i + 1."""
        return tuple(self._layout().tree.nodes)

    @property
    def materials(self) -> tuple[Material, ...]:
        """The file's materials in the file's order, then any others in use."""
        return tuple(dict.fromkeys([*self._file_materials, *(mesh.material for mesh in self._layout().tree.meshes)]))

    @property
    def lights(self) -> tuple[Light, ...]:
        tree = self._layout().tree
        return tuple(dict.fromkeys(light for i in tree.lit if (light := tree.nodes[i].light)))

    @property
    def cameras(self) -> tuple[Camera, ...]:
        """The scene's cameras where their nodes now put them; a file's come in the file's order."""
        layout = self._layout()
        holders = [(i, node, node.camera) for i, node in enumerate(layout.tree.nodes) if node.camera]
        holders.sort(key=lambda entry: entry[1].__dict__.get("_camera_index", np.inf))
        return tuple(
            camera._placed(layout.world[i], node.name) for i, node, camera in holders if layout.world[i, :3, 2].any()
        )

    def camera(self, key: str | int) -> Camera:
        """A camera by its name, its node's name or its index."""
        cameras = self.cameras
        names = [camera.name for camera in cameras]
        if key not in names:
            key = next((n.camera.name for n in self.nodes if n.camera and n.camera.name and n.name == key), key)
        return cameras[find_index("camera", names, key)]

    def node(self, name: str) -> Node:
        """The first node of this name."""
        for node in self._layout().tree.nodes:
            if node.name == name:
                return node
        raise UsageError(f"the scene has no node {name!r}")

    def bounds(self) -> np.ndarray:
        """The low and the high corner, 2 x 3, of a box around what is visible in the current pose."""
        boxes = self._layout().boxes
        return box_around(boxes) if len(boxes) else np.array([[-0.5] * 3, [0.5] * 3])

    def _core_bounds(self) -> np.ndarray:
        """`bounds` without stray fragments. Read-only."""
        layout = self._layout()
        if self._core is None or self._core[0] is not layout:
            core = core_box(layout)
            self._core = layout, self.bounds() if core is None else core, core is not None
            self._core[1].flags.writeable = False
        return self._core[1]

    def _framing_points(self) -> tuple[np.ndarray, np.ndarray]:
        box = self._core_bounds()
        if has_strays := self._core and self._core[2]:
            self._warn(Notice("stray fragments lie far from the model, and are left out of its framing"))
        if self._hull is None or self._hull[0] is not box:  # a turntable frames the same pose many times
            points = hull_points(self._layout(), box if has_strays else None)
            self._hull = box, points if len(points) else corners(box)
        return self._hull

    def pose(self, animation: Clips = 0, time: float = 0.0) -> None:
        """Poses the scene at `time` seconds of an animation, given by name or index. None is the rest pose.

        A list of them, or "all", plays those at once. Where two set one value, the later wins.
        """
        time = checks.number("time", time)
        if (clips := [self.animations[index] for index in self._clip_indices(animation)]) != self._playing[0]:
            channels = {(each.target, each.attribute, each.field): each for clip in clips for each in clip.channels}
            self._playing = clips, tuple(channels.values())
        self._poser.pose(self._playing[1], time)

    def _clip_indices(self, animation: Clips) -> list[int]:
        names, indices = [clip.name for clip in self.animations], list[int]()
        keys: Any = [] if animation is None else animation if isinstance(animation, list | tuple) else [animation]
        for key in keys:
            is_all = key == ALL and names and ALL not in names
            indices += range(len(names)) if is_all else [find_index("animation", names, key)]
        return indices

    def _duration(self, animation: Clips) -> float:
        return max((self.animations[index].duration for index in self._clip_indices(animation)), default=0.0)

    def select_variant(self, variant: str | int | None) -> None:
        """Gives each mesh its material for a variant, by name or index. None is the default."""
        name = None if variant is None else self.variants[find_index("variant", self.variants, variant)]
        for mesh in self._layout().tree.meshes:
            if mesh.variants and mesh.material is not (chosen := mesh.variants.get(name) or mesh.variants[None]):
                mesh.material = chosen

    def _upright(self) -> "Scene":
        """These nodes under one more, which turns +Z to +Y."""
        root, turned = self._turned = self._turned or (node := Node(matrix=Z_UP_TO_Y_UP), Scene(node))
        if root.children != self.roots:
            root.children = self.roots
        turned.warnings, turned._file_materials = self.warnings, self._file_materials
        return turned

    def _warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def _layout(self) -> Layout:
        roots, now = self.roots, Clock.now
        if self._cached is None or self._cached_at != now:
            self._cached, self._cached_at = update_layout(roots, self._cached), now
        return self._cached


def find_index(kind: str, names: Sequence[str], key: str | int, owner: str = "the scene") -> int:
    """By exact name, else by index (which may be a string), else by name in any letter case."""
    if key in names:
        return names.index(key)
    if str(key).isdecimal() and int(key) < len(names):
        return int(key)
    if (loose := str(key).strip().casefold()) and loose in (folded := [name.strip().casefold() for name in names]):
        return folded.index(loose)
    known = ", ".join(f"{i} {name!r}" if name else str(i) for i, name in enumerate(names[:20])) or "none"
    raise UsageError(f"{owner} has no {kind} {key!r}; it has: {known}")
