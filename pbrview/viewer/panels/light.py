"""The Light tab: the environment and the lights."""

import numpy as np
from slimgui import imgui

from pbrview.scene.light import KINDS
from pbrview.viewer import light_edits, theme, widgets
from pbrview.viewer.light_edits import Placed
from pbrview.viewer.orbit import angles, direction_at
from pbrview.viewer.panels import environment
from pbrview.viewer.state import State
from pbrview.viewer.theme import px


def draw(state: State) -> None:
    environment.draw(state)
    document = state.session.doc
    widgets.heading("Lights")
    _own_lights(state)
    if (kind := widgets.buttons([f"+ {kind.capitalize()}" for kind in KINDS])) is not None:
        state.send("add light", KINDS[kind])
    lights = light_edits.placed_lights(document)
    if not lights:
        widgets.text("Only the environment lights this model.", theme.DIM)
        return
    with widgets.listing("lights", min(len(lights), 4) * imgui.get_frame_height() + px(6)):
        if state.has_changed("light", state.light):
            widgets.reveal(next((i for i, each in enumerate(lights) if each.key == state.light), 0))
        for row in widgets.rows(len(lights)):
            _row(state, row, lights[row])
    if selected := next((each for each in lights if each.key == state.light), None):
        _light(state, selected)
    else:
        widgets.text("Select a light here, or drag its marker.", theme.DIM)


def _own_lights(state: State) -> None:
    """Both controls read the model again."""
    document = state.session.doc
    view = document.view
    if not document.model.lights and view.model_lights:
        return
    scales = list(dict.fromkeys([None, 1.0, view.light_scale]))
    names = ["Automatic" if s is None else "As written" if s == 1 else f"Times {s:g}" for s in scales]
    widgets.label("Model's lights", "Automatic rescales lights that are in candela or lux.")
    chosen = scales.index(view.light_scale) if view.model_lights else len(scales)
    if (picked := widgets.choice("model lights", chosen, [*names, "Left out"])) == len(scales):
        document.change(model_lights=False)
    elif picked is not None:
        document.change(model_lights=True, light_scale=scales[picked])


def _row(state: State, row: int, placed: Placed) -> None:
    if (on := widgets.check(f"##on {row}", placed.is_on, "On or off")) is not None:
        light_edits.switch_light(state.session.doc, placed.key, on)
    imgui.same_line(spacing=px(2))
    color = theme.TEXT if placed.is_on else theme.DIM
    if widgets.item(f"light {row}", placed.title, placed.key == state.light, color, placed.light.kind):
        state.light = placed.key


def _light(state: State, placed: Placed) -> None:
    session, light = state.session, placed.light
    centre = session.doc.model.scene._core_bounds().mean(axis=0)

    def edit(**values: object) -> None:
        state.send("edit light", placed.key, **values)

    widgets.label("Colour")
    if color := widgets.color("light color", light.color):
        edit(color=color)
    # A point or spot light needs the square of the model's size to look as bright.
    unit, symbol = {"directional": (1, "lux"), "area": (10, "nits")}.get(light.kind, (session.reach**2, "cd"))
    widgets.label("Radiance" if light.kind == "area" else "Intensity")
    digits = min(max(2 - int(np.log10(light.intensity or 1) // 1), 0), 9)
    form = f"%.{digits}f {symbol}"
    if (value := widgets.slider("intensity", light.intensity, unit / 100, unit * 100, form, log=True)) is not None:
        edit(intensity=max(value, 0))
    if light.kind != "directional":
        widgets.label("Position")
        x, y, z = placed.position.tolist()
        imgui.push_style_var_x(imgui.StyleVar.ITEM_INNER_SPACING, px(4))
        changed, position = imgui.drag_float3("##position", (x, y, z), session.reach / 300, format="%.3g")
        imgui.pop_style_var()
        if changed and np.isfinite(position).all():
            edit(position=position)
    if light.kind == "area":
        _softbox(state, placed)
    elif light.kind != "point" and (away := _bearing(placed)) is not None:
        edit(direction=-away)
    if light.kind == "spot":
        widgets.label("Cone")
        if (value := widgets.slider("outer_angle", light.outer_angle, 1, 90, "%.0f°")) is not None:
            outer = min(max(value, 1), 90)
            edit(outer_angle=outer, inner_angle=min(outer * light.inner_angle / (light.outer_angle or 1), outer))
        widgets.label("Inner cone")
        if (value := widgets.slider("inner_angle", light.inner_angle, 0, light.outer_angle, "%.0f°")) is not None:
            edit(inner_angle=min(max(value, 0), light.outer_angle))
    widgets.label("Shadow", "Whether it casts one, and how soft. Quality fast has none.")
    if (casts := widgets.check("##shadows", light.shadows)) is not None:
        edit(shadows=casts)
    if light.kind != "area":  # whose size makes it soft
        imgui.same_line(spacing=px(4))
        imgui.set_next_item_width(widgets.room())
        with widgets.disabled(not light.shadows):
            if (value := widgets.slider("softness", light.softness, 0, 30, "%.1f° soft")) is not None:
                edit(softness=min(max(value, 0), 30))
    off = [] if light.kind in light_edits.AIMED else ["Aim at model"]
    match widgets.buttons(("From camera", "Aim at model", "Remove"), off=off):
        case 0:
            edit(position=session.camera.eye, direction=session.camera.forward)
        case 1:
            edit(direction=centre - placed.position)
        case 2:
            light_edits.remove_light(session.doc, placed.key)
            state.light = None


def _bearing(placed: Placed) -> np.ndarray | None:
    """The new direction towards the light, if a slider moved."""
    azimuth, elevation = angles(-placed.direction)
    widgets.label("Azimuth", "Where the light comes from.")
    turned = widgets.slider("azimuth", azimuth, -180, 180, "%.0f°")
    widgets.label("Elevation")
    raised = widgets.slider("elevation", elevation, -90, 90, "%.0f°")
    if turned is None and raised is None:
        return None
    azimuth, elevation = azimuth if turned is None else turned, elevation if raised is None else raised
    return direction_at(min(max(azimuth, -179.99), 179.99), min(max(elevation, -89.99), 89.99))  # a pole has no azimuth


def _softbox(state: State, placed: Placed) -> None:
    """It moves round the point that it is aimed at."""
    reach, aim = state.session.reach, light_edits.aim_point(state.session.doc, placed)
    distance, size = float(np.linalg.norm(aim - placed.position)), np.linalg.norm(placed.sides, axis=1).tolist()
    if (away := _bearing(placed)) is not None:
        state.send("edit light", placed.key, position=aim + away * distance)
    widgets.label("Distance")
    if value := widgets.slider("distance", distance, reach / 4, reach * 4, "%.4g m", log=True):
        state.send("edit light", placed.key, position=aim - placed.direction * min(abs(value), 1e15))
    for axis, name in enumerate(("Width", "Height")):
        widgets.label(name)
        if value := widgets.slider(name.lower(), size[axis], reach / 50, reach * 4, "%.4g m", log=True):
            state.send("edit light", placed.key, size=(*size[:axis], abs(value), *size[axis + 1 :]))
