"""The system's own Open dialog. It waits on a thread, so that the window stays alive behind it."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any


class SystemDialog:
    def __init__(self, library: Any, wake: Callable[[], None]) -> None:
        self.is_open, self.message = False, ""
        self._library, self._wake = library, wake
        self._chosen: Path | None = None

    @classmethod
    def find(cls, wake: Callable[[], None]) -> "SystemDialog | None":
        """None where there is none: on Linux it takes zenity or kdialog."""
        try:
            import crossfiledialog
        except Exception:  # its own kinds of error cannot be imported when this fails
            return None
        return cls(crossfiledialog, wake)

    def open(self, title: str, folder: Path, suffixes: tuple[str, ...]) -> None:
        def ask() -> None:
            try:
                patterns = [f"*{spelling}" for suffix in suffixes for spelling in (suffix, suffix.upper())]
                name = self._library.open_file(title=title, start_dir=str(folder), filter=patterns)
                self._chosen = Path(name) if name else None
            except Exception as error:  # on macOS, Cancel is an error too
                self.message = "" if "-128" in str(error) else f"the system's dialog failed: {error}"
            self.is_open = False
            self._wake()

        self.is_open, self.message = True, ""
        threading.Thread(target=ask, name="pbrview-dialog", daemon=True).start()

    def take(self) -> Path | None:
        """The file that was chosen, once."""
        if chosen := self._chosen:
            self._chosen = None
        return chosen
