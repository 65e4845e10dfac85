"""The top of the Render tab: the lens, the crop guide, the background and the ground."""

from slimgui import imgui

from pbrview.formats.view.description import background_file
from pbrview.settings import RenderSettings
from pbrview.viewer import commands, widgets
from pbrview.viewer.state import State
from pbrview.viewer.theme import px

_BACKGROUNDS = ("Environment", "Colour", "Picture...", "Transparent")
_PLAIN_COLOR = "#2b2d33"


def draw(state: State) -> None:
    session = state.session
    with widgets.disabled(session.camera.ortho_height is not None):
        widgets.label("Field of view", "Vertical. While orbiting, the model keeps its size in the picture.")
        if (fov := widgets.slider("fov", session.camera.fov, 5, 120, "%.0f°")) is not None:
            session.set_fov(min(max(fov, 1), 170))
        _lens(state)
    widgets.label("Crop guide", "Shows the picture in the shape of a screenshot or turntable (R).")
    if widgets.check("##crop", state.shows_crop) is not None:
        state.send("Crop guide")
    if state.shows_crop:
        widgets.label("Output")
        state.screenshot_options.draw_size(session.doc.view.settings.size, widgets.room())
    _background(state)
    widgets.label("Show")
    for name in ("ground", "edges"):
        settings = session.doc.view.settings
        about = settings.__dataclass_fields__[name].metadata["help"]
        if (value := widgets.check(name.title(), getattr(settings, name), about)) is not None:
            session.doc.configure(**{name: value})
        if name == "ground":
            imgui.same_line(spacing=px(16))
    for name, title in (("ground_opacity", "Ground opacity"), ("ground_reflection", "Reflection")) * settings.ground:
        if changes := share(settings, name, title):
            state.send("configure", **changes)


def share(settings: RenderSettings, name: str, title: str) -> dict[str, float]:
    """A slider for a setting from 0 to 1."""
    widgets.label(title, settings.__dataclass_fields__[name].metadata["help"])
    value = widgets.slider(name, getattr(settings, name), 0, 1)
    return {} if value is None else {name: min(max(value, 0), 1)}


def _lens(state: State) -> None:
    camera, distance = state.session.camera, state.session.orbit.distance
    widgets.label("Aperture", "The lens's diameter. The wider it is, the less is sharp.")
    if (value := widgets.slider("aperture", camera.aperture, 0, distance / 8, "%.3g m")) is not None:
        state.send("change", aperture=max(value, 0))
    if camera.aperture:
        widgets.label("Focus distance", "Along the view axis.")
        if value := widgets.slider("focus", camera.focus or distance, distance / 4, distance * 4, "%.4g m", log=True):
            state.send("change", focus=abs(value))
    widgets.label("Focus on", "The point that the camera circles, or one that you click (K).")
    focus = state.session.doc.view.focus
    chosen = 1 if state.picks_focus or isinstance(focus, tuple) else None if focus else 0
    if (picked := widgets.buttons(("Target", "Click..."), chosen, key="focus")) == 1:
        state.send("Click to focus")
    elif picked == 0:
        state.picks_focus = False
        state.send("change", focus=None)


def _background(state: State) -> None:
    document = state.session.doc
    settings = document.view.settings
    picture = background_file(settings)
    shown = 2 if picture else {"env": 0, "transparent": 3}.get(settings.background, 1)
    widgets.label("Background", "Hiding the environment keeps its light.")
    if (picked := widgets.choice("background", shown, _BACKGROUNDS)) == 2:
        commands.open_background(state)
    elif picked is not None and picked != shown:
        document.configure(background=("env", _PLAIN_COLOR, "", "transparent")[picked])
    if shown == 1:
        widgets.label("Colour")
        if code := widgets.hex_color("background color", settings.background):
            document.configure(background=code)
    elif picture:
        widgets.fact("File", widgets.fit(picture.name, widgets.room() - px(108)))
    elif shown == 0 and (changes := share(settings, "background_blur", "Blur")):
        state.send("configure", **changes)
