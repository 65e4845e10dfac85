"""The model's lights and the added ones as one list, all in the world's space."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pbrview.scene.camera import Camera
from pbrview.scene.light import Light
from pbrview.scene.transforms import normalized
from pbrview.viewer.document import Document

Key = tuple[bool, int]  # whether it was added, and its index among those or among the model's


@dataclass(frozen=True, eq=False)
class Placed:
    key: Key
    light: Light
    matrix: np.ndarray  # from the light's node to the world

    @property
    def title(self) -> str:
        return self.light.name or f"{self.light.kind.capitalize()} {self.key[1] + 1}"

    @property
    def position(self) -> np.ndarray:
        return self.matrix[:3, :3] @ self.light.position + self.matrix[:3, 3]

    @property
    def direction(self) -> np.ndarray:
        return normalized(self.matrix[:3, :3] @ self.light.direction)


def placed_lights(document: Document) -> list[Placed]:
    """A light that several nodes hold is placed by the first."""
    model = document.model
    layout = model.scene._layout()
    own = [
        Placed((False, i), light, layout.world[layout.tree.index[node]])
        for i, light in enumerate(model.lights)
        if (node := model.holders[light][0]).light
    ]
    return own + [Placed((True, i), light, np.eye(4)) for i, light in enumerate(document.view.lights)]


def add_light(document: Document, kind: str, camera: Camera) -> Key:
    """Above and beside the camera, aimed at the model, and as bright there as white paper in full light."""
    box, lights = document.model.scene.bounds(), document.view.lights
    centre, reach = box.mean(axis=0), float(np.linalg.norm(box[1] - box[0])) or 1.0
    side = (0.6 - 0.15 * (len(lights) // 2 % 4)) * (1 if len(lights) % 2 else -1)
    away = normalized(camera.pose[:3, :3] @ [side, 0.35, 0.8])
    distance = 0.55 * reach
    light = Light(kind, name=f"{kind.capitalize()} {len(lights) + 1}", direction=tuple(-away), intensity=math.pi)
    if kind != "directional":
        light.position, light.intensity = tuple(centre + away * distance), math.pi * distance**2
    if kind == "spot":
        light.inner_angle, light.outer_angle = 20, 30
    document.change(lights=(*lights, light))
    return True, len(lights)


def edit_light(document: Document, placed: Placed, **values: Any) -> None:
    """`position` and `direction` are in the world."""
    to_node = np.linalg.pinv(placed.matrix[:3, :3])
    if "position" in values:
        values["position"] = tuple((to_node @ (np.array(values["position"]) - placed.matrix[:3, 3])).tolist())
    if "direction" in values:
        values["direction"] = tuple(normalized(to_node @ values["direction"]).tolist())
        if not any(values["direction"]):
            del values["direction"]
    is_added, index = placed.key
    if is_added:
        lights = document.view.lights
        document.change(lights=(*lights[:index], replace(lights[index], **values), *lights[index + 1 :]))
    else:
        document.edit("light", {index: values})


def remove_light(document: Document, key: Key) -> None:
    is_added, index = key
    if is_added:
        document.change(lights=document.view.lights[:index] + document.view.lights[index + 1 :])
    else:
        document.edit("light", {index: {"removed": True}})
