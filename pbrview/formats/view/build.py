"""Turns a view into a scene, an environment and a camera. The window and headless rendering share this."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pbrview.errors import FileError
from pbrview.formats.view.description import EDITS, LIGHT_FIELDS, Edit, LookAt, View
from pbrview.scene.camera import Camera
from pbrview.scene.environment import Environment
from pbrview.scene.graph import Scene
from pbrview.scene.light import Light
from pbrview.scene.node import Node

_Z_UP = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])


def load_model(view: View, *, strict: bool = False, confine: bool = False) -> Scene:
    """The view's model as its file has it."""
    if view.model is None:
        from pbrview.formats.builtin import default_scene

        return default_scene()
    from pbrview.formats.gltf import load

    return load(view.model, strict=strict, confine=confine)


def build_scene(view: View, *, strict: bool = False, confine: bool = False) -> Scene:
    """The view's model: posed, edited and with the added lights."""
    edited = EditedScene(load_model(view, strict=strict, confine=confine))
    edited.apply(view)
    if strict and edited.unmatched:
        raise FileError(view.path or view.model or "the view", edited.unmatched[0])
    edited.scene.warnings += edited.unmatched
    return edited.scene


def build_environment(view: View) -> Environment:
    from pbrview.formats.environment import load_environment

    return load_environment(view.env, intensity=view.env_intensity, rotation=view.env_rotation)


def build_camera(view: View, scene: Scene) -> Camera:
    look, size = view.camera, view.settings.size
    if isinstance(look, str | int):
        return scene.camera(look)
    if look is None and view.model is None and not view.z_up:
        from pbrview.formats.builtin import default_camera

        return default_camera(size)
    look = look or LookAt()
    centre = scene.bounds().mean(axis=0)
    target = centre if look.target is None else np.array(look.target)
    if look.eye is not None:
        eye = np.array(look.eye)
        height = 2 * float(np.linalg.norm(eye - target)) * math.tan(math.radians(look.fov) / 2)
    else:
        framed = Camera.framing(scene, size, fov=look.fov, orthographic=look.ortho_height is not None)
        if look.target is None and not look.ortho_height and look.up == LookAt.up:
            return framed
        eye, height = framed.eye - centre + target, framed.ortho_height or 0
    ortho_height = None if look.ortho_height is None else look.ortho_height or height
    return Camera.look_at(eye, target, look.fov, up=look.up, ortho_height=ortho_height)


def find_edited(edit: Edit, items: Sequence[Any]) -> int | None:
    """Where the edit's material, light or node now is."""
    if edit.index < len(items) and edit.name in ("", items[edit.index].name):
        return edit.index
    return next((i for i, item in enumerate(items) if edit.name and item.name == edit.name), None)


class EditedScene:
    """A freshly loaded scene that follows one view after another, touching only what differs between them."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        # The model's own, which edits count in.
        self.materials, self.lights, self.nodes = scene.materials, scene.lights, scene.nodes
        self.holders: dict[Light, list[Node]] = {}
        for node in self.nodes:
            if node.light:
                self.holders.setdefault(node.light, []).append(node)
        self.added: list[Node] = []
        self.unmatched: list[str] = []
        self._roots = [(node, node.matrix) for node in scene.roots]
        self._originals: dict[tuple[Any, str], Any] = {}
        self._view = View()

    def original(self, item: Any, name: str) -> Any:
        """A field's value without the edits."""
        return self._originals.get((item, name), getattr(item, name))

    def apply(self, view: View) -> None:
        old = self._view
        if view.variant != old.variant:
            self.scene.select_variant(view.variant)
        is_reposed = (view.animation, view.time) != (old.animation, old.time)
        if is_reposed:
            self._set({})  # an edit of an animated value must not be taken for its rest value
            self.scene.pose(view.animation, view.time)
        if view.z_up != old.z_up:
            for node, matrix in self._roots:
                node.matrix = _Z_UP @ (np.eye(4) if matrix is None else matrix) if view.z_up else matrix
        if is_reposed or any(getattr(view, name) is not getattr(old, name) for name in EDITS):
            self._set(dict(self._wanted(view)))
        if view.lights != old.lights:
            self._follow_lights(view)
        self._view = view

    def _wanted(self, view: View) -> Iterator[tuple[tuple[Any, str], Any]]:
        self.unmatched = []
        groups: list[tuple[str, Sequence[Edit], Sequence[Any]]] = [
            ("material", view.material_edits, self.materials),
            ("light", view.light_edits, self.lights),
            ("node", view.node_edits, self.nodes),
        ]
        for kind, edits, items in groups:
            for edit in edits:
                if (index := find_edited(edit, items)) is None:
                    self.unmatched.append(f"the view edits {kind} {edit.name or edit.index!r}, which the model lacks")
                    continue
                for name, value in edit.values.items():
                    if name != "removed":
                        yield (items[index], name), value
                    elif value:
                        yield from (((node, "light"), None) for node in self.holders[items[index]])

    def _set(self, wanted: dict[tuple[Any, str], Any]) -> None:
        for key in self._originals.keys() - wanted.keys():
            setattr(*key, self._originals.pop(key))
        for key, value in wanted.items():
            self._originals.setdefault(key, getattr(*key))
            if getattr(*key) != value:
                setattr(*key, value)

    def _follow_lights(self, view: View) -> None:
        while len(self.added) > len(view.lights):
            self.scene.remove(self.added.pop())
        self.added += [self.scene.add(replace(light)) for light in view.lights[len(self.added) :]]
        for node, light in zip(self.added, view.lights, strict=True):
            for name in LIGHT_FIELDS:
                if getattr(node.light, name) != getattr(light, name):
                    setattr(node.light, name, getattr(light, name))
