"""The keys that dialogs and lists answer to, and the names of shortcuts."""

from slimgui import imgui


class _Swallowed:
    frame = -1


def as_printed(text: str) -> str:
    """On macOS, Dear ImGui takes Cmd wherever Ctrl is asked for."""
    if imgui.get_io().config_mac_osx_behaviors:
        return text.replace("Ctrl+", "Cmd+").replace("Alt+", "Option+")
    return text


def swallow() -> None:
    """This frame's key has closed a drop-down list, and must not close the dialog under it too."""
    _Swallowed.frame = imgui.get_frame_count()


def escaped() -> bool:
    return imgui.is_key_pressed(imgui.Key.KEY_ESCAPE, False) and _takes_keys()


def entered() -> bool:
    keys = (imgui.Key.KEY_ENTER, imgui.Key.KEY_KEYPAD_ENTER)
    return any(imgui.is_key_pressed(key, False) for key in keys) and _takes_keys()


def _takes_keys() -> bool:
    """Not the key that opened this window, nor a swallowed one."""
    return not (imgui.is_window_appearing() or _Swallowed.frame == imgui.get_frame_count())


def arrow_step() -> int:
    """The rows by which the arrow and page keys move in a list."""
    steps = {"UP_ARROW": -1, "DOWN_ARROW": 1, "PAGE_UP": -10, "PAGE_DOWN": 10}
    pressed = (step for name, step in steps.items() if imgui.is_key_pressed(imgui.Key[f"KEY_{name}"]))
    return 0 if imgui.get_io().key_alt else sum(pressed)
