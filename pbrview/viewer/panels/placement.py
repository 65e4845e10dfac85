"""The part of the Scene tab that places the selected node, or else the main model."""

import math

import numpy as np
from slimgui import imgui

from pbrview.formats.checking import size_hint
from pbrview.formats.view.assembly import matrix_of
from pbrview.formats.view.description import UNITS
from pbrview.viewer import gizmo, guides, placing, theme, widgets
from pbrview.viewer.state import State
from pbrview.viewer.theme import px


def draw(state: State) -> None:
    session, document, node = state.session, state.session.doc, state.node
    widgets.heading("Place the selection" if node else "Place the model")
    if (picked := widgets.buttons(gizmo.MODES, state.gizmo, key="gizmo")) is not None:
        state.gizmo = picked
    key = node, document.model.scene._layout()
    place, box = state.cached("place", key, lambda: (placing.place_of(document, node), placing.box_of(document, node)))
    rows = {
        "Position": (place[:3], session.reach / 300),
        "Rotation": (_angles(place[3:7]), 0.5),
        "Scale": (place[7:], abs(place[7]) / 200),
    }
    for name, (value, speed) in rows.items():
        widgets.label(name, "Drag, or click to type." + " Degrees about X, Z, then Y." * (name == "Rotation"))
        imgui.push_style_var_x(imgui.StyleVar.ITEM_INNER_SPACING, px(4))
        x, y, z = value
        changed, new = imgui.drag_float3(
            f"##place {name}", (x, y, z), speed, format="%.4g", flags=imgui.SliderFlags.NO_ROUND_TO_FORMAT
        )
        imgui.pop_style_var()
        if changed and np.isfinite(new).all():
            typed = tuple(
                old if np.float32(old) == np.float32(v) else float(f"{v:.6g}")
                for old, v in zip(value, new, strict=True)
            )
            parts = {"Position": place[:3], "Rotation": place[3:7], "Scale": place[7:]}
            parts[name] = _quaternion(typed) if name == "Rotation" else typed
            session.hold_camera()
            placing.set_place(document, node, sum(parts.values(), ()))
    widgets.label("Height", "Scales it evenly to this many metres.")
    changed, height = imgui.drag_float(
        "##height",
        tall := float(box[1, 1] - box[0, 1]),
        tall / 200,
        format="%.4g m",
        flags=imgui.SliderFlags.NO_ROUND_TO_FORMAT,
    )
    if changed and tall and 0 < height < math.inf:
        placing.scale(document, node, height / tall)
    _units(state, place[7])
    if hint := size_hint(box):
        widgets.text(
            f"{guides.size_text(box)}: {'are its units metres?' if 'units' in hint else 'is its scale right?'}",
            theme.WARNING,
        )
    names = ("Drop to the floor", "Duplicate", "Remove")
    if (pressed := widgets.buttons(names, off=() if node else names[1:])) is not None:
        state.send(names[pressed])


def _units(state: State, scale: float) -> None:
    document, node, names = state.session.doc, state.node, list(UNITS)
    if node is None:
        chosen: int | None = names.index(document.view.units)
    elif node in document.model.assembly.roots:
        chosen = next((i for i, name in enumerate(names) if math.isclose(UNITS[name], scale, rel_tol=1e-4)), None)
    else:
        return
    widgets.label("File's units")
    if (picked := widgets.buttons(names, chosen, key="units")) is not None and node:
        placing.scale(document, node, UNITS[names[picked]] / scale)
    elif picked is not None:
        document.change(units=names[picked], camera=None, aperture=None, focus=None)


def _angles(rotation: tuple[float, ...]) -> tuple[float, ...]:
    m = matrix_of((0, 0, 0, *rotation, 1, 1, 1))
    angles = math.atan2(-m[1, 2], m[1, 1]), math.atan2(-m[2, 0], m[0, 0]), math.asin(min(max(m[1, 0], -1), 1))
    if abs(m[1, 0]) > 0.999999:  # X and Y then turn about one axis
        angles = 0.0, math.atan2(m[0, 2], m[2, 2]), angles[2]
    return tuple(round(math.degrees(angle), 4) + 0.0 for angle in angles)


def _quaternion(degrees: tuple[float, ...]) -> tuple[float, ...]:
    (sx, sy, sz), (cx, cy, cz) = (f(np.radians(degrees) / 2).tolist() for f in (np.sin, np.cos))
    return (
        sx * cy * cz + cx * sy * sz,
        cx * sy * cz + sx * cy * sz,
        cx * cy * sz - sx * sy * cz,
        cx * cy * cz - sx * sy * sz,
    )
