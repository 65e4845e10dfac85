"""Scenes of several models: the nodes that a view adds, and the size and place of each model."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pbrview.errors import UsageError
from pbrview.formats.view.description import UNITS, Addition, Place, View
from pbrview.scene.copying import shared_copy
from pbrview.scene.graph import Scene
from pbrview.scene.node import Node, subtree
from pbrview.scene.transforms import Z_UP_TO_Y_UP, compose


def matrix_of(place: Sequence[float]) -> np.ndarray:
    return compose(np.array(place[:3]), np.array(place[3:7]), np.array(place[7:]))


def place_fields(place: Place) -> dict[str, Any]:
    return {"translation": place[:3], "rotation": place[3:7], "scale": place[7:]}


def file_frame(view: View) -> np.ndarray:
    """From the main model's own units and axes."""
    return (Z_UP_TO_Y_UP if view.z_up else np.eye(4)) @ np.diag([*[UNITS[view.units]] * 3, 1])


def rescaled(
    lights: Sequence[Any], materials: Sequence[Any], scale: float, read: Callable[[Any, str], Any] = getattr
) -> Iterator[tuple[tuple[Any, str], Any]]:
    """The values with which a model looks as it did, at another size."""
    for light in (each for each in lights if each.kind != "directional" and scale != 1):
        if light.kind != "area":  # its node scales its size, and radiance does not depend on that
            yield (light, "intensity"), read(light, "intensity") * scale**2
        yield (light, "range"), (reach := read(light, "range")) and reach * scale
    for material in materials if scale != 1 else ():
        if distance := read(material, "attenuation_distance"):
            yield (material, "attenuation_distance"), distance * scale


class Assembly:
    """Additions only ever come and go at the end, so the nodes before them keep their numbers."""

    def __init__(self, scene: Scene, read: Callable[..., Scene]) -> None:
        self._scene, self.read = scene, read
        self.models: dict[Path, Scene] = {}  # as their files have them
        self.roots: dict[Node, Addition] = {}
        self._before: list[tuple[Any, ...]] = []  # what the scene had before each

    def model(self, path: Path) -> Scene:
        if path not in self.models:
            self.models[path] = self.read(path)
        return self.models[path]

    def follow(self, additions: Sequence[Addition]) -> None:
        """The scene must be free of edits and added lights."""
        scene = self._scene
        while list(self.roots.values()) != list(additions[: len(self.roots)]):
            scene.remove(self.roots.popitem()[0])
            scene.animations, scene.variants, scene._file_materials, scene.warnings[:] = self._before.pop()
        for addition in additions[len(self.roots) :]:
            item = self.model(addition.model).copy() if addition.model else self._duplicate(addition.copy_of or 0)
            materials = scene.materials
            self._before.append((scene.animations, scene.variants, scene._file_materials, list(scene.warnings)))
            scene._file_materials = materials  # so that they keep their numbers
            self.roots[scene.add(item, matrix=None, **place_fields(addition.place))] = addition

    def _duplicate(self, index: int) -> Node:
        """It shares its meshes and materials with the original."""
        if index >= len(nodes := self._scene.nodes):
            raise UsageError(f"the view copies node {index}, which the model lacks")
        inside = set(subtree(nodes[index]))
        kept = {each for node in inside for each in (*node.meshes, node.light) if each}
        copy = shared_copy(
            nodes[index],
            lambda part: part not in inside if isinstance(part, Node) else hasattr(part, "_revision") and part in kept,
        )
        copy.name = f"{copy.name} copy".strip()
        return copy
