"""The Material tab, made from the declarations in `scene/material.py`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from slimgui import imgui

from pbrview.scene.material import ALPHA_MODES, LAYERS, LIFTS, PARAMETERS, Parameter, active_layers
from pbrview.viewer import material_edits as edits
from pbrview.viewer import theme, widgets
from pbrview.viewer.document import Document
from pbrview.viewer.panels import material_list, textures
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
    if not materials or all(mesh._splats for mesh in document.model.meshes):
        widgets.text("This model has no materials to edit.", theme.DIM)
        return
    material_list.draw(state)
    indices = range(len(materials)) if state.material is None else [state.material]
    for group, members in _GROUPS.items():
        widgets.heading(group)
        for name in members:
            _parameter(state, indices, PARAMETERS[name])
        if group == "Emission" and len(indices) == 1:
            textures.draw(state, indices[0])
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
    ranges: list[tuple[float, float]]  # of their sliders, each different one
    mean: Any  # of their colours; or of their sliders, from 0 to 1
    is_remapped: bool
    is_edited: bool
    has_texture: bool
    uses_texture: bool


def _remembered(state: State, name: str, make: Callable[[], Any]) -> Any:
    """Going through thousands of materials in every frame would slow the camera."""
    view = state.session.doc.view
    key = state.material, view.material_edits, view.settings, view.animation, view.time, view.loading
    dragged = state.session.doc.gesture  # the other rows can wait for the end of a drag
    return state.cached(f"material {name}", (state.material,) if dragged and name not in dragged else key, make)


def _summary(document: Document, indices: Sequence[int], name: str) -> _Row | None:
    """None where the parameter would do nothing."""
    materials = [document.model.materials[i] for i in indices]
    if name in _NEEDS and not any(getattr(material, _NEEDS[name]) for material in materials):
        return None
    if name == "alpha_cutoff" and not any(material.alpha_mode == "mask" for material in materials):
        return None
    numbers = [] if PARAMETERS[name].is_color else materials
    values = [edits.shown_value(document, material, name) for material in materials]
    shares = [edits.slider_share(document, material, name) for material in numbers]
    stored = (name, LIFTS.get(name, name))
    return _Row(
        values=list(dict.fromkeys(values)),
        ranges=list(dict.fromkeys(edits.slider_range(document, material, name) for material in numbers)),
        mean=sum(shares) / len(shares) if shares else tuple(np.mean(values, axis=0).tolist()),
        is_remapped=any(edits.is_remapped(document, material, name) for material in numbers),
        is_edited=any(getattr(m, each) != document.model.original(m, each) for m in materials for each in stored),
        has_texture=any(edits.has_texture(document, material, name) for material in materials),
        uses_texture=any(edits.uses_texture(document, material, name) for material in materials),
    )


def _holders(document: Document, indices: Sequence[int]) -> dict[str, list[int]]:
    active = {i: active_layers(document.model.materials[i]) for i in indices}
    return {layer: [i for i in indices if layer in active[i]] for layer in LAYERS}


def _parameter(state: State, indices: Sequence[int], parameter: Parameter) -> None:
    name, document = parameter.name, state.session.doc
    row = _remembered(state, name, lambda: _summary(document, indices, name))
    if row is None:
        return
    short = name.removeprefix(f"{parameter.layer}_") if name != parameter.layer else "amount"
    trailing = widgets.icon_room() if row.has_texture else 0
    about = "Below 1 scales the texture down to 0. Above 1 lifts it up to 1 everywhere." if row.is_remapped else ""
    widgets.label(
        _LABELS.get(name) or widgets.title(short), about, trailing, theme.TEXT if row.is_edited else theme.DIM
    )
    if not parameter.is_color:
        _slider(document, indices, parameter, row)
    elif color := widgets.color(name, row.mean, row.values[:8] if len(row.values) > 1 else ()):
        change = edits.drag_together if _moves_together(document, name, len(row.values) > 1) else edits.set_parameter
        change(document, indices, name, color)
    if imgui.is_item_clicked(imgui.MouseButton.RIGHT):
        edits.reset_parameter(document, indices, name)
    if row.has_texture:
        what = "the texture or the vertex colours" if name == "base_color" else "the texture"
        about = f"This adjusts {what}. Click for one flat value." if row.uses_texture else f"Click to use {what} again."
        imgui.same_line(spacing=px(4))
        if widgets.icon(f"{name} texture", "texture", on=row.uses_texture, about=about):
            edits.use_texture(document, indices, name, not row.uses_texture)


def _moves_together(document: Document, name: str, is_mixed: bool) -> bool:
    """Materials that differ are dragged together, and made equal by a typed value."""
    is_dragged = imgui.is_mouse_down(imgui.MouseButton.LEFT) and not imgui.get_io().want_text_input
    return is_dragged and (is_mixed or name in document.gesture)


def _slider(document: Document, indices: Sequence[int], parameter: Parameter, row: _Row) -> None:
    name, is_mixed = parameter.name, len(row.values) > 1 or len(row.ranges) > 1
    low, high = min(row.ranges)
    value = low + row.mean * (high - low) if is_mixed else row.values[0]
    form = "%.0f nm" if parameter.slider > 100 else "%.2f"
    if row.is_remapped:
        form = "texture x %.2f" if value <= 1 else f"lifted by {value - 1:.2f}"
    if (new := widgets.slider(name, value, low, high, "mixed" if is_mixed else form, faint=is_mixed)) is None:
        return
    if _moves_together(document, name, is_mixed):
        edits.drag_together(document, indices, name, (new - low) / (high - low))
    else:
        new = min(max(new, low if name == "ior" else parameter.low), max(high, parameter.high))
        edits.set_parameter(document, indices, name, round(new, 4))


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
