"""The window: its loop, camera controls and panels. Importing this package loads neither glfw nor the GUI."""

from pbrview.errors import GLError

REFINE = 16  # frames at rest, unless an option or a saved view gives another number


class NoDisplayError(GLError):
    """There is no display to open a window on."""
