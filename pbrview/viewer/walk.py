"""The walk camera's keys: W, A, S and D move on the level, Q and E down and up."""

import numpy as np
from slimgui import imgui

from pbrview.viewer.session import Session

_RUN = 4.0
_FIRST_STEP, _LONGEST_STEP = 1 / 30, 0.25  # seconds
# Right, up and forward.
_WAYS = {"W": (0, 0, 1), "S": (0, 0, -1), "A": (-1, 0, 0), "D": (1, 0, 0), "Q": (0, -1, 0), "E": (0, 1, 0)}
_KEYS = {imgui.Key[f"KEY_{name}"]: np.array(way) for name, way in _WAYS.items()}


class Walk:
    def __init__(self) -> None:
        self._held: set[imgui.Key] = set()

    @property
    def is_moving(self) -> bool:
        return bool(self._held)

    def update(self, session: Session, seconds: float, takes_keys: bool) -> None:
        """`seconds` is the time since the last frame. Any of the keys turns the walk camera on."""
        io = imgui.get_io()
        # Before the first step the window may have slept for any time.
        seconds = min(seconds, _LONGEST_STEP) if self._held else _FIRST_STEP
        # A key counts from its press, or the S of a Ctrl+S would walk once Ctrl is let go.
        if takes_keys and not (io.key_ctrl or io.key_super or io.key_alt):
            self._held |= {key for key in _KEYS if imgui.is_key_pressed(key, False)}
        self._held = {key for key in self._held if takes_keys and imgui.is_key_down(key)}
        if (way := sum((_KEYS[key] for key in self._held), np.zeros(3))).any():
            session.walk(True)
            length = seconds * session.pace * (_RUN if io.key_shift else 1)
            session.look(session.orbit.walked(*way * length / np.linalg.norm(way)))
