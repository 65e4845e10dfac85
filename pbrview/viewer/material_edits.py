"""Edits of materials, each with whatever else it takes to be seen."""

from collections.abc import Sequence
from typing import Any

from pbrview.scene.material import BLACK, LAYERS, PARAMETERS, WHITE, Material, active_layers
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


def has_texture(material: Material, name: str) -> bool:
    slot = PARAMETERS[name].texture
    return slot is not None and getattr(material, slot) is not None


def shown_value(document: Document, material: Material, name: str) -> Any:
    if name in OVERRIDES and (override := getattr(document.view.settings, name)) is not None:
        return override
    if GLOSS in material.layers and name in ("metallic", "roughness"):
        return 1 - material.glossiness if name == "roughness" else 0.0
    return getattr(material, name)


def set_parameter(document: Document, indices: Sequence[int], name: str, value: Any) -> None:
    _take_over(document, name)
    materials = document.model.materials
    changes = {i: _visible(materials[i], name, value, (i, name) in document.multiplied) for i in indices}
    if name not in ("base_color", "alpha", "alpha_cutoff") and all(materials[i].unlit for i in indices):
        changes = {i: change | {"unlit": False} for i, change in changes.items()}
    document.edit("material", changes)


def _visible(material: Material, name: str, value: Any, multiplied: bool) -> dict[str, Any]:
    changes = {name: value}
    # Alpha shows through its texture, whose cut-outs are worth keeping. An opaque material never had any.
    is_ignored = material.alpha_mode == "opaque" if name == "alpha" else not multiplied
    if has_texture(material, name) and is_ignored:
        changes["untextured"] = material.untextured | {name}
    if layer := PARAMETERS[name].layer:
        changes["layers"] = material.layers | {layer}
    if name == "alpha" and value < 1 and material.alpha_mode == "opaque":
        changes["alpha_mode"] = "blend"
    if name == "emissive" and material.emissive_strength == 0:
        changes["emissive_strength"] = 1.0
    if name == "emissive_strength" and material.emissive == BLACK:
        changes["emissive"] = WHITE
    if GLOSS in material.layers and name == "roughness":
        return _visible(material, "glossiness", 1 - value, multiplied)
    if GLOSS in material.layers and name in ("metallic", "ior"):  # that model has neither
        changes = {"metallic": 0.0, "roughness": 1 - material.glossiness, "layers": material.layers - {GLOSS}} | changes
    return changes


def _take_over(document: Document, name: str) -> None:
    """Turns a setting that replaces this input everywhere into edits, which the sliders can change."""
    if name in OVERRIDES and (value := getattr(document.view.settings, name)) is not None:
        document.configure(**{name: None})
        materials = document.model.materials
        document.edit("material", {i: _visible(each, name, value, False) for i, each in enumerate(materials)})


def take_over_all(document: Document) -> None:
    for name in OVERRIDES:
        _take_over(document, name)


def use_texture(document: Document, indices: Sequence[int], name: str, used: bool) -> None:
    """Once it is switched back on, a texture stays on, and the slider multiplies it."""
    _take_over(document, name)
    textured = {i: each for i in indices if has_texture(each := document.model.materials[i], name)}
    keys = {(i, name) for i in textured}
    document.multiplied = document.multiplied | keys if used else document.multiplied - keys
    document.edit(
        "material",
        {i: {"untextured": m.untextured - {name} if used else m.untextured | {name}} for i, m in textured.items()},
    )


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
                "untextured": material.untextured | {name for name in switches if has_texture(material, name)},
            }
    document.edit("material", changes)


def reset_parameter(document: Document, indices: Sequence[int], name: str) -> None:
    _take_over(document, name)
    model, changes = document.model, {}
    for i in indices:
        material = model.materials[i]
        names = [name, *{"alpha": ["alpha_mode"], "roughness": ["glossiness"]}.get(name, [])]
        changes[i] = {each: model.original(material, each) for each in names}
        changes[i]["untextured"] = material.untextured - set(names)
    document.edit("material", changes)


def reset(document: Document, indices: Sequence[int]) -> None:
    take_over_all(document)
    document.edit("material", dict.fromkeys(indices))
