"""Turntables: a camera that is carried round the model, or a model that spins under still lights."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from pbrview.scene.camera import Camera
from pbrview.scene.graph import Scene
from pbrview.scene.layout import Layout
from pbrview.scene.node import Node, subtree
from pbrview.scene.transforms import compose
from pbrview.settings import RenderSettings


def turn_about(pivot: np.ndarray, turns: float) -> np.ndarray:
    """About the vertical through `pivot`, counter-clockwise from above."""
    half = math.pi * turns
    matrix = compose(np.zeros(3), np.array([0, math.sin(half), 0, math.cos(half)]), np.ones(3))
    matrix[:3, 3] = pivot - matrix[:3, :3] @ pivot
    return matrix


def orbited(camera: Camera, pivot: np.ndarray, turns: float) -> Camera:
    return replace(camera, pose=turn_about(pivot, turns) @ camera.pose)


def spins(pivot: np.ndarray, count: int) -> list[np.ndarray]:
    """The model's matrix in each frame. It turns clockwise, and so shows its sides in the same order as an orbit."""
    return [turn_about(pivot, -frame / count) for frame in range(count)]


def with_spun_section(settings: RenderSettings, matrix: np.ndarray | None) -> RenderSettings:
    """A cut turns with the model."""
    if matrix is None or not settings.section:
        return settings
    x, y, z = normal = matrix[:3, :3] @ settings.section[:3]
    return replace(settings, section=(x, y, z, settings.section[3] + normal @ matrix[:3, 3]))


class Spinner:
    """Moves a scene's roots, but for the `still` ones and the file's studio lights."""

    def __init__(self, scene: Scene, still: Collection[Node]) -> None:
        box, joints = scene.bounds(), {joint for node in scene.nodes if node.skin for joint in node.skin.joints}
        turning = (
            root for root in scene.roots if root not in still and _is_of_model(root, scene._layout(), box, joints)
        )
        self._rest = {root: root.matrix for root in turning}

    def place(self, matrix: np.ndarray | None) -> None:
        """None puts them back."""
        for root, rest in self._rest.items():
            wanted = rest if matrix is None else matrix if rest is None else matrix @ rest
            if not np.array_equal(root.matrix, wanted):  # type: ignore[arg-type]
                root.matrix = wanted


def _is_of_model(root: Node, layout: Layout, box: np.ndarray, joints: set[Node]) -> bool:
    """Whether it holds a mesh, a joint, or a light within the model's box, such as a lamp's bulb."""
    for node in subtree(root):
        if node.meshes or node in joints:
            return True
        if node.light and node.light.kind != "directional":
            at = (layout.world[layout.tree.index[node]] @ (*node.light.position, 1))[:3]
            if ((box[0] <= at) & (at <= box[1])).all():
                return True
    return False
