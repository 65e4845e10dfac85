"""A screenshot that is being drawn. Until it is written the window takes no other command, so nothing changes it."""

from dataclasses import dataclass, replace
from pathlib import Path

from pbrview.formats.view import View
from pbrview.viewer.orbit import Size

MOST_PIXELS = 8192  # on a side: it is drawn in one piece, and `pbrview render` draws larger ones in tiles


@dataclass
class Screenshot:
    path: Path
    view: View  # as it was when the screenshot was asked for
    then_quits: bool = False

    @classmethod
    def of(cls, path: Path, view: View, size: Size, transparent: bool) -> "Screenshot":
        background = "transparent" if transparent else view.settings.background
        return cls(path, replace(view, settings=replace(view.settings, size=size, background=background)))
