"""What the panels and the viewport share, beyond the view itself. None of it is saved."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pbrview.errors import PbrviewError
from pbrview.scene.node import Node
from pbrview.settings import RenderSettings
from pbrview.viewer.light_edits import Key
from pbrview.viewer.session import Session

if TYPE_CHECKING:
    from pbrview.viewer.panels.file_dialog import FileDialog
    from pbrview.viewer.picture import Picture

Result = TypeVar("Result")
TABS = ("Material", "Light", "Render", "Scene")


@dataclass
class State:
    session: Session
    picture: "Picture"
    tab: str = TABS[0]
    shows_panel: bool = True
    shows_help: bool = False
    shows_markers: bool = False  # also outside the Light tab
    probes: bool = False
    material: int | None = None  # None is all
    light: Key | None = None
    node: Node | None = None
    expanded: set[Node] = field(default_factory=set)
    other_side: dict[str, Any] | None = None  # the settings that differ right of the split
    edits_other_side: bool = False
    split: float = 0.5
    dialog: "FileDialog | None" = None
    folder: Path | None = None  # where the latest dialog ended
    screenshot: Path | None = None  # to write once the picture is finished
    shader_error: str = ""
    cache: dict[str, tuple[Any, Any]] = field(default_factory=dict)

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

    def compare(self, name: str | None) -> None:
        """Opens the split with one setting at its other value, or closes it."""
        settings = self.session.doc.view.settings
        others = {
            "shading": "gltf" if settings.shading == "occt" else "occt",
            "quality": "high" if settings.quality == "fast" else "fast",
        }
        self.other_side = None if name is None else {name: others[name]}
        self.edits_other_side = name is not None

    def forget_model(self, same_file: bool) -> None:
        if not same_file or (self.material or 0) >= len(self.session.doc.model.materials):
            self.material = None
        self.light = self.light if same_file else None
        self.node, self.expanded, self.cache = None, set(self.session.doc.model.scene.roots[:8]), {}
