"""Every command, declared once. The menus, the keys and the help overlay all follow from this."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from pbrview.errors import UsageError
from pbrview.formats import builtin, models, pictures, spin
from pbrview.formats.movies import check_movie_suffix
from pbrview.formats.view import SUFFIX, Part, View
from pbrview.viewer import crop, light_edits, material_edits, placing, section, selection
from pbrview.viewer.loading import ENVIRONMENT_SUFFIXES
from pbrview.viewer.orbit import STANDARD_VIEWS, Size
from pbrview.viewer.panels.file_dialog import FileDialog
from pbrview.viewer.panels.screenshot_options import export_options
from pbrview.viewer.panels.system_dialog import SystemDialog
from pbrview.viewer.screenshot import MOST_PIXELS, Screenshot
from pbrview.viewer.session import Session
from pbrview.viewer.state import State
from pbrview.viewer.turntable import Turntable


@dataclass(frozen=True)
class Command:
    name: str
    keys: str  # as shown; several are joined by ", "
    run: Callable[[State], object]
    enabled: Callable[[State], bool] = lambda state: True
    checked: Callable[[State], bool] = lambda state: False
    starts_group: bool = False


def ask(
    state: State, title: str, suffixes: tuple[str, ...], done: Callable[[Path], None], name: str = ""
) -> FileDialog:
    """Asks for a file to open; with a `name` to suggest, for one to write."""

    def finish(path: Path) -> None:
        done(path)
        state.folders[title] = path.parent

    view = state.session.doc.view
    model = None if view.model in builtin.SCENES.values() else view.model
    folder = state.folders.get(title) or (view.path or model or Path("_")).absolute().parent
    dialog = state.dialog = FileDialog(title, folder, suffixes, finish, name, state.session.sandbox)
    if not (name or state.session.sandbox):
        dialog.system = SystemDialog.find(state.ask_for_frame)
    return dialog


def _stem(state: State) -> str:
    model = state.session.doc.view.model
    return model.stem if model else "spheres"


def open_file(state: State) -> None:
    suffixes = (*models.SUFFIXES, ".json", ".hdr", ".exr")
    dialog = ask(state, "Open a model, environment or view", suffixes, lambda path: state.session.open([path]))
    dialog.recent = state.session.recent.files


def add_model(state: State) -> None:
    ask(state, "Add a model", models.SUFFIXES, lambda path: state.session.open([path], adds=True))


def _placing(name: str, keys: str, act: Callable[[State], object], needs_node: bool = True) -> Command:
    def run(state: State) -> None:
        state.session.hold_camera()
        act(state)

    return Command(name, keys, run, lambda state: state.tab == "Scene" and bool(state.node or not needs_node))


def _duplicate(state: State) -> None:
    assert state.node
    state.node = placing.duplicate(state.session.doc, state.node, state.session.camera.pose[:3, 0] * (1, 0, 1))


def open_background(state: State) -> None:
    def show(path: Path) -> None:
        pictures.read_picture(path)  # so that a broken one is refused here
        state.session.doc.configure(background=str(path))

    ask(state, "Choose a picture for the background", ENVIRONMENT_SUFFIXES, show)


def open_environment(state: State) -> None:
    ask(state, "Open an environment", ENVIRONMENT_SUFFIXES, lambda path: state.session.open([path]))


def save_view(state: State, then: Callable[[], None] = lambda: None, anew: bool = False) -> None:
    def save(path: Path) -> None:
        state.session.save_view(path)
        then()

    known = state.session.doc.view.path
    if known and not anew:
        save(known)
    else:
        ask(state, "Save the view", (SUFFIX, ".json"), save, known.name if known else _stem(state) + SUFFIX)


def export(state: State) -> None:
    def warning(path: Path) -> str:
        if not state.session.is_open_model(path):
            return ""
        return (
            f"{path.name} is the model that you have open. Replacing it writes your edits into the original, "
            "whose own materials and textures are then lost for good. Undo cannot bring them back."
        )

    dialog = ask(
        state,
        "Export the model",
        (".glb",),
        lambda path: state.session.export(path, **state.exports),
        f"{_stem(state)}-edited.glb",
    )
    dialog.options = [lambda: export_options(state.exports)]
    dialog.warn_of_replacing = warning


def screenshot(state: State) -> None:
    suffixes = tuple(suffix for suffix in pictures.SUFFIXES if suffix not in (".exr", ".hdr", ".npy"))
    _capture(state, "Save a screenshot", suffixes, pictures.check_suffix, Screenshot)


def turntable(state: State, is_page: bool = False) -> None:
    options = state.screenshot_options

    def make(path: Path, view: View) -> Turntable:
        return Turntable(path, view, options.frames(is_page), spin=options.spin)

    title, suffixes = ("spin page", (spin.SUFFIX,)) if is_page else ("turntable movie", (".webp", ".mp4", ".gif"))
    dialog = _capture(state, f"Export a {title}", suffixes, check_movie_suffix, make)
    dialog.options.append(lambda: options.draw_turntable(is_page))


def _capture(
    state: State,
    title: str,
    suffixes: tuple[str, ...],
    check: Callable[[Path, Size], str],
    make: Callable[[Path, View], Screenshot],
) -> FileDialog:
    session, options = state.session, state.screenshot_options

    def begin(path: Path) -> None:
        view = session.doc.view
        size = options.size(view.settings.size, min(MOST_PIXELS, state.picture.gpu.max_target_size))
        if (suffix := check(path, size)) in (".jpg", ".jpeg", ".mp4") and options.transparent:
            raise UsageError(f"a {suffix} file cannot be transparent; use {suffixes[0]}")
        background = "transparent" if options.transparent else view.settings.background
        view = replace(view, settings=replace(view.settings, size=size, background=background))
        state.send("capture", make(session.destination(path), view))

    session.playing = False
    dialog = ask(state, title, suffixes, begin, _stem(state) + suffixes[0])
    dialog.options = [lambda: options.draw(session.doc.view.settings.size)]
    return dialog


def quit_window(state: State) -> None:
    if state.screenshot:
        state.screenshot.then_quits = True
    else:
        state.dialog, state.shows_help = None, False
        state.session.quit()


def _on_selection(name: str, keys: str, act: Callable[[Session, Part], None]) -> Command:
    def run(state: State) -> None:
        if part := state.selection:
            act(state.session, part)

    return Command(name, keys, run, lambda state: state.selection is not None)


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
    state.session.doc.change(material_edits=(), light_edits=(), node_edits=())
    state.session.doc.change(lights=(), lights_off=frozenset(), hidden=(), isolated=None)


def _has_several(state: State) -> bool:
    return len(state.session.playlist) > 1


def _has_light(state: State) -> bool:
    is_in_sight = (state.shows_markers and state.tab != "Scene") or state.tab == "Light"
    return is_in_sight and any(each.key == state.light for each in light_edits.placed_lights(state.session.doc))


MENUS: dict[str, list[Command]] = {
    "File": [
        Command("Open...", "Ctrl+O", open_file),
        Command("Add a model...", "Ctrl+Shift+O", add_model),
        Command("Open environment...", "", open_environment),
        Command("Open the built-in spheres", "", lambda s: s.session.open_builtin()),
        Command("Open the built-in room", "", lambda s: s.session.open_builtin(room=True)),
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
        Command("Save view as...", "Ctrl+Shift+S", partial(save_view, anew=True)),
        Command("Export .glb...", "Ctrl+E", export),
        Command("Export a turntable movie...", "", turntable),
        Command("Export a spin page...", "", partial(turntable, is_page=True)),
        Command("Screenshot...", "F12", screenshot),
        Command("Quit", "Ctrl+Q", quit_window, starts_group=True),
    ],
    "Edit": [
        Command("Undo", "Ctrl+Z", lambda s: s.session.doc.undo(), lambda s: s.session.doc.can_undo),
        Command("Redo", "Ctrl+Y, Ctrl+Shift+Z", lambda s: s.session.doc.redo(), lambda s: s.session.doc.can_redo),
        Command("Select all materials", "Ctrl+A", State.deselect, starts_group=True),
        _on_selection("Isolate the selection", "I", selection.toggle_isolated),
        _on_selection("Hide the selection", "Shift+H", selection.toggle_hidden),
        Command(
            "Show all",
            "Alt+H",
            lambda s: selection.show_all(s.session.doc),
            lambda s: selection.hides_anything(s.session.doc),
        ),
        _placing("Duplicate", "Ctrl+D", _duplicate),
        _placing("Remove", "Delete", lambda s: placing.remove(s.session.doc, s.node) if s.node else None),
        _placing("Drop to the floor", "End", lambda s: placing.drop(s.session.doc, s.node), needs_node=False),
        Command("Remove light", "Delete", _remove_light, _has_light, starts_group=True),
        Command("Reset all edits", "", _reset_all),
    ],
    "Camera": [
        Command("Frame all", "F", lambda s: s.session.frame_all()),
        _on_selection("Frame the selection", "Shift+F", selection.frame),
        Command("Starting view", "Home", lambda s: s.session.go_home()),
        Command("Walk", "V", lambda s: s.session.walk(not s.session.walks), checked=lambda s: s.session.walks),
        *(_standard_view(number, name) for number, name in enumerate(STANDARD_VIEWS, 1)),
        Command(
            "Orthographic",
            "O",
            lambda s: s.session.toggle_orthographic(),
            checked=lambda s: s.session.camera.ortho_height is not None,
            starts_group=True,
        ),
        replace(_switch("Click to focus", "K", "picks_focus"), enabled=lambda s: not s.session.camera.ortho_height),
        Command("Crop guide", "R", crop.toggle, checked=lambda s: s.shows_crop),
        Command("Model is Z-up", "Z", lambda s: s.session.toggle_z_up(), checked=lambda s: s.session.doc.view.z_up),
    ],
    "View": [
        _switch("Panel", "H", "shows_panel"),
        _switch("Light markers", "L", "shows_markers"),
        _switch("Selection outline", "", "shows_outline"),
        _switch("Axes", "", "shows_axes"),
        _switch("Grid", "G", "shows_grid"),
        _switch("Dimensions", "B", "shows_dimensions"),
        Command("Measure", "M", State.toggle_measuring, checked=lambda s: s.measures, starts_group=True),
        Command(
            "Section",
            "X",
            lambda s: section.toggle(s.session),
            checked=lambda s: bool(s.session.doc.view.settings.section),
        ),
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
BY_NAME = {command.name: command for listed in MENUS.values() for command in listed}

MOUSE = {
    "Orbit": "Drag",
    "Pan": "Right or Shift+drag",
    "Zoom to the cursor": "Wheel",
    "Walk; sink and rise": "W A S D; Q E",
    "Select a material": "Click",
    "Add a model": "Shift+drop",
    "Centre on a point": "Double-click",
    "Turn the environment": "Ctrl+drag",
    "Type a slider's value": "Ctrl+click",
    "Reset a material value": "Right-click",
}
