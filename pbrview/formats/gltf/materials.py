"""Materials, read through the pointers that scene/material.py declares."""

import math
from typing import Any

from pbrview.formats.gltf.images import Textures
from pbrview.formats.gltf.limits import Invalid
from pbrview.formats.gltf.source import Source, unchecked
from pbrview.scene.material import ALPHA_MODES, LAYERS, PARAMETERS, SLOTS, Material, Parameter

GLOSS = "specular_glossiness"
UNLIT = "extensions/KHR_materials_unlit"
GLOSS_OBJECT = f"extensions/{LAYERS[GLOSS].extension}"
_POINTERS = {name: item.pointer for table in (PARAMETERS, SLOTS) for name, item in table.items()}
_GLOSS_POINTERS = _POINTERS | {
    "base_color": f"{GLOSS_OBJECT}/diffuseFactor/0:3",
    "alpha": f"{GLOSS_OBJECT}/diffuseFactor/3",
    "base_color_texture": f"{GLOSS_OBJECT}/diffuseTexture",
}
_IGNORED_BY_GLOSS = ("metallic", "roughness", "metallic_roughness_texture")
_LARGEST = 1e30  # so that a factor stays finite as a float32


def pointers(is_gloss: bool) -> dict[str, str]:
    """Where each parameter and slot is kept. A specular-glossiness material has its own diffuse colour."""
    return _GLOSS_POINTERS if is_gloss else _POINTERS


def split_pointer(pointer: str) -> tuple[str, slice | None]:
    """The pointer to a whole JSON value, and the part of that RGBA array which is meant, if any."""
    head, _, last = pointer.rpartition("/")
    if not last[0].isdigit():
        return pointer, None
    start, _, stop = last.partition(":")
    return head, slice(int(start), int(stop or int(start) + 1))


def value_range(parameter: Parameter) -> tuple[float, float]:
    return max(parameter.low, -_LARGEST), min(parameter.high, _LARGEST)


def lookup(value: Any, pointer: str, where: str = "") -> Any:
    """None where a part of the pointer is absent."""
    for key in pointer.split("/"):
        if value is None or value == []:
            return None
        if not isinstance(value, dict):
            raise Invalid(where, "must be an object")
        value, where = value.get(key), f"{where}.{key}"
    return None if value == [] else value


def read_materials(source: Source, textures: Textures) -> list[Material]:
    template = Material()
    return [
        _material(stored, unchecked(template), source, textures, f"materials[{i}]")
        for i, stored in enumerate(source.document.materials)
    ]


def _material(stored: dict[str, Any], material: Material, source: Source, textures: Textures, where: str) -> Material:
    material.name = "" if stored.get("name") is None else str(stored["name"])
    material.double_sided = stored.get("doubleSided") in (True, "true")
    material.unlit = lookup(stored, UNLIT, where) is not None
    if (mode := str(stored.get("alphaMode") or "opaque").lower()) in ALPHA_MODES:
        material.alpha_mode = mode
    else:
        source.warn(f"$.{where}.alphaMode {mode[:40].upper()} is unknown, so the material is opaque")
    if is_gloss := lookup(stored, GLOSS_OBJECT, where) is not None:
        material.layers, material.metallic = frozenset([GLOSS]), 0.0
    extensions = stored.get("extensions") or ()
    for name, pointer in pointers(is_gloss).items():
        if pointer.startswith("extensions/") and pointer.split("/", 2)[1] not in extensions:
            continue
        whole, part = split_pointer(pointer)
        if (value := lookup(stored, whole, where)) is None or (is_gloss and name in _IGNORED_BY_GLOSS):
            continue
        at = f"{where}.{whole.replace('/', '.')}"
        if name in SLOTS:
            setattr(material, name, textures.texture(value, name, at) if value != {} else None)
        else:
            setattr(material, name, _factor(PARAMETERS[name], value, part, at))
    if 0 < material.ior < 1:
        material.ior = 1.0
    return material


def _factor(parameter: Parameter, value: Any, part: slice | None, where: str) -> Any:
    is_array = bool(part or parameter.is_color)
    try:
        if is_array and not (isinstance(value, list) and len(value) in (3, 4)):
            raise ValueError
        numbers = [float(item) for item in ([*value, 1][part or slice(3)] if is_array else [value])]
        if any(map(math.isnan, numbers)):
            raise ValueError
    except (TypeError, ValueError, OverflowError):
        raise Invalid(where, f"must be {'4 numbers' if part else '3 numbers' if is_array else 'a number'}") from None
    low, high = value_range(parameter)
    clamped = tuple(min(max(number, low), high) for number in numbers)
    return clamped if parameter.is_color else clamped[0]
