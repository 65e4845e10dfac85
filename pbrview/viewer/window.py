"""The glfw window and its input. The GUI works in the framebuffer's pixels, on every platform."""

import os
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import moderngl
from slimgui import imgui

from pbrview import checks
from pbrview.errors import GLError, UsageError, printable
from pbrview.viewer import NoDisplayError

try:
    import glfw

    from pbrview.viewer.input import Input
except ImportError as error:  # its library links to the display's
    raise NoDisplayError(f"glfw cannot be loaded: {printable(str(error))}") from None

_SMALLEST = (480, 320)
_SETTLING_FRAMES = 3  # Dear ImGui lays out in one frame what it measured in the one before
_CURSORS = {
    imgui.MouseCursor.TEXT_INPUT: glfw.IBEAM_CURSOR,
    imgui.MouseCursor.RESIZE_EW: glfw.HRESIZE_CURSOR,
    imgui.MouseCursor.HAND: glfw.HAND_CURSOR,
}


class Window:
    def __init__(self, size: Callable[[float], tuple[int, int]]) -> None:
        """`size` gives the framebuffer's size for a scale of the GUI."""
        self.frames_owed = _SETTLING_FRAMES
        self.dropped: list[Path] = []
        self._forced_scale = _forced_scale()
        self._title, self._cursor = "", imgui.MouseCursor.ARROW
        self._clipboard: str | None = None  # as last shared
        self._alive = threading.Lock()
        self.handle = _create()
        try:
            self._place(size(self.scale))
            glfw.make_context_current(self.handle)
            glfw.swap_interval(1)
            self.ctx = moderngl.create_context(require=330)
        except Exception as error:  # glcontext raises plain Exceptions
            glfw.terminate()
            raise GLError(f"OpenGL cannot be loaded: {printable(str(error))}; install libgl1") from None
        self._cursors: Any = {name: glfw.create_standard_cursor(shape) for name, shape in _CURSORS.items()}
        self._gui = imgui.create_context()
        self._io = io = imgui.get_io()
        io.ini_filename = None
        io.config_input_text_cursor_blink = False
        io.config_drag_click_to_input_text = True
        io.backend_flags |= imgui.BackendFlags.RENDERER_HAS_TEXTURES
        self._input = Input(io)
        self._listen()

    def _place(self, size: tuple[int, int]) -> None:
        width, height = (round(side / self._density) for side in size)
        monitor = glfw.get_primary_monitor()
        left, top, *room = glfw.get_monitor_workarea(monitor) if monitor else (0, 0, 0, 0)
        if all(room):
            width, height = min(width, room[0]), min(height, room[1])
            glfw.set_window_pos(self.handle, left + (room[0] - width) // 2, top + (room[1] - height) // 2)
        least = min(_SMALLEST[0], width), min(_SMALLEST[1], height)
        glfw.set_window_size_limits(self.handle, *least, glfw.DONT_CARE, glfw.DONT_CARE)
        glfw.set_window_size(self.handle, width, height)
        glfw.show_window(self.handle)

    def _listen(self) -> None:
        def on(setter: Any, handler: Callable[..., object] = lambda *_: None) -> None:
            def callback(_: object, *arguments: Any) -> None:
                handler(*arguments)
                self.frames_owed = _SETTLING_FRAMES

            setter(self.handle, callback)

        feed = self._input
        on(glfw.set_key_callback, feed.key)
        on(glfw.set_char_callback, feed.character)
        on(glfw.set_mouse_button_callback, feed.button)
        on(glfw.set_scroll_callback, feed.wheel)
        on(glfw.set_cursor_pos_callback, lambda x, y: feed.move(x * self._density, y * self._density))
        on(glfw.set_cursor_enter_callback, self._enter)
        on(glfw.set_window_focus_callback, feed.focus)
        on(glfw.set_drop_callback, lambda paths: self.dropped.extend(map(Path, paths)))
        on(glfw.set_framebuffer_size_callback)
        on(glfw.set_window_content_scale_callback)
        on(glfw.set_window_refresh_callback)
        on(glfw.set_window_iconify_callback)
        on(glfw.set_window_close_callback)

    def _enter(self, entered: int) -> None:
        if not entered and not any(glfw.get_mouse_button(self.handle, button) for button in range(3)):
            self._input.move(-imgui.FLT_MAX, -imgui.FLT_MAX)

    @property
    def size(self) -> tuple[int, int]:
        return glfw.get_framebuffer_size(self.handle)

    @property
    def _density(self) -> float:
        """Pixels in one of the system's units."""
        return self.size[0] / max(glfw.get_window_size(self.handle)[0], 1) or 1.0

    @property
    def scale(self) -> float:
        return self._forced_scale or glfw.get_window_content_scale(self.handle)[0] or 1.0

    @property
    def is_minimised(self) -> bool:
        attribute = glfw.get_window_attrib
        return (
            bool(attribute(self.handle, glfw.ICONIFIED) or not attribute(self.handle, glfw.VISIBLE)) or 0 in self.size
        )

    def take_close_request(self) -> bool:
        asked = bool(glfw.window_should_close(self.handle))
        glfw.set_window_should_close(self.handle, False)
        if asked and self.is_minimised:  # there may be a question to answer
            glfw.restore_window(self.handle)
        return asked

    def set_title(self, title: str) -> None:
        if title != self._title:
            self._title = title
            glfw.set_window_title(self.handle, printable(title))

    def wait(self, seconds: float) -> None:
        if seconds > 0:
            glfw.wait_events_timeout(seconds)
        else:
            glfw.poll_events()

    def wake(self) -> None:
        """Ends a `wait`, from any thread."""
        with self._alive:
            if self.handle:
                glfw.post_empty_event()

    def ask_for_frame(self) -> None:
        """From any thread."""
        self.frames_owed = _SETTLING_FRAMES
        self.wake()

    def begin_frame(self, seconds: float) -> None:
        self._io.display_size, self._io.delta_time = self.size, max(seconds, 1e-4)
        self.frames_owed = _SETTLING_FRAMES - 1 if self._input.deliver() else max(self.frames_owed - 1, 0)
        if self._io.want_text_input and self._io.key_ctrl:
            self._share_clipboard()
        imgui.new_frame()

    def _share_clipboard(self) -> None:
        """Outside Windows and macOS, Dear ImGui has a clipboard of its own."""
        if sys.platform not in ("win32", "darwin"):
            if self._clipboard is not None and (own := imgui.get_clipboard_text()) != self._clipboard:
                glfw.set_clipboard_string(self.handle, own)
            self._clipboard = _text(glfw.get_clipboard_string(self.handle))
            imgui.set_clipboard_text(self._clipboard)

    def present(self) -> None:
        if (cursor := imgui.get_mouse_cursor()) != self._cursor:
            self._cursor = cursor
            glfw.set_cursor(self.handle, self._cursors.get(cursor))
        glfw.swap_buffers(self.handle)

    def close(self) -> None:
        glfw.poll_events()  # under Wayland, terminating straight after a swap can crash (glfw/glfw#2782)
        imgui.destroy_context(self._gui)
        with self._alive:
            self.handle = None
            glfw.terminate()


def _create() -> Any:
    glfw.ERROR_REPORTING = "ignore"  # what matters is checked where it happens
    if not glfw.init():
        raise NoDisplayError(f"no window can be opened: {_last_error()}")
    for hint, value in {
        glfw.CONTEXT_VERSION_MAJOR: 3,
        glfw.CONTEXT_VERSION_MINOR: 3,
        glfw.OPENGL_PROFILE: glfw.OPENGL_CORE_PROFILE,
        glfw.OPENGL_FORWARD_COMPAT: True,
        glfw.VISIBLE: False,
        glfw.ALPHA_BITS: 0,
        glfw.DEPTH_BITS: 0,
        glfw.STENCIL_BITS: 0,
    }.items():
        glfw.window_hint(hint, value)
    if handle := glfw.create_window(*_SMALLEST, "pbrview", None, None):
        return handle
    cause = _last_error()
    glfw.terminate()
    advice = "install libgl1 and libgl1-mesa-dri" if sys.platform == "linux" else "update the GPU's driver"
    raise GLError(f"no window with OpenGL 3.3 can be opened ({cause}); {advice}")


def _last_error() -> str:
    return printable(_text(glfw.get_error()[1]) or "no reason given")


def _text(value: str | bytes | None) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else value or ""


def _forced_scale() -> float | None:
    if not (text := os.environ.get("PBRVIEW_SCALE")):
        return None
    try:
        return checks.number("PBRVIEW_SCALE", float(text), 0.5, 8)
    except ValueError:
        raise UsageError(f"PBRVIEW_SCALE must be a number from 0.5 to 8, not {text!r}") from None
