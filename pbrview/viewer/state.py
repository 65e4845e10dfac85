"""What the panels and the viewport share, beyond the view itself. None of it is saved."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import numpy as np

from pbrview.errors import PbrviewError
from pbrview.formats.view import EditedScene, Part, View, find_edited
from pbrview.scene.material import Material
from pbrview.scene.mesh import Mesh
from pbrview.scene.node import Node
from pbrview.settings import RenderSettings
from pbrview.viewer.adaptation import Adaptation
from pbrview.viewer.light_edits import Key
from pbrview.viewer.overlay import Grid
from pbrview.viewer.panels.screenshot_options import ScreenshotOptions
from pbrview.viewer.screenshot import Screenshot
from pbrview.viewer.selection import material_after_switch
from pbrview.viewer.session import Session

if TYPE_CHECKING:
    from pbrview.viewer.fonts import Fonts
    from pbrview.viewer.gui_renderer import GuiRenderer
    from pbrview.viewer.picture import Picture
    from pbrview.viewer.thumbnails import Thumbnails

Result = TypeVar("Result")
TABS = ("Material", "Light", "Render", "Scene", "Tools", "Check")


class Dialog(Protocol):
    title: str

    @property
    def size(self) -> tuple[int, int]:
        """At a scale of 1. A height of 0 fits the contents."""

    def draw(self) -> bool:
        """True when it should close."""


@dataclass
class State:
    session: Session
    picture: "Picture"
    ask_for_frame: Callable[[], None] = lambda: None  # from any thread
    # The GUI sets these three, and the controller needs none of them.
    gui: "GuiRenderer" = field(init=False)
    thumbnails: "Thumbnails" = field(init=False)
    fonts: "Fonts" = field(init=False)
    queue: deque[tuple[str, tuple[Any, ...], dict[str, Any]]] = field(default_factory=deque)
    tab: str = TABS[0]
    shows_panel: bool = True
    panel_width: float = 320  # at a scale of 1
    shows_help: bool = False
    shows_markers: bool = False  # also outside the Light tab
    shows_grid: bool = False
    shows_axes: bool = True
    shows_dimensions: bool = False
    shows_outline: bool = True
    shows_crop: bool = False
    shows_bake: bool = False
    probes: bool = False
    measures: bool = False
    picks_focus: bool = False  # the next click on the model
    measured: list[np.ndarray] = field(default_factory=list)  # points in the world, in pairs
    gizmo: int = 0  # an index into gizmo.MODES
    finding: Any = None  # the one that is selected in the Check tab
    exports: dict[str, bool] = field(default_factory=lambda: {"with_lights": False, "with_camera": False})
    selects_nodes: bool = False  # not materials: whichever of the two tabs was open last
    material: int | None = None  # None is all
    light: Key | None = None
    node: Node | None = None
    clicked: Mesh | None = None
    searches: dict[str, str] = field(default_factory=dict)
    expanded: set[Node] = field(default_factory=set)
    other_side: dict[str, Any] | None = None  # the settings that differ right of the split
    edits_other_side: bool = False
    split: float = 0.5
    dialog: Dialog | None = None
    folders: dict[str, Path] = field(default_factory=dict)  # where each dialog last ended, by its title
    screenshot: Screenshot | None = None
    screenshot_options: ScreenshotOptions = field(default_factory=ScreenshotOptions)
    adaptation: Adaptation = field(default_factory=Adaptation)
    shader_error: str = ""
    cache: dict[str, tuple[Any, Any]] = field(default_factory=dict)
    _variant: object = None  # for which the selection was made
    _nodes: object = None  # of the model, when the cache was filled

    @property
    def is_modal(self) -> bool:
        return bool(self.dialog or self.session.question or self.shows_help or self.screenshot)

    @property
    def selection(self) -> Part | None:
        model = self.session.doc.model
        if self.selects_nodes:
            return Part("node", model.scene._layout().tree.index[self.node], self.node.name) if self.node else None
        return None if self.material is None else Part("material", self.material, model.materials[self.material].name)

    @property
    def grid(self) -> Grid | None:
        session = self.session
        return Grid.under(session.doc.model.scene._core_bounds(), session.camera) if self.shows_grid else None

    def send(self, command: str, *arguments: Any, **named: Any) -> None:
        """For the controller, from any thread."""
        self.queue.append((command, arguments, named))

    def follow_script(self) -> None:
        """After a program's edits. If it has added or removed something, the lists are made anew."""
        session, old = self.session, self.session.doc.model
        if not (session.script and session.doc.view.given):
            return
        session.script.revision += 1
        if old.is_outdated():
            old.apply(View(animation=session.doc.view.animation, time=session.doc.view.time))
            session.doc.adopt(EditedScene(old.scene), session.doc.loading)
            self.follow_model(old)

    def end_screenshot(self) -> None:
        if self.screenshot:
            self.screenshot.close()
        self.screenshot = None

    def deselect(self) -> None:
        self.material = self.node = self.light = self.clicked = None

    def select_part(self, part: Node | Mesh | Material | None) -> None:
        """A mesh stands for the first node that has it."""
        model = self.session.doc.model
        if isinstance(part, Material) and part in model.materials:
            self.material, self.selects_nodes = model.materials.index(part), False
        elif node := next((each for each in model.nodes if each is part or part in each.meshes), None):
            self.node, self.selects_nodes = node, True

    def toggle_measuring(self) -> None:
        self.measures, self.measured = not self.measures, self.measured[: len(self.measured) // 2 * 2]

    def follow_view(self) -> None:
        """Keeps the selection on the same surfaces when a variant changes their material."""
        model, variant = self.session.doc.model, self.session.doc.view.variant
        if model.nodes is not self._nodes:  # a model has been added, or that was undone
            self._nodes, self.cache = model.nodes, {}
            self.material = self.material if (self.material or 0) < len(model.materials) else None
            self.node = self.node if self.node in model.nodes else None
        self.node = None if self.node in model.removed else self.node
        if self.material is not None and variant != self._variant:
            material = material_after_switch(model, model.materials[self.material], self._variant, self.clicked)
            self.material = model.materials.index(material) if material in model.materials else None
        self._variant = variant
        self.selects_nodes = {"Material": False, "Scene": True}.get(self.tab, self.selects_nodes)

    def attempt(self, action: Callable[[], Result]) -> Result | None:
        """Runs a command, and shows its error in the window."""
        try:
            return action()
        except PbrviewError as error:
            self.session.error = str(error)
            return None

    def cached(self, name: str, key: Any, make: Callable[[], Any]) -> Any:
        """For what takes too long to work out in every frame of a large scene."""
        if name not in self.cache or self.cache[name][0] != key:
            self.cache[name] = key, make()
        return self.cache[name][1]

    def has_changed(self, name: str, value: Any) -> bool:
        """Since the last call with this name."""
        before, self.cache[name] = self.cache.get(name), (value, None)
        return before != self.cache[name]

    def sides(self, settings: RenderSettings) -> tuple[RenderSettings, ...]:
        return (settings,) if self.other_side is None else (settings, replace(settings, **self.other_side))

    def exposed_sides(self, settings: RenderSettings) -> tuple[RenderSettings, ...]:
        return tuple(map(self.adaptation.resolved, self.sides(settings)))

    def compare(self, name: str | None) -> None:
        """Opens the split with one setting at its other value, or closes it."""
        settings = self.session.doc.view.settings
        others = {
            "shading": "gltf" if settings.shading == "occt" else "occt",
            "quality": "high" if settings.quality == "fast" else "fast",
        }
        self.other_side = None if name is None else {name: others[name]}
        self.edits_other_side = name is not None

    def follow_model(self, old: EditedScene | None) -> None:
        """After a model is read. With the `old` reading of the same file, the selection is found again by name."""
        model = self.session.doc.model

        def again(group: str, index: int | None) -> int | None:
            if old is None or index is None:
                return None
            return find_edited(Part(group, index, getattr(old, group)[index].name), getattr(model, group))

        self.material = again("materials", self.material)
        node = again("nodes", old.nodes.index(self.node) if old and self.node else None)
        self.node, self.clicked = None if node is None else model.nodes[node], None
        if old is None:
            self.light, self.measured, self.searches, self.dialog = None, [], {}, None
        elif self.light and not self.light[0]:
            self.light = None if (light := again("lights", self.light[1])) is None else (False, light)
        self.expanded, self.cache, self._variant = set(model.scene.roots[:8]), {}, self.session.doc.view.variant
