"""The Material tab, made from the declarations in `scene/material.py`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from slimgui import imgui

from pbrview.scene.material import ALPHA_MODES, LAYERS, PARAMETERS, Parameter, active_layers
from pbrview.viewer import material_edits as edits
from pbrview.viewer import theme, widgets
from pbrview.viewer.document import Document
from pbrview.viewer.state import State
from pbrview.viewer.theme import px

_GROUPS = {
    "Surface": ("base_color", "metallic", "roughness", "ior", "normal_scale", "occlusion_strength"),
    "Emission": ("emissive", "emissive_strength"),
    "Transparency": ("alpha", "alpha_cutoff"),
}
_LABELS = {
    "emissive": "Colour",
    "emissive_strength": "Strength",
    "normal_scale": "Normal map",
    "occlusion_strength": "Occlusion",
    "alpha_cutoff": "Cutoff",
    "attenuation_distance": "Tint distance",
    "attenuation_color": "Tint",
    "gloss_specular": "Specular",
}
# Parameters that do nothing without a texture.
_NEEDS = {
    "normal_scale": "normal_texture",
    "occlusion_strength": "occlusion_texture",
    "clearcoat_normal_scale": "clearcoat_normal_texture",
    "iridescence_thickness_min": "iridescence_thickness_texture",
}


def draw(state: State) -> None:
    document = state.session.doc
    materials = document.model.materials
    if not materials:
        widgets.text("This model has no materials.", theme.DIM)
        return
    names = state.cached(
        "materials",
        document.model,
        lambda: [f"All materials ({len(materials)})", *(m.name or f"Material {i}" for i, m in enumerate(materials))],
    )
    imgui.set_next_item_width(widgets.room())
    if (picked := widgets.choice("material", 0 if state.material is None else state.material + 1, names)) is not None:
        state.material = picked - 1 if picked else None
    is_all = state.material is None
    widgets.text("Click a surface to edit its material." if is_all else "Click the background to edit all.", theme.DIM)
    indices = range(len(materials)) if state.material is None else [state.material]
    for group, members in _GROUPS.items():
        widgets.heading(group)
        for name in members:
            _parameter(state, indices, PARAMETERS[name])
    _switches(document, indices)
    _layers(state, indices)
    imgui.dummy((0, px(4)))
    off = [name for name, can in (("Undo", document.can_undo), ("Redo", document.can_redo)) if not can]
    pressed = widgets.buttons(("Undo", "Redo", "Reset"), off=off)
    if pressed is not None:
        (document.undo, document.redo, lambda: edits.reset(document, indices))[pressed]()


@dataclass(frozen=True)
class _Row:
    """One parameter across the selected materials."""

    values: list[Any]  # each different one
    is_edited: bool
    has_texture: bool
    uses_texture: bool


def _remembered(state: State, name: str, make: Callable[[], Any]) -> Any:
    """Going through thousands of materials in every frame would slow the camera."""
    view = state.session.doc.view
    key = state.material, view.material_edits, view.settings, view.animation, view.time
    return state.cached(f"material {name}", key, make)


def _summary(document: Document, indices: Sequence[int], name: str) -> _Row | None:
    """None where the parameter would do nothing."""
    materials = [document.model.materials[i] for i in indices]
    if name in _NEEDS and not any(getattr(material, _NEEDS[name]) for material in materials):
        return None
    if name == "alpha_cutoff" and not any(material.alpha_mode == "mask" for material in materials):
        return None
    textured = [material for material in materials if edits.has_texture(material, name)]
    is_overridden = name in edits.OVERRIDES and getattr(document.view.settings, name) is not None
    return _Row(
        values=list(dict.fromkeys(edits.shown_value(document, material, name) for material in materials)),
        is_edited=any(getattr(material, name) != document.model.original(material, name) for material in materials),
        has_texture=bool(textured),
        uses_texture=not is_overridden and any(name not in material.untextured for material in textured),
    )


def _holders(document: Document, indices: Sequence[int]) -> dict[str, list[int]]:
    active = {i: active_layers(document.model.materials[i]) for i in indices}
    return {layer: [i for i in indices if layer in active[i]] for layer in LAYERS}


def _parameter(state: State, indices: Sequence[int], parameter: Parameter) -> None:
    name, document = parameter.name, state.session.doc
    row = _remembered(state, name, lambda: _summary(document, indices, name))
    if row is None:
        return
    is_mixed = len(row.values) > 1
    short = name.removeprefix(f"{parameter.layer}_") if name != parameter.layer else "amount"
    trailing = widgets.icon_room() if row.has_texture else 0
    widgets.label(_LABELS.get(name) or widgets.title(short), "", trailing, theme.TEXT if row.is_edited else theme.DIM)
    new: object
    if parameter.is_color:
        new = widgets.color(name, row.values[0], row.values[1:8])
    else:
        low = 1 if name == "ior" else parameter.low if parameter.low > -1e9 else 0
        form = "mixed" if is_mixed else "%.0f nm" if parameter.slider > 100 else "%.2f"
        new = widgets.slider(name, sum(row.values) / len(row.values), low, parameter.slider, form, faint=is_mixed)
        new = new if new is None else round(min(max(new, low if name == "ior" else parameter.low), parameter.high), 4)
    if imgui.is_item_clicked(imgui.MouseButton.RIGHT):
        edits.reset_parameter(document, indices, name)
    elif new is not None:
        edits.set_parameter(document, indices, name, new)
    if row.has_texture:
        used = row.uses_texture
        about = (
            "A texture sets this. Click to ignore it." if used else "The texture is ignored. Click to multiply by it."
        )
        imgui.same_line(spacing=px(4))
        if widgets.icon(f"{name} texture", "texture", on=used, about=about):
            edits.use_texture(document, indices, name, not used)


def _switches(document: Document, indices: Sequence[int]) -> None:
    materials = [document.model.materials[i] for i in indices]
    modes = {material.alpha_mode for material in materials}
    widgets.label("Mode")
    chosen = ALPHA_MODES.index(modes.pop()) if len(modes) == 1 else None
    if (picked := widgets.buttons([mode.title() for mode in ALPHA_MODES], chosen)) is not None:
        document.edit("material", {i: {"alpha_mode": ALPHA_MODES[picked]} for i in indices})
    widgets.heading("Options")
    for name, label in (("double_sided", "Double-sided"), ("unlit", "Unlit")):
        if (value := widgets.check(label, all(getattr(material, name) for material in materials))) is not None:
            document.edit("material", {i: {name: value} for i in indices})
        imgui.same_line(spacing=px(20))
    imgui.new_line()


def _layers(state: State, indices: Sequence[int]) -> None:
    """A layer's controls act on those of the selected materials that have it."""
    document = state.session.doc
    by_layer = _remembered(state, "layers", lambda: _holders(document, indices))
    absent = [layer for layer in LAYERS if layer != edits.GLOSS and len(by_layer[layer]) < len(indices)]
    for layer, holders in by_layer.items():
        if not holders:
            continue
        count = f" ({len(holders)} of {len(indices)})" if len(holders) < len(indices) else ""
        if widgets.heading(widgets.title(layer) + count, closes=f"remove {layer}"):
            edits.remove_layer(document, holders, layer)
            continue
        for parameter in PARAMETERS.values():
            if parameter.layer == layer:
                _parameter(state, holders, parameter)
        if "transmission" in layer and all(document.model.materials[i].metallic == 1 for i in holders):
            widgets.text("Metal lets no light through: lower Metallic.", theme.DIM)
    if absent:
        imgui.dummy((0, px(2)))
        imgui.set_next_item_width(widgets.room())
        if (picked := widgets.choice("layer", None, [widgets.title(n) for n in absent], "Add a layer")) is not None:
            edits.add_layer(document, indices, absent[picked])
