"""The Render tab: settings, shading views, the split and the bakes. Made from the declarations in `settings.py`."""

from dataclasses import replace
from typing import Any

from slimgui import imgui

from pbrview.settings import DENOISERS, QUALITIES, SHADINGS, TONEMAPS, VIEWS, BakeSettings, RenderSettings
from pbrview.viewer import theme, widgets
from pbrview.viewer.panels import shot
from pbrview.viewer.state import State

_NAMES = {
    "direct": "Direct light only",
    "diffuse": "SH diffuse only",
    "specular": "Specular only",
    "lut": "Split-sum LUT",
    "specular_map": "Specular levels",
    "occt": "OCCT",
    "gltf": "glTF",
    "aces": "ACES",
    "agx": "AgX",
    "builtin": "Built-in",
    "oidn": "OIDN",
}
_COUNTS = {
    "msaa": (None, 0, 2, 4, 8, 16),
    "anisotropy": (None, 1, 2, 4, 8, 16),
    "refine": (1, 4, 16, 64, 256),
    "passes": (4, 16, 64, 256, 1024),
    "point_size": (None, 1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 16.0),
    "size": (16, 32, 64, 128, 256, 512, 1024),
    "levels": tuple(range(2, 11)),
    "samples": (1, 4, 16, 64, 256, 1024, 4096),
    "u": (0.5, 0.8, 0.9, 0.95, 0.99, 1.0),
    "lod_bias": (-2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0),
    "sh_samples": (0, 64, 1024, 16384, 262144),
}
_LABELS = {
    "tonemap": "Tone map",
    "size": "Cube size",
    "denoise": "Denoiser",
    "indirect": "Indirect light",
    "double_sided": "Back faces",
    "samples": "Samples N(1)",
    "u": "Lobe share u",
    "anisotropy": "Anisotropic",
}
_WORDS: dict[tuple[str, Any], str] = {
    ("msaa", None): "By driver",
    ("msaa", 0): "Off",
    ("refine", 1): "Off",
    ("anisotropy", None): "By driver",
    ("anisotropy", 1): "Off",
    ("point_size", None): "Automatic",
    ("sh_samples", 0): "Every texel",
}


def draw(state: State) -> None:
    shot.draw(state)
    _split(state)
    settings = state.sides(state.session.doc.view.settings)[-1 if state.edits_other_side else 0]
    changes = _picture(settings, state.adaptation.target)
    widgets.label("Radiance")
    if (
        probes := widgets.check("Probe", state.probes, "Linear radiance under the cursor, before exposure.")
    ) is not None:
        state.probes = probes
    changes |= _bake(state, settings.bake)
    if changes and state.other_side is not None and state.edits_other_side:
        left = state.session.doc.view.settings
        state.other_side = {k: v for k, v in (state.other_side | changes).items() if v != getattr(left, k)}
    elif changes:
        state.send("configure", **changes)


def _split(state: State) -> None:
    widgets.label("Split", "Compares two sets of settings. Start from either, then change anything below.")
    chosen = 0 if state.other_side is None else {"shading": 1, "quality": 2}.get(" ".join(state.other_side))
    if (picked := widgets.buttons(("Off", "Shading", "Quality"), chosen, key="split")) is not None:
        state.compare((None, "shading", "quality")[picked])
    if state.other_side is not None:
        widgets.label("Settings of")
        if (picked := widgets.buttons(("Left", "Right"), int(state.edits_other_side))) is not None:
            state.edits_other_side = bool(picked)


def _label(owner: Any, name: str) -> None:
    widgets.label(_LABELS.get(name) or widgets.title(name), owner.__dataclass_fields__[name].metadata["help"])


def _names(values: tuple[str, ...]) -> list[str]:
    return [_NAMES.get(value) or widgets.title(value) for value in values]


def _count(owner: Any, name: str) -> dict[str, Any]:
    """A list, not a slider, since each value on the way would cost a bake or new targets."""
    value = getattr(owner, name)
    values = list(dict.fromkeys([*_COUNTS[name], value]))
    names = [_WORDS.get((name, each)) or f"{each:g}" for each in values]
    _label(owner, name)
    picked = widgets.choice(name, values.index(value), names)
    return {} if picked is None else {name: values[picked]}


def _check(owner: Any, name: str) -> dict[str, Any]:
    value = widgets.check(widgets.title(name), getattr(owner, name), owner.__dataclass_fields__[name].metadata["help"])
    return {} if value is None else {name: value}


def _picture(settings: RenderSettings, metered: float) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    widgets.heading("Picture")
    for name, values, as_list in (
        ("view", VIEWS, True),
        ("quality", QUALITIES, False),
        ("shading", SHADINGS, False),
        ("tonemap", TONEMAPS, True),
    ):
        _label(settings, name)
        chosen, names = values.index(getattr(settings, name)), _names(values)
        picked = widgets.choice(name, chosen, names) if as_list else widgets.buttons(names, chosen, key=name)
        if picked is not None:
            changes[name] = values[picked]
        if name == "view" and settings.view == "specular_map":
            last = settings.bake.levels - 1
            _label(settings, "level")
            shown = min(settings.level, last)
            form = f"%.0f: roughness {shown / last:.2f}"
            if (level := widgets.slider("level", shown, 0, last, form, whole=True)) is not None:
                changes["level"] = int(min(max(level, 0), last))
        if name == "quality" and settings.quality == "high":
            _label(settings, "indirect")
            if (picked := widgets.buttons(("Shadows only", "Traced"), int(settings.indirect))) is not None:
                changes["indirect"] = bool(picked)
        if name == "quality" and settings.quality != "best":
            changes |= _count(settings, "refine")
        if name == "quality" and settings.quality == "best":
            changes |= _count(settings, "passes")
            _label(settings, "denoise")
            if (
                picked := widgets.buttons(_names(DENOISERS), DENOISERS.index(settings.denoise), key="denoise")
            ) is not None:
                changes["denoise"] = DENOISERS[picked]
    _label(settings, "exposure")
    is_auto = settings.exposure == "auto"
    if (ticked := widgets.check("Auto", is_auto, "Stays at 0 unless the model is far too dark or bright.")) is not None:
        changes["exposure"] = "auto" if ticked else metered
    imgui.same_line(spacing=theme.px(8))
    imgui.set_next_item_width(widgets.room())
    stops = metered if is_auto else float(settings.exposure)
    if (value := widgets.slider("exposure", stops, -6, 6, "%+.1f EV")) is not None:
        changes["exposure"] = min(max(value, -40), 40)
    changes |= shot.share(settings, "bloom", "Bloom")
    changes |= _count(settings, "msaa") | _count(settings, "anisotropy") | _count(settings, "point_size")
    _label(settings, "double_sided")
    if (picked := widgets.buttons(("As modelled", "All"), int(settings.double_sided))) is not None:
        changes["double_sided"] = bool(picked)
    return changes


def _bake(state: State, bake: BakeSettings) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    state.shows_bake = widgets.fold("Bake", state.shows_bake)
    if not state.shows_bake:
        return {}
    bakes = state.picture.stage.bakes
    widgets.fact("Latest took", f"{bakes.last_seconds * 1000:,.0f} ms" if bakes.count else "Read from the cache")
    for name in ("size", "levels", "samples", "u", "lod_bias", "sh_samples"):
        changes |= _count(bake, name)
    changes |= _check(bake, "smaller_levels")
    imgui.same_line(spacing=theme.px(16))
    changes |= _check(bake, "lod_fetch")
    if not changes:
        return {}
    size, levels, halved = (changes.get(name, getattr(bake, name)) for name in ("size", "levels", "smaller_levels"))
    if halved and size.bit_length() < levels:  # the other of the two gives way
        changes |= {"size": 1 << (levels - 1)} if "levels" in changes else {"levels": size.bit_length()}
    return {"bake": replace(bake, **changes)}
