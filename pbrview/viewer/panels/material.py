"""The Material tab, made from the declarations in `scene/material.py`."""

from collections.abc import Sequence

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
            _parameter(document, indices, PARAMETERS[name])
    _switches(document, indices)
    _layers(document, indices)
    imgui.dummy((0, px(4)))
    off = [name for name, can in (("Undo", document.can_undo), ("Redo", document.can_redo)) if not can]
    pressed = widgets.buttons(("Undo", "Redo", "Reset"), off=off)
    if pressed is not None:
        (document.undo, document.redo, lambda: edits.reset(document, indices))[pressed]()


def _parameter(document: Document, indices: Sequence[int], parameter: Parameter) -> None:
    name, model = parameter.name, document.model
    materials = [model.materials[i] for i in indices]
    if name in _NEEDS and not any(getattr(material, _NEEDS[name]) for material in materials):
        return
    if name == "alpha_cutoff" and not any(material.alpha_mode == "mask" for material in materials):
        return
    value = edits.shown_value(document, materials[0], name)
    is_mixed = any(edits.shown_value(document, material, name) != value for material in materials)
    is_edited = any(getattr(material, name) != model.original(material, name) for material in materials)
    textured = [material for material in materials if edits.has_texture(material, name)]
    short = name.removeprefix(f"{parameter.layer}_") if name != parameter.layer else "amount"
    trailing = widgets.icon_room() if textured else 0
    widgets.label(_LABELS.get(name) or widgets.title(short), "", trailing, theme.TEXT if is_edited else theme.DIM)
    new: object
    if parameter.is_color:
        new = widgets.color(name, value)
    else:
        low = 1 if name == "ior" else parameter.low if parameter.low > -1e9 else 0
        form = "mixed" if is_mixed else "%.0f nm" if parameter.slider > 100 else "%.2f"
        new = widgets.slider(name, 0 if is_mixed else value, low, parameter.slider, form)
        new = new if new is None else round(min(max(new, low if name == "ior" else parameter.low), parameter.high), 4)
    if imgui.is_item_clicked(imgui.MouseButton.RIGHT):
        edits.reset_parameter(document, indices, name)
    elif new is not None:
        edits.set_parameter(document, indices, name, new)
    if textured:
        is_overridden = name in edits.OVERRIDES and getattr(document.view.settings, name) is not None
        used = not is_overridden and any(name not in material.untextured for material in textured)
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


def _layers(document: Document, indices: Sequence[int]) -> None:
    """A layer's controls act on those of the selected materials that have it."""
    active = {i: active_layers(document.model.materials[i]) for i in indices}
    absent = [layer for layer in LAYERS if layer != edits.GLOSS and any(layer not in own for own in active.values())]
    for layer in LAYERS:
        if not (holders := [i for i in indices if layer in active[i]]):
            continue
        count = f" ({len(holders)} of {len(indices)})" if len(holders) < len(indices) else ""
        if widgets.heading(widgets.title(layer) + count, closes=f"remove {layer}"):
            edits.remove_layer(document, holders, layer)
            continue
        for parameter in PARAMETERS.values():
            if parameter.layer == layer:
                _parameter(document, holders, parameter)
        if "transmission" in layer and all(document.model.materials[i].metallic == 1 for i in holders):
            widgets.text("Metal lets no light through: lower Metallic.", theme.DIM)
    if absent:
        imgui.dummy((0, px(2)))
        imgui.set_next_item_width(widgets.room())
        if (picked := widgets.choice("layer", None, [widgets.title(n) for n in absent], "Add a layer")) is not None:
            edits.add_layer(document, indices, absent[picked])
