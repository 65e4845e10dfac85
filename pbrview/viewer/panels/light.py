"""The Light tab: the environment and the punctual lights."""

from pathlib import Path

import numpy as np
from slimgui import imgui

from pbrview.formats.builtin import ENVIRONMENTS
from pbrview.scene.light import KINDS
from pbrview.viewer import commands, light_edits, theme, widgets
from pbrview.viewer.light_edits import Placed
from pbrview.viewer.orbit import angles, direction_at
from pbrview.viewer.state import State
from pbrview.viewer.theme import px

_BACKGROUNDS = ("Visible", "Colour", "None")
_HIDDEN = "#2b2d33"


def draw(state: State) -> None:
    _environment(state)
    document = state.session.doc
    widgets.heading("Lights")
    if (kind := widgets.buttons([f"+ {kind.capitalize()}" for kind in KINDS])) is not None:
        state.light = light_edits.add_light(document, KINDS[kind], state.session.camera)
    lights = light_edits.placed_lights(document)
    if not lights:
        widgets.text("Only the environment lights this model.", theme.DIM)
        return
    with widgets.listing("lights", min(len(lights), 4) * imgui.get_frame_height() + px(6)):
        if state.has_changed("light", state.light):
            row = next((i for i, each in enumerate(lights) if each.key == state.light), 0)
            imgui.set_scroll_y(max(row - 3, 0) * imgui.get_frame_height())
        for i in widgets.rows(len(lights)):
            if widgets.item(f"light {i}", lights[i].title, lights[i].key == state.light, note=lights[i].light.kind):
                state.light = lights[i].key
    if selected := next((each for each in lights if each.key == state.light), None):
        _light(state, selected)
    else:
        widgets.text("Select a light here, or drag its marker.", theme.DIM)


def _environment(state: State) -> None:
    document = state.session.doc
    view, settings = document.view, document.view.settings
    sources = [*ENVIRONMENTS, "none"]
    names = [source.capitalize() for source in sources]
    imgui.set_next_item_width(widgets.room())
    chosen = sources.index(view.env) if view.env in sources else None
    picked = widgets.choice("environment", chosen, [*names, "Open a file..."], Path(view.env).name)
    if picked == len(sources):
        commands.open_environment(state)
    elif picked is not None:
        document.change(env=sources[picked])
    widgets.label("Rotation", "Or Ctrl+drag the picture.")
    turn = view.env_rotation if abs(view.env_rotation) <= 180 else (view.env_rotation + 180) % 360 - 180
    if (value := widgets.slider("env_rotation", turn, -180, 180, "%.0f°")) is not None:
        document.change(env_rotation=value)
    widgets.label("Intensity")
    if (value := widgets.slider("env_intensity", view.env_intensity, 0, 4)) is not None:
        document.change(env_intensity=min(max(value, 0), 1e20))
    widgets.label("Background", "Hiding the environment keeps its light.")
    shown = {"env": 0, "transparent": 2}.get(settings.background, 1)
    if (picked := widgets.buttons(_BACKGROUNDS, shown)) not in (None, shown):
        document.configure(background=("env", _HIDDEN, "transparent")[picked or 0])
    if shown == 1:
        widgets.label("Colour")
        if code := widgets.hex_color("background", settings.background):
            document.configure(background=code)
    else:
        with widgets.disabled(shown != 0):
            widgets.label("Blur")
            if (value := widgets.slider("background_blur", settings.background_blur, 0, 1)) is not None:
                document.configure(background_blur=min(max(value, 0), 1))


def _light(state: State, placed: Placed) -> None:
    session, light = state.session, placed.light
    centre = session.doc.model.scene.bounds().mean(axis=0)

    def edit(**values: object) -> None:
        light_edits.edit_light(session.doc, placed, **values)

    widgets.label("Colour")
    if color := widgets.color("light color", light.color):
        edit(color=color)
    # A point or spot light needs the square of the model's size to look as bright.
    unit = 1 if light.kind == "directional" else session.reach**2
    widgets.label("Intensity")
    form = "%.2f" if 0.3 < unit < 1000 else "%.3g"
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
    if light.kind != "point":
        azimuth, elevation = angles(-placed.direction)
        widgets.label("Azimuth", "Where the light comes from.")
        if (value := widgets.slider("azimuth", azimuth, -180, 180, "%.0f°")) is not None:
            edit(direction=-direction_at(min(max(value, -179.99), 179.99), min(max(elevation, -89.99), 89.99)))
        widgets.label("Elevation")
        if (value := widgets.slider("elevation", elevation, -90, 90, "%.0f°")) is not None:
            edit(direction=-direction_at(azimuth, min(max(value, -89.99), 89.99)))  # the poles have no azimuth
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
    imgui.same_line(spacing=px(4))
    imgui.set_next_item_width(widgets.room())
    with widgets.disabled(not light.shadows):
        if (value := widgets.slider("softness", light.softness, 0, 30, "%.1f° soft")) is not None:
            edit(softness=min(max(value, 0), 30))
    off = [] if light.kind == "spot" else ["Aim at model"]
    match widgets.buttons(("From camera", "Aim at model", "Remove"), off=off):
        case 0:
            edit(position=session.camera.eye, direction=session.camera.forward)
        case 1:
            edit(direction=centre - placed.position)
        case 2:
            light_edits.remove_light(session.doc, placed.key)
            state.light = None
