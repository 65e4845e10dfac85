"""A screenshot that is being drawn. Until it is written the viewer takes no other command."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pbrview.formats.pictures import write_picture
from pbrview.formats.view import View, build_camera
from pbrview.scene.camera import Camera
from pbrview.settings import RenderSettings
from pbrview.viewer.session import Session

MOST_PIXELS = 8192  # on a side: it is drawn in one piece, and `pbrview render` draws larger ones in tiles


@dataclass
class Screenshot:
    path: Path
    view: View  # as it was when the screenshot was asked for, at the output's size
    count: int = 1  # of pictures
    taken: int = 0
    then_quits: bool = False
    frames_shown: int = 0

    noun = "screenshot"

    @property
    def is_announced(self) -> bool:
        """Dear ImGui shows a dialog in its second frame."""
        return self.frames_shown >= 3

    @property
    def wants_picture(self) -> bool:
        return self.taken < self.count

    @property
    def revision(self) -> object:
        """Of the next picture. As the window's own, so that passes that are already drawn count."""
        return self.view

    def pose(self, session: Session) -> tuple[RenderSettings, Camera]:
        """Sets the scene up for the next picture."""
        is_shown = self.view == session.doc.view
        return self.view.settings, session.camera if is_shown else build_camera(self.view, session.doc.model.scene)

    def take(self, pixels: np.ndarray) -> None:
        write_picture(self.path, pixels)
        self.taken += 1

    def is_written(self) -> bool:
        """Raises if it cannot be."""
        return self.taken == self.count

    def close(self) -> None:
        """Leaves the scene as it was, and drops what is not yet written."""
