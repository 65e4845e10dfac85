"""Chooses a file to open or to write."""

import os
from collections.abc import Callable
from pathlib import Path

from slimgui import imgui

from pbrview.errors import PbrviewError
from pbrview.viewer import theme, widgets
from pbrview.viewer.theme import px


class FileDialog:
    def __init__(
        self, title: str, folder: Path, suffixes: tuple[str, ...], done: Callable[[Path], None], name: str = ""
    ) -> None:
        """With a `name` to suggest, it saves. `done` may raise, and the dialog then stays with that error."""
        self.title, self.folder, self.saves = title, folder, bool(name)
        self.typed, self.message = name.encode(errors="replace").decode(), ""
        self._suffixes, self._done = suffixes, done
        self._entries: list[tuple[bool, str, int]] = []  # whether it is a file, its name and its size
        self._chosen: str | None = None  # a listed name, which may not be valid text
        self._to_replace: Path | None = None
        self._wants_focus = self._is_new_folder = True
        self._enter(folder)

    def _enter(self, folder: Path) -> None:
        try:
            with os.scandir(folder) as found:
                entries = [self._describe(entry) for entry in found if not entry.name.startswith(".")]
        except OSError as error:
            self.message = f"{folder}: {error.strerror}"
            return
        self._entries = sorted(filter(None, entries), key=lambda entry: (entry[0], entry[1].casefold()))
        self.folder, self.message, self._to_replace, self._is_new_folder = folder.resolve(), "", None, True

    def _describe(self, entry: os.DirEntry[str]) -> tuple[bool, str, int] | None:
        try:
            if entry.is_dir():
                return False, entry.name, 0
            return (True, entry.name, entry.stat().st_size) if entry.name.lower().endswith(self._suffixes) else None
        except OSError:  # a broken link
            return None

    def submit(self) -> bool:
        """True when the dialog's work is done."""
        if not (name := self._chosen or self.typed.strip().strip('"')):
            return False
        path = self.folder / os.path.expanduser(name)  # noqa: PTH111  (Path's raises for an unknown user)
        self._wants_focus = True
        try:
            if path.is_dir():
                self._enter(path)
                self.typed, self._chosen = "", None
                return False
            if self.saves and not path.name.lower().endswith(self._suffixes):
                path = path.with_name(path.name + self._suffixes[0])
            if self.saves and path.exists() and path != self._to_replace:
                self._to_replace, self.message = path, f"{path.name} exists. Replace it?"
                return False
            if not (self.saves or path.exists()):
                self.message = f"{path}: no such file"
                return False
            self._done(path)
        except (PbrviewError, OSError) as error:
            self.message = str(error)
            return False
        self.folder = path.parent
        return True

    def draw(self) -> bool:
        """The contents of a modal window. True when it should close."""
        if widgets.button("Up", enabled=self.folder != self.folder.parent):
            self._enter(self.folder.parent)
        imgui.same_line(spacing=px(4))
        if widgets.button("Home"):
            self._enter(Path.home())
        imgui.same_line()
        imgui.text_colored(theme.DIM, widgets.fit(widgets.plain(str(self.folder))[::-1], widgets.room())[::-1])
        line = imgui.get_frame_height_with_spacing()
        with widgets.listing("files", -line - (px(42) if self.message else px(4))):
            submitted = self._list()
        if self.message:
            widgets.text(self.message, theme.WARNING if self._to_replace else theme.ERROR)
        imgui.set_cursor_pos_y(imgui.get_window_height() - imgui.get_frame_height() - px(16))
        imgui.set_next_item_width(widgets.room() - px(2 * 92))
        if self._wants_focus and not imgui.is_mouse_down(imgui.MouseButton.LEFT):
            imgui.set_keyboard_focus_here()
            self._wants_focus = False
        flags = imgui.InputTextFlags.AUTO_SELECT_ALL
        edited, typed = imgui.input_text_with_hint("##name", "A name, or a whole path", self.typed, flags)
        if edited and typed != self.typed:
            theme.want_glyphs(typed)
            self.typed, self._chosen, self._to_replace, self.message = typed, None, None, ""
        imgui.same_line()
        cancelled = widgets.button("Cancel", px(84)) or imgui.is_key_pressed(imgui.Key.KEY_ESCAPE, False)
        imgui.same_line()
        verb = "Replace" if self._to_replace else "Save" if self.saves else "Open"
        submitted |= widgets.button(verb, px(84), on=True, enabled=bool(self.typed.strip()))
        submitted |= any(imgui.is_key_pressed(k, False) for k in (imgui.Key.KEY_ENTER, imgui.Key.KEY_KEYPAD_ENTER))
        return cancelled or (submitted and self.submit())

    def _list(self) -> bool:
        if self._is_new_folder:
            imgui.set_scroll_y(0)
            self._is_new_folder = False
        if not self._entries:
            widgets.item("empty", "No such files in this folder", color=theme.DIM)
        entries, submitted = self._entries, False
        for row in widgets.rows(len(entries)):
            is_file, name, size = entries[row]
            note = "folder" if not is_file else f"{size / 1e6:.1f} MB" if size >= 1e6 else f"{size / 1e3:.0f} kB"
            widgets.item(f"file {row}", name, name == self._chosen, theme.TEXT if is_file else theme.ACCENT, note)
            if not imgui.is_item_clicked():
                continue
            is_double = imgui.is_mouse_double_clicked(imgui.MouseButton.LEFT)
            if is_file and is_double and name == self._chosen:
                submitted = True
            elif is_file and not is_double:
                self.typed, self._chosen, self._to_replace, self.message = widgets.plain(name), name, None, ""
            elif not is_double:  # a habitual second click must not act on the new folder
                self._enter(self.folder / name)
        return submitted
