"""Edits of materials, each with whatever else it takes to be seen."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pbrview.checks import Vec3
from pbrview.errors import UsageError
from pbrview.scene.material import BLACK, LAYERS, LIFTS, PARAMETERS, SLOTS, WHITE, Material, active_layers
from pbrview.viewer.document import Document

OVERRIDES = ("base_color", "metallic", "roughness", "ior")  # the settings that replace an input in every material
GLOSS = "specular_glossiness"

# What a newly added layer starts with, where its own defaults would leave it invisible.
_STARTS: dict[str, dict[str, Any]] = {
    "anisotropy": {"anisotropy": 0.7},
    "iridescence": {"iridescence": 1.0},
    "diffuse_transmission": {"diffuse_transmission": 0.5},
    "transmission": {"transmission": 1.0},
    "volume": {"transmission": 1.0, "thickness": 0.1},
    "dispersion": {"transmission": 1.0, "thickness": 0.1, "dispersion": 1.0},
    "sheen": {"sheen_color": WHITE, "sheen_roughness": 0.5},
    "clearcoat": {"clearcoat": 1.0},
}


def has_texture(document: Document, material: Material, name: str) -> bool:
    """Vertex colours count as the base colour's texture, since `untextured` ignores them too."""
    slot = PARAMETERS[name].texture
    if slot is not None and getattr(material, slot) is not None:
        return True
    return name == "base_color" and material in document.model.vertex_colored


def _override(document: Document, name: str) -> Any:
    return getattr(document.view.settings, name) if name in OVERRIDES else None


def uses_texture(document: Document, material: Material, name: str) -> bool:
    return (
        has_texture(document, material, name) and name not in material.untextured and _override(document, name) is None
    )


def is_remapped(document: Document, material: Material, name: str) -> bool:
    """Whether the value runs from 0 to 2: it scales the texture up to 1, and beyond that lifts it towards white."""
    return name in LIFTS and GLOSS not in material.layers and uses_texture(document, material, name)


def shown_value(document: Document, material: Material, name: str) -> Any:
    if (override := _override(document, name)) is not None:
        return override
    if GLOSS in material.layers and name in LIFTS:
        return 1 - material.glossiness if name == "roughness" else 0.0
    if name == "emissive_strength" and material.emissive == BLACK:
        return 0.0
    value = getattr(material, name)
    if name in LIFTS and (lift := getattr(material, LIFTS[name])):
        return value + lift if is_remapped(document, material, name) else value + lift * (1 - value)
    return value


def slider_range(document: Document, material: Material, name: str) -> tuple[float, float]:
    """It takes in the file's own value, which a first touch would otherwise pull into range."""
    if is_remapped(document, material, name):
        return 0.0, 2.0
    parameter, original = PARAMETERS[name], document.model.original(material, name)
    low = 1.0 if name == "ior" else parameter.low if parameter.low > -1e9 else min(original, 0.0)
    return low, max(parameter.slider, original)


def slider_share(document: Document, material: Material, name: str) -> float:
    low, high = slider_range(document, material, name)
    return min(max((shown_value(document, material, name) - low) / (high - low), 0.0), 1.0)


def _moved_together(starts: np.ndarray, mean: Any) -> np.ndarray:
    """Values from 0 to 1, scaled towards one end until they have this mean. They keep their order."""
    old = starts.mean(axis=0)
    lowered, raised = starts * mean / np.maximum(old, 1e-12), 1 - (1 - starts) * (1 - mean) / np.maximum(1 - old, 1e-12)
    return np.where(mean < old, lowered, raised).clip(0, 1)


def drag_together(document: Document, indices: Sequence[int], name: str, mean: float | Vec3) -> None:
    """Moves the mean of several materials' colours, or of their sliders' shares. They meet only at the ends."""
    materials, is_color = [document.model.materials[i] for i in indices], PARAMETERS[name].is_color
    if name not in document.gesture:
        read = shown_value if is_color else slider_share
        document.gesture[name] = np.array([read(document, material, name) for material in materials]).clip(0, 1)
    _take_over(document, name)
    moved = _moved_together(document.gesture[name], np.clip(mean, 0, 1))
    if not is_color:
        low, high = np.array([slider_range(document, material, name) for material in materials]).T
        moved = low + moved * (high - low)
    values = moved.round(5).tolist()
    _set_values(document, name, dict(zip(indices, map(tuple, values) if is_color else values, strict=True)))


def set_parameter(document: Document, indices: Sequence[int], name: str, value: Any) -> None:
    _take_over(document, name)
    _set_values(document, name, dict.fromkeys(indices, value))


def _set_values(document: Document, name: str, values: dict[int, Any]) -> None:
    materials = document.model.materials
    changes = {i: _visible(document, materials[i], name, value) for i, value in values.items()}
    if name not in ("base_color", "alpha", "alpha_cutoff") and all(materials[i].unlit for i in values):
        changes = {i: change | {"unlit": False} for i, change in changes.items()}
    document.edit("material", changes)


def _visible(document: Document, material: Material, name: str, value: Any) -> dict[str, Any]:
    if GLOSS in material.layers and name == "roughness":
        return {"glossiness": 1 - min(value, 1)}
    changes = {name: value}
    if name in LIFTS:
        lift = min(max(value - 1, 0), 1) if is_remapped(document, material, name) else 0
        changes = {name: min(value, 1), LIFTS[name]: round(lift, 6)}
    if layer := PARAMETERS[name].layer:
        changes["layers"] = material.layers | {layer}
    if name == "alpha" and value < 1 and material.alpha_mode == "opaque":
        changes["alpha_mode"] = "blend"
        if has_texture(document, material, name):  # whose alpha was never seen, and may hold anything
            changes["untextured"] = material.untextured | {name}
    if name == "emissive" and material.emissive_strength == 0:
        changes["emissive_strength"] = 1.0
    if name == "emissive_strength" and material.emissive == BLACK:
        changes = changes | {"emissive": WHITE} if value else {}
    if GLOSS in material.layers and name in ("metallic", "ior"):  # that model has neither
        changes = {"metallic": 0.0, "roughness": 1 - material.glossiness, "layers": material.layers - {GLOSS}} | changes
    return changes


def _without_texture(document: Document, material: Material, name: str) -> dict[str, Any]:
    if not has_texture(document, material, name):
        return {}
    return {"untextured": material.untextured | {name}} | ({LIFTS[name]: 0.0} if name in LIFTS else {})


def _take_over(document: Document, name: str) -> None:
    """Turns a setting that replaces this input everywhere into edits, which the sliders can change."""
    if (value := _override(document, name)) is None:
        return
    document.configure(**{name: None})
    changes = {}
    for i, material in enumerate(document.model.materials):
        replaced = "glossiness" if GLOSS in material.layers and name == "roughness" else name
        changes[i] = _visible(document, material, name, value) | _without_texture(document, material, replaced)
    document.edit("material", changes)


def take_over_all(document: Document) -> None:
    for name in OVERRIDES:
        _take_over(document, name)


def use_texture(document: Document, indices: Sequence[int], name: str, used: bool) -> None:
    _take_over(document, name)
    materials = {i: document.model.materials[i] for i in indices}
    if used:
        document.edit("material", {i: {"untextured": m.untextured - {name}} for i, m in materials.items()})
    else:
        document.edit("material", {i: _without_texture(document, m, name) for i, m in materials.items()})


def replace_texture(document: Document, index: int, slot: str, path: Path) -> None:
    """In an empty slot, the factors that would hide or tint the new image give way."""
    model = document.model
    material, path = model.materials[index], path.absolute()
    if (users := [mesh for mesh in model.meshes if mesh.material is material]) and not any(m.uvs for m in users):
        raise UsageError("this material's meshes have no texture coordinates, so no image can lie on them")
    model.read_image(path)
    names = {name for name, parameter in PARAMETERS.items() if parameter.texture == slot and name != "alpha"}
    for name in names:
        _take_over(document, name)
    changes: dict[str, Any] = {slot: path, "untextured": material.untextured - names}
    for name in names if getattr(material, slot) is None else ():
        if PARAMETERS[name].is_color:
            changes[name] = WHITE
        elif name in LIFTS or not getattr(material, name):
            changes[name] = 1.0
    if layer := SLOTS[slot].layer:
        changes["layers"] = material.layers | {layer}
    document.edit("material", {index: changes})


def restore_texture(document: Document, index: int, slot: str) -> None:
    """A slot that the file left empty gets its factors back too."""
    model = document.model
    material, names = model.materials[index], [slot]
    if model.original(material, slot) is None:
        names += [name for name, parameter in PARAMETERS.items() if parameter.texture == slot and name != "alpha"]
        names += [LIFTS[name] for name in names if name in LIFTS]
    document.edit("material", {index: {name: model.original(material, name) for name in names}})


def add_layer(document: Document, indices: Sequence[int], layer: str) -> None:
    changes = {}
    for i in indices:
        material = document.model.materials[i]
        start = {n: v for n, v in _STARTS.get(layer, {}).items() if getattr(material, n) == PARAMETERS[n].default}
        pinned = {layer, *(owner for name in start if (owner := PARAMETERS[name].layer))}
        changes[i] = start | {"layers": material.layers | pinned}
    document.edit("material", changes)


def remove_layer(document: Document, indices: Sequence[int], layer: str) -> None:
    changes = {}
    for i in indices:
        material, switches = document.model.materials[i], LAYERS[layer].switches
        if layer in active_layers(material):
            changes[i] = {name: PARAMETERS[name].default for name in switches} | {
                "layers": material.layers - {layer},
                "untextured": material.untextured
                | {name for name in switches if has_texture(document, material, name)},
            }
    document.edit("material", changes)


def reset_parameter(document: Document, indices: Sequence[int], name: str) -> None:
    _take_over(document, name)
    model, changes = document.model, {}
    for i in indices:
        material = model.materials[i]
        names = [name, *{"alpha": ["alpha_mode"], "roughness": ["glossiness"]}.get(name, [])]
        names += [LIFTS[name]] if name in LIFTS else []
        changes[i] = {each: model.original(material, each) for each in names}
        changes[i]["untextured"] = material.untextured - set(names)
    document.edit("material", changes)


def reset(document: Document, indices: Sequence[int]) -> None:
    take_over_all(document)
    document.edit("material", dict.fromkeys(indices))
