"""Chooses a file to open or to write."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from slimgui import imgui

from pbrview.errors import PbrviewError
from pbrview.viewer import keys, theme, widgets
from pbrview.viewer.panels.system_dialog import SystemDialog
from pbrview.viewer.sandbox import Sandbox
from pbrview.viewer.theme import px


@dataclass(frozen=True)
class _Entry:
    path: Path
    note: str
    is_folder: bool = False


class FileDialog:
    """With a `name` to suggest, it saves. `done` may raise, and the dialog then stays with that error."""

    size = (640, 480)

    def __init__(
        self,
        title: str,
        folder: Path,
        suffixes: tuple[str, ...],
        done: Callable[[Path], None],
        name: str = "",
        sandbox: Sandbox | None = None,
    ) -> None:
        self._sandbox = sandbox
        self.title, self.folder, self.saves = title, folder, bool(name)
        self.typed, self.message = name.encode(errors="replace").decode(), ""
        self.recent: Sequence[Path] = ()
        self.system: SystemDialog | None = None
        self.options: list[Callable[[], None]] = []  # each draws one more row of controls
        self.warn_of_replacing: Callable[[Path], str] = lambda path: ""  # more than that it exists
        self._suffixes, self._done = suffixes, done
        self._entries: list[_Entry] = []
        self._rows: list[_Entry] = []  # those that match what is typed
        self._chosen: _Entry | None = None
        self._confirming: tuple[Path, str] | None = None  # with the verb for the button
        self._shows_recent, self._wants_focus = False, True
        self._row_to_reveal: int | None = None
        self._enter(folder)

    def _may_read(self, path: Path) -> bool:
        return not self._sandbox or self._sandbox.allows(path)

    def _enter(self, folder: Path) -> None:
        if self._sandbox and (self.saves or not self._may_read(folder)):  # all that there is
            self.folder, self._shows_recent = self._sandbox.uploads, True
            named = [] if self.saves else self._sandbox.named
            self._show(
                [
                    _Entry(p, "folder" * p.is_dir(), p.is_dir())
                    for p in named
                    if p.is_dir() or p.name.lower().endswith(self._suffixes)
                ]
            )
            return
        try:
            entries = self._listed(folder)
        except (OSError, ValueError) as error:
            self.message = f"{folder}: {getattr(error, 'strerror', error)}"
            return
        self.folder, self._shows_recent = folder.resolve(), False
        self._show(entries)

    def _listed(self, folder: Path) -> list[_Entry]:
        with os.scandir(folder) as found:
            entries = [self._describe(e) for e in found if not e.name.startswith(".") and self._may_read(Path(e.path))]
        return sorted(filter(None, entries), key=lambda entry: (not entry.is_folder, entry.path.name.casefold()))

    def _show(self, entries: list[_Entry]) -> None:
        self._entries, self._wants_focus = entries, True
        self.type(self.typed if self.saves else "")

    def _describe(self, entry: os.DirEntry[str]) -> _Entry | None:
        try:
            if entry.is_dir():
                return _Entry(Path(entry.path), "folder", True)
            if not entry.name.lower().endswith(self._suffixes):
                return None
            size = entry.stat().st_size
        except OSError:  # a broken link
            return None
        return _Entry(Path(entry.path), f"{size / 1e6:.1f} MB" if size >= 1e6 else f"{size / 1e3:.0f} kB")

    def type(self, typed: str) -> None:
        """When opening, it filters the list and highlights the best match."""
        self.typed, self.message, self._confirming, self._chosen, self._row_to_reveal = typed, "", None, None, 0
        self._rows = self._entries
        if typed.strip() and not self.saves:
            path, entries = self._typed_path(), self._entries
            if path.parent != self.folder:  # its last part filters that folder
                entries, typed = [], path.name
                with suppress(OSError, ValueError):
                    entries = self._listed(path.parent) if self._may_read(path.parent) else []
            self._rows = [entries[i] for i in widgets.matching([entry.path.name for entry in entries], typed)]
            if self._rows and not (self._may_read(path) and os.path.lexists(path)):
                self._chosen = self._rows[0]

    def _typed_path(self) -> Path:
        return self.folder / os.path.expanduser(self.typed.strip().strip('"'))  # noqa: PTH111  (Path's can raise)

    def _choose(self, entry: _Entry) -> None:
        self._chosen, self._confirming, self.message = entry, None, ""
        if self.saves and not entry.is_folder:
            self.typed = widgets.plain(entry.path.name)

    def submit(self) -> bool:
        """True when the dialog's work is done."""
        if not (self._chosen or self.typed.strip()):
            return False
        return self._finish(self._chosen.path if self._chosen else self._typed_path())

    def _finish(self, path: Path) -> bool:
        self._wants_focus = True
        try:
            if self._sandbox and self.saves:
                path = self._sandbox.downloads / (path.name.lstrip(".") or "download")
            elif self._sandbox:
                self._sandbox.check([path])
            if path.is_dir():
                self.typed = self.typed if self._chosen else ""
                self._enter(path)
                return False
            if self.saves and not path.name.lower().endswith(self._suffixes):
                path = path.with_name(path.name + self._suffixes[0])
            if self.saves and not (self._confirming and self._confirming[0] == path) and self._must_confirm(path):
                return False
            if not (self.saves or path.exists()):
                self.message = f"{path}: no such file"
                return False
            self._done(path)
        except (PbrviewError, OSError, ValueError) as error:
            self.message, self._confirming = str(error), None
            return False
        return True

    def _must_confirm(self, path: Path) -> bool:
        self._confirming = None
        if path.exists():
            self.message = self.warn_of_replacing(path) or f"{path.name} exists. Replace it?"
            self._confirming = path, "Replace"
        elif not path.parent.exists():
            self.message, self._confirming = f"There is no folder {path.parent}. Create it?", (path, "Create")
        return self._confirming is not None

    def draw(self) -> bool:
        """The contents of a modal window. True when it should close."""
        if self.system and (path := self.system.take()) and self._finish(path):
            return True
        self._places()
        line, width = imgui.get_frame_height_with_spacing(), widgets.room()
        message = widgets.plain(self.message or (self.system.message if self.system else ""))
        below = imgui.calc_text_size(message, wrap_width=width)[1] + px(6) if message else 0
        with widgets.listing("files", -line * (1 + len(self.options)) - below - px(2)):
            submitted = self._list()
        if message:
            widgets.text(message, theme.WARNING if self._confirming else theme.ERROR)
        for draw_row in self.options:
            draw_row()
        imgui.set_next_item_width(width - px(2 * 92))
        if self._wants_focus and not imgui.is_mouse_down(imgui.MouseButton.LEFT):
            imgui.set_keyboard_focus_here()
            self._wants_focus = False
        hint = "A name, or a whole path" if self.saves else "Type to filter, or a whole path"
        # The id changes with the list, or the field would keep its old text while it has the focus.
        imgui.push_id(id(self._entries) & 0xFFFFFFF)
        typed = widgets.field("name", self.typed, hint)
        imgui.pop_id()
        if typed != self.typed and imgui.is_item_edited() and not keys.escaped():
            self.type(typed)
        imgui.same_line()
        cancelled = widgets.button("Cancel", px(84)) or keys.escaped()
        imgui.same_line()
        verb = self._confirming[1] if self._confirming else "Save" if self.saves else "Open"
        submitted |= widgets.button(verb, px(84), on=True, enabled=bool(self._chosen or self.typed.strip()))
        return cancelled or ((submitted or keys.entered()) and self.submit())

    def _places(self) -> None:
        goes_up = imgui.is_key_chord_pressed(imgui.Key.MOD_ALT | imgui.Key.KEY_UP_ARROW)
        if widgets.button("Up", enabled=self.folder != self.folder.parent, about="Alt+Up") or goes_up:
            self._enter(self.folder.parent)
        imgui.same_line(spacing=px(4))
        if widgets.button("Home"):
            self._enter(Path.home())
        imgui.same_line(spacing=px(4))
        if self.recent:
            if (pressed := widgets.button("Recent", on=self._shows_recent)) and self._shows_recent:
                self._enter(self.folder)
            elif pressed:
                self._shows_recent = True
                self._show([_Entry(path, path.parent.name) for path in self.recent])
            imgui.same_line(spacing=px(4))
        if self.system:
            if widgets.button("System dialog", enabled=not self.system.is_open):
                self.system.open(self.title, self.folder, self._suffixes)
            imgui.same_line()
        place = "" if self._shows_recent else widgets.plain(str(self.folder))
        imgui.text_colored(theme.DIM, widgets.fit(place[::-1], widgets.room())[::-1])

    def _list(self) -> bool:
        rows, submitted = self._rows, False
        if rows and not self.saves and (step := keys.arrow_step()):
            row = rows.index(self._chosen) + step if self._chosen in rows else 0
            self._row_to_reveal = min(max(row, 0), len(rows) - 1)
            self._choose(rows[self._row_to_reveal])
        if self._row_to_reveal is not None:
            widgets.reveal(self._row_to_reveal)
            self._row_to_reveal = None
        if not rows:
            widgets.item(
                "empty",
                "It will be downloaded" if self._sandbox and self.saves else "No such files here",
                color=theme.DIM,
            )
        for row in widgets.rows(len(rows)):
            entry = rows[row]
            color = theme.ACCENT if entry.is_folder else theme.TEXT
            widgets.item(f"file {row}", entry.path.name, entry == self._chosen, color, entry.note)
            if not imgui.is_item_clicked():
                continue
            if imgui.is_mouse_double_clicked(imgui.MouseButton.LEFT):
                submitted = entry == self._chosen  # a habitual second click must not act on a new folder's rows
            elif entry.is_folder:
                self._enter(entry.path)
            else:
                self._choose(entry)
                self._wants_focus = True
        return submitted
