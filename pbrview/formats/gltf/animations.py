"""Animations, of nodes and through KHR_animation_pointer."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pbrview.formats.gltf import schema
from pbrview.formats.gltf.accessors import Accessors
from pbrview.formats.gltf.extensions import is_invisible
from pbrview.formats.gltf.lights import ANGLE_RANGE, AREA, LIGHT_RANGE, PUNCTUAL
from pbrview.formats.gltf.limits import Invalid
from pbrview.formats.gltf.materials import GLOSS, pointers, split_pointer, value_range
from pbrview.formats.gltf.nodes import Nodes, decompose_matrix
from pbrview.formats.gltf.source import Source, pick
from pbrview.scene.animation import Animation
from pbrview.scene.camera import ASPECT_RANGE, FOV_RANGE, LENGTH_RANGE
from pbrview.scene.keyframes import Channel
from pbrview.scene.material import LAYERS, PARAMETERS, SLOTS, Material
from pbrview.scene.node import Node

_INTERPOLATIONS = {"LINEAR": "linear", "STEP": "step", "CUBICSPLINE": "cubic"}
_POINTER = re.compile(
    rf"/(nodes|meshes|materials|cameras|extensions/(?:{PUNCTUAL}|{AREA})/lights)/([0-9]{{1,12}})/(.+)"
)
_DEGREES = 180 / math.pi
_CHANNEL_COST = 4096  # charged as bytes of decoded data, since each channel takes time in every pose

_TRS = {"translation": 3, "rotation": 4, "scale": 3}
_TRANSFORM = "/extensions/KHR_texture_transform/"
_TRANSFORM_WIDTHS = {"offset": 2, "rotation": 1, "scale": 2}
# By pointer: the Camera's field, its limits, and the factor from glTF's unit.
_CAMERA_FIELDS = {
    "perspective/yfov": ("fov", FOV_RANGE, _DEGREES),
    "perspective/aspectRatio": ("aspect", ASPECT_RANGE, 1.0),
    "perspective/znear": ("near", LENGTH_RANGE, 1.0),
    "perspective/zfar": ("far", LENGTH_RANGE, 1.0),
    "orthographic/xmag": ("_ortho_width", LENGTH_RANGE, 2.0),
    "orthographic/ymag": ("ortho_height", LENGTH_RANGE, 2.0),
    "orthographic/znear": ("near", LENGTH_RANGE, 1.0),
    "orthographic/zfar": ("far", LENGTH_RANGE, 1.0),
}


@dataclass(frozen=True)
class _Property:
    """What a pointer drives, and how the `width` numbers of each key become its value."""

    target: Any
    attribute: str
    width: int = 1
    limits: tuple[float, float] = (-math.inf, math.inf)
    factor: float = 1.0
    field: str | int | None = None
    part: slice | None = None  # of an RGBA factor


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
            if (properties := self._resolve(pointer, f"{at}.target")) is None:
                self._source.warn(f"$.{where} animates {pointer[:200]}, which is not supported")
            for driven in properties or ():
                if made := self._channel(driven, keys, f"{where}.samplers[{channel.sampler}]"):
                    yield made

    def _channel(self, driven: _Property, keys: schema.AnimationSampler, where: str) -> Channel | None:
        self._source.spend(_CHANNEL_COST, where)
        times = self._key_times(keys.input, f"{where}.input")
        widths = (1,) if driven.attribute == "weights" else (3, 4) if driven.part else (driven.width,)
        values = self._accessors.floats(keys.output, f"{where}.output", *widths)
        width = values.shape[1] if driven.part else driven.width
        if not len(times) or (driven.part and driven.part.start >= width):
            return None
        interpolation = _INTERPOLATIONS[keys.interpolation]
        shape = (len(times), 3, width) if interpolation == "cubic" else (len(times), width)
        if values.size != math.prod(shape):
            cause = f"has {values.size:,} numbers, but {len(times):,} keys need {math.prod(shape):,}"
            raise Invalid(f"{where}.output", cause)
        values = values.reshape(shape)[..., driven.part or slice(None)]
        if driven.factor != 1:
            self._source.spend(values.size * 8, where)
            values = values.astype(np.float64) * driven.factor
        if driven.attribute == "visible":  # any value but 0 is true
            values, interpolation = (values[:, 1] if interpolation == "cubic" else values) != 0, "step"
        return Channel(driven.target, driven.attribute, times, values, interpolation, driven.field, driven.limits)

    def _key_times(self, index: int, where: str) -> np.ndarray:
        if index not in self._times:
            times = self._accessors.floats(index, where, 1)[:, 0]
            if (times[1:] < times[:-1]).any():
                self._source.warn(f"$.{where} has times that run backwards; those keys are passed at once")
                times = np.maximum.accumulate(times)
            self._times[index] = times
        return self._times[index]

    def _resolve(self, pointer: str, where: str) -> list[_Property] | None:
        """None for a property that is unknown, and an empty list for one that changes nothing here."""
        if any(map(is_invisible, pointer.split("/"))):
            return []
        if not (match := _POINTER.fullmatch(pointer)):
            return None
        kind, index, rest = match[1], int(match[2]), match[3]
        document = self._source.document
        if kind == "nodes":
            return _node_properties(pick(self._nodes.all, index, where), rest)
        if kind == "materials":
            return _material_properties(pick(self._materials, index, where), rest)
        if kind == "meshes":
            pick(document.meshes, index, where)
            users = self._nodes.default_weight_users.get(index, [])
            return [_Property(node, rest, len(node.weights)) for node in users] if rest == "weights" else None
        if kind == "cameras":
            pick(document.cameras, index, where)
            return _camera_properties(self._nodes.camera_holders.get(index, []), rest)
        light = pick(self._nodes.lights[kind.split("/")[1]], index, where)
        driven = {
            "color": _Property(light, "color", 3, LIGHT_RANGE),
            "intensity": _Property(light, "intensity", 1, LIGHT_RANGE),
            "range": _Property(light, "range", 1, LIGHT_RANGE),
            "spot/innerConeAngle": _Property(light, "inner_angle", 1, ANGLE_RANGE, _DEGREES),
            "spot/outerConeAngle": _Property(light, "outer_angle", 1, ANGLE_RANGE, _DEGREES),
        }.get(rest)
        return [driven] if driven and light else None


def _node_properties(node: Node, rest: str) -> list[_Property] | None:
    if rest in _TRS:
        decompose_matrix(node)
        return [_Property(node, rest, _TRS[rest])]
    if rest == "extensions/KHR_node_visibility/visible":
        return [_Property(node, "visible")]
    if rest == "weights":
        return [_Property(node, rest, len(node.weights))] if node.weights else []
    if match := re.fullmatch(r"weights/([0-9]{1,12})", rest):
        return [_Property(node, "weights", field=int(match[1]))] if int(match[1]) < len(node.weights) else []
    return None


def _camera_properties(holders: list[Node], rest: str) -> list[_Property] | None:
    if rest not in _CAMERA_FIELDS:
        return None
    field, limits, factor = _CAMERA_FIELDS[rest]
    is_orthographic = rest.startswith("orthographic")
    nodes = [node for node in holders if node.camera and bool(node.camera.ortho_height) == is_orthographic]
    return [_Property(node, "camera", 1, limits, factor, field) for node in nodes]


def _material_properties(material: Material, rest: str) -> list[_Property] | None:
    reference, _, field = rest.partition(_TRANSFORM)
    properties = []
    for name, pointer in pointers(GLOSS in material.layers).items():
        whole, part = split_pointer(pointer)
        if name in SLOTS and whole == reference and field in _TRANSFORM_WIDTHS:
            properties.append(_Property(material, name, _TRANSFORM_WIDTHS[field], field=field))
        elif name in PARAMETERS and whole == rest:
            parameter = PARAMETERS[name]
            properties.append(
                _Property(material, name, 3 if parameter.is_color else 1, value_range(parameter), part=part)
            )
            if parameter.layer and name in LAYERS[parameter.layer].switches:  # it may pass zero with no compile
                material.layers |= {parameter.layer}
    return properties or None
