"""Turns a view into a scene, an environment and a camera. The window and headless rendering share this."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pbrview.errors import FileError, Notice
from pbrview.formats import builtin
from pbrview.formats.models import load
from pbrview.formats.view.description import UNMOVED, LookAt, View
from pbrview.formats.view.edited import EditedScene
from pbrview.scene.camera import LENGTH_RANGE, Camera
from pbrview.scene.environment import Environment
from pbrview.scene.graph import Scene
from pbrview.scene.node import subtree
from pbrview.scene.transforms import box_around


def load_model(view: View, *, strict: bool = False, confine: bool = False) -> Scene:
    """The view's model as its file has it."""
    chosen: dict[str, Any] = {"scene": view.scene, "lights": view.model_lights, "light_scale": view.light_scale}
    return view.given or load(view.model or builtin.SCENE, strict=strict, confine=confine, **chosen)


def edited_model(view: View, *, strict: bool = False, confine: bool = False) -> EditedScene:
    """Ready to follow the view."""
    read = partial(load, strict=strict, confine=confine, lights=view.model_lights, light_scale=view.light_scale)
    return EditedScene(load_model(view, strict=strict, confine=confine), read)


def build_scene(view: View, *, strict: bool = False, confine: bool = False) -> Scene:
    """The view's model: posed, edited and with the added lights."""
    edited = edited_model(view, strict=strict, confine=confine)
    edited.apply(view)
    if strict and edited.unmatched:
        raise FileError(view.path or view.model or "the view", edited.unmatched[0])
    edited.scene.warnings += edited.unmatched
    if view.added:  # alone, a model is framed whatever its size
        from pbrview.formats.checking import size_hint

        layout = edited.scene._layout()
        for root in edited.assembly.roots:
            boxes = layout.object_boxes[
                np.isin(layout.tree.object_nodes, [layout.tree.index[n] for n in subtree(root)])
            ]
            if len(boxes) and (hint := size_hint(box_around(boxes), "with :scale=")):
                edited.scene._warn(Notice(f"{root.name}: {hint}"))
    return edited.scene


def build_environment(view: View) -> Environment:
    from pbrview.formats.environment import load_environment

    return load_environment(view.env, intensity=view.env_intensity, rotation=view.env_rotation)


def build_camera(view: View, scene: Scene) -> Camera:
    return with_lens(_placed_camera(view, scene), view, target_of(view, scene))


def target_of(view: View, scene: Scene) -> np.ndarray:
    """The camera's, or else the model's centre."""
    target = view.camera.target if isinstance(view.camera, LookAt) else None
    return scene._core_bounds().mean(axis=0) if target is None else np.array(target)


def with_lens(camera: Camera, view: View, target: np.ndarray) -> Camera:
    """With the view's aperture and focus in place of its own. With no focus at all, `target` is sharp."""
    aperture, focus = camera.aperture if view.aperture is None else view.aperture, view.focus or camera.focus
    if not (aperture or focus):
        return replace(camera, aperture=0) if camera.aperture else camera
    if not isinstance(focus, float):
        depth = float(((target if focus is None else focus) - camera.eye) @ camera.forward)
        focus = depth if LENGTH_RANGE[0] <= depth <= LENGTH_RANGE[1] else None  # it may lie behind the camera
    return replace(camera, aperture=aperture, focus=focus)


def _placed_camera(view: View, scene: Scene) -> Camera:
    look, size = view.camera, view.settings.size
    if isinstance(look, str | int):
        return scene.camera(look)
    if look is None and not (
        view.model or view.given or view.z_up or view.added or view.units != "m" or view.place != UNMOVED
    ):
        return builtin.default_camera(size)
    look = look or LookAt()
    centre, target = scene._core_bounds().mean(axis=0), target_of(view, scene)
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
