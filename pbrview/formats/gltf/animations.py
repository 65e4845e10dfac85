"""Animations, of nodes and through KHR_animation_pointer."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pbrview.formats.gltf import schema
from pbrview.formats.gltf.accessors import Accessors
from pbrview.formats.gltf.limits import Invalid
from pbrview.formats.gltf.materials import GLOSS, pointers, split_pointer, value_range
from pbrview.formats.gltf.nodes import ANGLE_RANGE, FOV_RANGE, HEIGHT_RANGE, LIGHT_RANGE, Nodes, take_matrix_apart
from pbrview.formats.gltf.source import Source, pick
from pbrview.scene.animation import Animation, Channel
from pbrview.scene.material import LAYERS, PARAMETERS, SLOTS, Material
from pbrview.scene.node import Node

_INTERPOLATIONS = {"LINEAR": "linear", "STEP": "step", "CUBICSPLINE": "cubic"}
_POINTER = re.compile(r"/(nodes|meshes|materials|cameras|extensions/KHR_lights_punctual/lights)/([0-9]{1,12})/(.+)")
_DEGREES = 180 / math.pi
_CHANNEL_COST = 4096  # bytes, which stand for the time that each takes in every pose

_TRS = {"translation": 3, "rotation": 4, "scale": 3}
_TRANSFORM = "/extensions/KHR_texture_transform/"
_TRANSFORM_WIDTHS = {"offset": 2, "rotation": 1, "scale": 2}
# Clip planes are automatic, and the picture sets the aspect ratio.
_UNUSED = re.compile(r"(perspective|orthographic)/(znear|zfar|aspectRatio|xmag)")


@dataclass(frozen=True)
class _Drive:
    """What a pointer drives, and how the `width` numbers of each key become its value."""

    target: Any
    attribute: str
    width: int = 1
    limits: tuple[float, float] = (-math.inf, math.inf)
    factor: float = 1.0
    field: str | None = None
    part: slice | None = None
    element: int | None = None


@dataclass(frozen=True, eq=False)
class _WeightChannel(Channel):
    """Drives one of a node's morph weights."""

    element: int = 0

    def apply(self, time: float) -> None:
        assert isinstance(self.target, Node)
        weights = list(self.target.weights)
        weights[self.element : self.element + 1] = self.sample(time).tolist()
        if tuple(weights) != self.target.weights:
            self.target.weights = tuple(weights)


class Animations:
    def __init__(self, source: Source, accessors: Accessors, nodes: Nodes, materials: list[Material]) -> None:
        self._source, self._accessors, self._nodes, self._materials = source, accessors, nodes, materials
        self._times: dict[int, np.ndarray] = {}

    def read(self) -> tuple[Animation, ...]:
        return tuple(
            Animation(stored.label, tuple(self._channels(stored, f"animations[{i}]")))
            for i, stored in enumerate(self._source.document.animations)
        )

    def _channels(self, animation: schema.Animation, where: str) -> Iterator[Channel]:
        for i, channel in enumerate(animation.channels):
            target, at = channel.target, f"{where}.channels[{i}]"
            keys = pick(animation.samplers, channel.sampler, f"{at}.sampler")
            if target.extensions and target.extensions.pointer:
                pointer = target.extensions.pointer.pointer
            elif target.node is not None:
                pointer = f"/nodes/{target.node}/{target.path}"
            else:
                continue
            if (drives := self._resolve(pointer, f"{at}.target")) is None:
                self._source.warn(f"$.{where} animates {pointer[:200]}, which is not supported")
            for drive in drives or ():
                if made := self._channel(drive, keys, f"{where}.samplers[{channel.sampler}]"):
                    yield made

    def _channel(self, drive: _Drive, keys: schema.Keys, where: str) -> Channel | None:
        self._source.spend(_CHANNEL_COST, where)
        times = self._key_times(keys.input, f"{where}.input")
        widths = (1,) if drive.attribute == "weights" else (3, 4) if drive.part else (drive.width,)
        values = self._accessors.floats(keys.output, f"{where}.output", *widths)
        width = values.shape[1] if drive.part else drive.width
        if not len(times) or (drive.part and drive.part.start >= width):
            return None
        interpolation = _INTERPOLATIONS[keys.interpolation]
        shape = (len(times), 3, width) if interpolation == "cubic" else (len(times), width)
        if values.size != math.prod(shape):
            cause = f"has {values.size:,} numbers, but {len(times):,} keys need {math.prod(shape):,}"
            raise Invalid(f"{where}.output", cause)
        values = values.reshape(shape)[..., drive.part or slice(None)]
        if drive.factor != 1:
            self._source.spend(values.size * 8, where)
            values = values.astype(np.float64) * drive.factor
        if drive.attribute == "visible":
            values, interpolation = values[:, 1] if interpolation == "cubic" else values, "step"
        common = (drive.target, drive.attribute, times, values, interpolation, drive.field, drive.limits)
        return Channel(*common) if drive.element is None else _WeightChannel(*common, element=drive.element)

    def _key_times(self, index: int, where: str) -> np.ndarray:
        if index not in self._times:
            times = self._accessors.floats(index, where, 1)[:, 0]
            if (times[1:] < times[:-1]).any():
                self._source.warn(f"$.{where} has times that run backwards; those keys are passed at once")
                times = np.maximum.accumulate(times)
            self._times[index] = times
        return self._times[index]

    def _resolve(self, pointer: str, where: str) -> list[_Drive] | None:
        """None for a property that is unknown, and no drives for one that changes nothing here."""
        if not (match := _POINTER.fullmatch(pointer)):
            return None
        kind, index, rest = match[1], int(match[2]), match[3]
        document = self._source.document
        if kind == "nodes":
            return _node_drives(pick(self._nodes.all, index, where), rest)
        if kind == "materials":
            return _material_drives(pick(self._materials, index, where), rest)
        if kind == "meshes":
            pick(document.meshes, index, where)
            takers = self._nodes.weight_takers.get(index, [])
            return [_Drive(node, rest, len(node.weights)) for node in takers] if rest == "weights" else None
        if kind == "cameras":
            pick(document.cameras, index, where)
            return _camera_drives(self._nodes.camera_holders.get(index, []), rest)
        light = pick(self._nodes.lights, index, where)
        drive = {
            "color": _Drive(light, "color", 3, LIGHT_RANGE),
            "intensity": _Drive(light, "intensity", 1, LIGHT_RANGE),
            "range": _Drive(light, "range", 1, LIGHT_RANGE),
            "spot/innerConeAngle": _Drive(light, "inner_angle", 1, ANGLE_RANGE, _DEGREES),
            "spot/outerConeAngle": _Drive(light, "outer_angle", 1, ANGLE_RANGE, _DEGREES),
        }.get(rest)
        return [drive] if drive and light else None


def _node_drives(node: Node, rest: str) -> list[_Drive] | None:
    if rest in _TRS:
        take_matrix_apart(node)
        return [_Drive(node, rest, _TRS[rest])]
    if rest == "extensions/KHR_node_visibility/visible":
        return [_Drive(node, "visible")]
    if rest == "weights":
        return [_Drive(node, rest, len(node.weights))] if node.weights else []
    if match := re.fullmatch(r"weights/([0-9]{1,12})", rest):
        return [_Drive(node, "weights", element=int(match[1]))] if int(match[1]) < len(node.weights) else []
    return None


def _camera_drives(holders: list[Node], rest: str) -> list[_Drive] | None:
    if rest == "perspective/yfov":
        return [_Drive(node, "camera", 1, FOV_RANGE, _DEGREES, "fov") for node in holders]
    if rest == "orthographic/ymag":
        flat = [node for node in holders if node.camera and node.camera.ortho_height]
        return [_Drive(node, "camera", 1, HEIGHT_RANGE, 2.0, "ortho_height") for node in flat]
    return [] if _UNUSED.fullmatch(rest) else None


def _material_drives(material: Material, rest: str) -> list[_Drive] | None:
    reference, _, field = rest.partition(_TRANSFORM)
    drives = []
    for name, pointer in pointers(GLOSS in material.layers).items():
        whole, part = split_pointer(pointer)
        if name in SLOTS and whole == reference and field in _TRANSFORM_WIDTHS:
            drives.append(_Drive(material, name, _TRANSFORM_WIDTHS[field], field=field))
        elif name in PARAMETERS and whole == rest:
            parameter = PARAMETERS[name]
            drives.append(_Drive(material, name, 3 if parameter.is_color else 1, value_range(parameter), part=part))
            if parameter.layer and name in LAYERS[parameter.layer].switches:  # it may pass zero with no compile
                material.layers |= {parameter.layer}
    return drives or None
