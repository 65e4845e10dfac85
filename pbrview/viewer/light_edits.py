"""The model's lights and the added ones as one list, all in the world's space."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pbrview.scene.camera import Camera
from pbrview.scene.light import Light
from pbrview.scene.photometry import rectangle_sides
from pbrview.scene.transforms import normalized
from pbrview.viewer.document import Document

AIMED = ("spot", "area")

Key = tuple[bool, int]  # whether it was added, and its index among those or among the model's


@dataclass(frozen=True, eq=False)
class Placed:
    key: Key
    light: Light
    matrix: np.ndarray  # from the light's node to the world
    is_on: bool

    @property
    def title(self) -> str:
        return self.light.name or f"{self.light.kind.capitalize()} {self.key[1] + 1}"

    @property
    def position(self) -> np.ndarray:
        return self.matrix[:3, :3] @ self.light.position + self.matrix[:3, 3]

    @property
    def direction(self) -> np.ndarray:
        return normalized(self.matrix[:3, :3] @ self.light.direction)

    @property
    def sides(self) -> np.ndarray:
        """An area light's width and height, as vectors."""
        return rectangle_sides(self.light, self.matrix)


def placed_lights(document: Document) -> list[Placed]:
    """A light that several nodes hold is placed by the first."""
    model = document.model
    layout, edits, view = model.scene._layout(), document.edits_of("light"), document.view
    own = [
        Placed((False, i), light, layout.world[layout.tree.index[node]], bool(node.light))
        for i, light in enumerate(model.lights)
        if (node := model.holders[light][0]) and not edits.get(i, {}).get("removed")
    ]
    return own + [Placed((True, i), light, np.eye(4), i not in view.lights_off) for i, light in enumerate(view.lights)]


def aim_point(document: Document, placed: Placed) -> np.ndarray:
    """Where a light's axis passes the model's centre, but some way ahead. It stays put while a drag lasts."""
    if ("aim", placed.key) in document.gesture:
        return document.gesture["aim", placed.key]
    box = document.model.scene._core_bounds()
    ahead = max(float((box.mean(axis=0) - placed.position) @ placed.direction), np.linalg.norm(box[1] - box[0]) / 4)
    return placed.position + placed.direction * (ahead or 1.0)


def add_light(document: Document, kind: str, camera: Camera) -> Key:
    """Above and beside the camera, aimed at the model, and as bright there as white paper in full light."""
    box, lights = document.model.scene._core_bounds(), document.view.lights
    centre, reach = box.mean(axis=0), float(np.linalg.norm(box[1] - box[0])) or 1.0
    side = (0.6 - 0.15 * (len(lights) // 2 % 4)) * (1 if len(lights) % 2 else -1)
    away = normalized(camera.pose[:3, :3] @ [side, 0.35, 0.8])
    distance = (1.0 if kind == "area" else 0.55) * reach
    light = Light(kind, name=f"{kind.capitalize()} {len(lights) + 1}", direction=tuple(-away), intensity=math.pi)
    if kind != "directional":
        light.position, light.intensity = tuple(centre + away * distance), math.pi * distance**2
    if kind == "spot":
        light.inner_angle, light.outer_angle = 20, 30
    if kind == "area":  # about as large as the model, for soft shadows and broad highlights
        light.size = (0.75 * reach, 0.5 * reach)
        light.intensity = light.intensity / math.prod(light.size) + 1  # E = L A / (d² + A / π), as of a disk
    document.change(lights=(*lights, light))
    return True, len(lights)


def edit_light(document: Document, key: Key, **values: Any) -> None:
    """`position`, `direction` and `size` are in the world. A light that is only moved stays aimed at the same point."""
    if not (placed := next((each for each in placed_lights(document) if each.key == key), None)):
        return
    if "size" in values:
        scales = np.linalg.norm(placed.sides, axis=1) / placed.light.size
        values["size"] = tuple(np.clip(values["size"] / np.where(scales, scales, 1), 1e-15, 1e15).tolist())
    if placed.light.kind in AIMED and "position" in values and "direction" not in values:
        aim = document.gesture["aim", placed.key] = aim_point(document, placed)
        values["direction"] = aim - values["position"]
    to_node = np.linalg.pinv(placed.matrix[:3, :3])
    if "position" in values:
        values["position"] = tuple((to_node @ (np.array(values["position"]) - placed.matrix[:3, 3])).tolist())
    if "direction" in values:
        values["direction"] = tuple(normalized(to_node @ values["direction"]).tolist())
        if not any(values["direction"]):
            del values["direction"]
    is_added, index = key
    if is_added:
        lights = document.view.lights
        document.change(lights=(*lights[:index], replace(lights[index], **values), *lights[index + 1 :]))
    else:
        document.edit("light", {index: values})


def switch_light(document: Document, key: Key, on: bool) -> None:
    is_added, index = key
    if is_added:
        off = document.view.lights_off
        document.change(lights_off=off - {index} if on else off | {index})
    else:
        document.edit("light", {index: {"off": not on}})


def remove_light(document: Document, key: Key) -> None:
    is_added, index = key
    if is_added:
        lights, off = document.view.lights, document.view.lights_off - {index}
        document.change(lights=lights[:index] + lights[index + 1 :], lights_off=frozenset(i - (i > index) for i in off))
    else:
        document.edit("light", {index: {"removed": True}})
