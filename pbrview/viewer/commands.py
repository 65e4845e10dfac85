"""Every command, declared once. The menus, the keys and the help overlay all follow from this."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from pbrview.formats import models, pictures
from pbrview.formats.view import SUFFIX
from pbrview.viewer import light_edits, material_edits
from pbrview.viewer.loading import ENVIRONMENT_SUFFIXES
from pbrview.viewer.orbit import STANDARD_VIEWS
from pbrview.viewer.panels.file_dialog import FileDialog
from pbrview.viewer.state import State


@dataclass(frozen=True)
class Command:
    name: str
    keys: str  # as shown; several are joined by ", "
    run: Callable[[State], object]
    enabled: Callable[[State], bool] = lambda state: True
    checked: Callable[[State], bool] = lambda state: False
    starts_group: bool = False


def _ask(state: State, title: str, suffixes: tuple[str, ...], done: Callable[[Path], None], name: str = "") -> None:
    view = state.session.doc.view
    folder = state.folder or (view.path or view.model or Path("_")).absolute().parent
    state.dialog = FileDialog(title, folder, suffixes, done, name)


def _stem(state: State) -> str:
    model = state.session.doc.view.model
    return model.stem if model else "spheres"


def open_file(state: State) -> None:
    suffixes = (*models.SUFFIXES, ".json", ".hdr", ".exr")
    _ask(state, "Open a model, environment or view", suffixes, lambda path: state.session.open([path]))


def open_environment(state: State) -> None:
    _ask(state, "Open an environment", ENVIRONMENT_SUFFIXES, lambda path: state.session.open([path]))


def save_view(state: State, then: Callable[[], None] = lambda: None, ask: bool = False) -> None:
    def save(path: Path) -> None:
        state.session.save_view(path)
        then()

    known = state.session.doc.view.path
    if known and not ask:
        save(known)
    else:
        _ask(state, "Save the view", (SUFFIX, ".json"), save, known.name if known else _stem(state) + SUFFIX)


def export(state: State) -> None:
    _ask(state, "Export the model", (".glb",), state.session.export, f"{_stem(state)}-edited.glb")


def screenshot(state: State) -> None:
    suffixes = tuple(suffix for suffix in pictures.SUFFIXES if suffix not in (".exr", ".hdr", ".npy"))
    _ask(state, "Save a screenshot", suffixes, partial(setattr, state, "screenshot"), f"{_stem(state)}.png")


def _switch(name: str, keys: str, attribute: str, starts_group: bool = False) -> Command:
    def toggle(state: State) -> None:
        setattr(state, attribute, not getattr(state, attribute))

    return Command(name, keys, toggle, checked=lambda state: getattr(state, attribute), starts_group=starts_group)


def _standard_view(number: int, name: str) -> Command:
    azimuth, elevation = STANDARD_VIEWS[name]
    return Command(
        name,
        str(number),
        lambda state: state.session.frame_all(azimuth=azimuth, elevation=elevation),
        starts_group=number == 1,
    )


def _remove_light(state: State) -> None:
    if state.light:
        light_edits.remove_light(state.session.doc, state.light)
        state.light = None


def _reset_all(state: State) -> None:
    material_edits.take_over_all(state.session.doc)
    state.session.doc.change(material_edits=(), light_edits=(), node_edits=(), lights=())


def _has_several(state: State) -> bool:
    return len(state.session.playlist) > 1


def _has_light(state: State) -> bool:
    is_in_sight = state.shows_markers or state.tab == "Light"
    return is_in_sight and any(each.key == state.light for each in light_edits.placed_lights(state.session.doc))


MENUS: dict[str, list[Command]] = {
    "File": [
        Command("Open...", "Ctrl+O", open_file),
        Command("Open environment...", "", open_environment),
        Command("Open the built-in scene", "", lambda s: s.session.open_builtin()),
        Command("Next model", "Right", lambda s: s.session.step(1), _has_several, starts_group=True),
        Command("Previous model", "Left", lambda s: s.session.step(-1), _has_several),
        Command("Reload", "F5", lambda s: s.session.reload()),
        Command(
            "Reload on change",
            "",
            lambda s: setattr(s.session, "reloads", not s.session.reloads),
            checked=lambda s: s.session.reloads,
        ),
        Command("Save view", "Ctrl+S", save_view, starts_group=True),
        Command("Save view as...", "Ctrl+Shift+S", partial(save_view, ask=True)),
        Command("Export .glb...", "Ctrl+E", export),
        Command("Screenshot...", "F12", screenshot),
        Command("Quit", "Ctrl+Q", lambda s: s.session.quit(), starts_group=True),
    ],
    "Edit": [
        Command("Undo", "Ctrl+Z", lambda s: s.session.doc.undo(), lambda s: s.session.doc.can_undo),
        Command("Redo", "Ctrl+Y, Ctrl+Shift+Z", lambda s: s.session.doc.redo(), lambda s: s.session.doc.can_redo),
        Command("Select all materials", "Ctrl+A", lambda s: setattr(s, "material", None), starts_group=True),
        Command("Remove light", "Delete", _remove_light, _has_light),
        Command("Reset all edits", "", _reset_all),
    ],
    "Camera": [
        Command("Frame all", "F", lambda s: s.session.frame_all()),
        Command("Starting view", "Home", lambda s: s.session.doc.move(camera=None)),
        *(_standard_view(number, name) for number, name in enumerate(STANDARD_VIEWS, 1)),
        Command(
            "Orthographic",
            "O",
            lambda s: s.session.toggle_orthographic(),
            checked=lambda s: s.session.camera.ortho_height is not None,
            starts_group=True,
        ),
        Command("Model is Z-up", "Z", lambda s: s.session.toggle_z_up(), checked=lambda s: s.session.doc.view.z_up),
    ],
    "View": [
        _switch("Panel", "H", "shows_panel"),
        _switch("Light markers", "L", "shows_markers"),
        _switch("Radiance probe", "P", "probes"),
        Command(
            "Split",
            "C",
            lambda s: s.compare("shading" if s.other_side is None else None),
            checked=lambda s: s.other_side is not None,
        ),
        Command(
            "Play animation",
            "Space",
            lambda s: s.session.toggle_play(),
            lambda s: bool(s.session.doc.model.scene.animations),
            lambda s: s.session.playing,
        ),
        _switch("Help", "F1", "shows_help", starts_group=True),
    ],
}

MOUSE = {
    "Orbit": "Drag",
    "Pan": "Right or Shift+drag",
    "Zoom to the cursor": "Wheel",
    "Select a material": "Click",
    "Focus": "Double-click",
    "Turn the environment": "Ctrl+drag",
    "Type a slider's value": "Ctrl+click",
    "Reset a material value": "Right-click",
}
