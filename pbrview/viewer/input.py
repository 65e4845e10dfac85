"""Hands glfw's events to Dear ImGui in their order, however slow the frames are."""

from collections import deque
from collections.abc import Callable
from functools import partial

import glfw
from slimgui import imgui

_RENAMED = {
    **{side: f"{side}_ARROW" for side in ("LEFT", "RIGHT", "UP", "DOWN")},
    **{f"KP_{digit}": f"KEYPAD{digit}" for digit in range(10)},
    "KP_ENTER": "KEYPAD_ENTER",
}
_KEYS = {
    code: key
    for name, code in vars(glfw).items()
    if name.startswith("KEY_") and (key := getattr(imgui.Key, f"KEY_{_RENAMED.get(name[4:], name[4:])}", None))
}
_MODIFIERS = {
    imgui.Key.MOD_CTRL: (glfw.MOD_CONTROL, glfw.KEY_LEFT_CONTROL, glfw.KEY_RIGHT_CONTROL),
    imgui.Key.MOD_SHIFT: (glfw.MOD_SHIFT, glfw.KEY_LEFT_SHIFT, glfw.KEY_RIGHT_SHIFT),
    imgui.Key.MOD_ALT: (glfw.MOD_ALT, glfw.KEY_LEFT_ALT, glfw.KEY_RIGHT_ALT),
    imgui.Key.MOD_SUPER: (glfw.MOD_SUPER, glfw.KEY_LEFT_SUPER, glfw.KEY_RIGHT_SUPER),
}


class Input:
    """Each press and release gets a frame to itself.

    Dear ImGui's own queue may put a key and the release of Ctrl into one frame, which turns Ctrl+Z into Z.
    """

    def __init__(self, io: imgui.IO) -> None:
        self._io = io
        self._queue: deque[tuple[Callable[[], None], bool]] = deque()  # an event, and whether it must be alone
        io.config_input_trickle_event_queue = False

    def deliver(self) -> bool:
        """Passes on one frame's events, and says whether there were any."""
        count = 0
        while self._queue and not (count and self._queue[0][1]):
            event, is_alone = self._queue.popleft()
            event()
            count += 1
            if is_alone:
                break
        return count > 0

    def _add(self, event: Callable[..., None], *arguments: object, alone: bool = False) -> None:
        self._queue.append((partial(event, *arguments), alone))

    def key(self, code: int, scancode: int, action: int, held: int) -> None:
        if action == glfw.REPEAT:
            return
        is_down, is_printable = action == glfw.PRESS, code <= glfw.KEY_GRAVE_ACCENT
        # glfw's codes are places on a US keyboard, and shortcuts should follow the printed letters.
        name = glfw.get_key_name(code, scancode) if is_printable and code != glfw.KEY_UNKNOWN else None
        if name and len(name) == 1 and name.isascii() and name.isalpha():
            code = ord(name.upper())
        is_typing = is_printable and self._io.want_text_input and not held & (glfw.MOD_CONTROL | glfw.MOD_SUPER)
        key = _KEYS.get(code) if code < glfw.KEY_LEFT_SHIFT else None

        def event() -> None:
            for modifier, (bit, *codes) in _MODIFIERS.items():  # X11 reports the state before the event
                self._io.add_key_event(modifier, is_down if code in codes else bool(held & bit))
            if key:
                self._io.add_key_event(key, is_down)

        self._add(event, alone=bool(key) and not is_typing)

    def button(self, button: int, action: int, held: int) -> None:
        def event() -> None:
            for modifier, (bit, *_) in _MODIFIERS.items():
                self._io.add_key_event(modifier, bool(held & bit))
            self._io.add_mouse_button_event(button, action == glfw.PRESS)

        if button < 3:
            self._add(event, alone=True)

    def character(self, code: int) -> None:
        self._add(self._io.add_input_character, code)

    def move(self, x: float, y: float) -> None:
        self._add(self._io.add_mouse_pos_event, x, y)

    def wheel(self, x: float, y: float) -> None:
        self._add(self._io.add_mouse_wheel_event, x, y)

    def focus(self, focused: int) -> None:
        self._add(self._io.add_focus_event, bool(focused))
