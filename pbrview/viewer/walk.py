"""The walk camera's keys: W, A, S and D move on the level, Q and E down and up."""

import numpy as np
from slimgui import imgui

from pbrview.viewer.session import Session

CROSSING_SECONDS = 6.0  # for the scene's diagonal, which in a room is about a walking pace
_RUN = 4.0
_FIRST_STEP, _LONGEST_STEP = 1 / 30, 0.25  # seconds
# Right, up and forward.
_KEYS = {"W": (0, 0, 1), "S": (0, 0, -1), "A": (-1, 0, 0), "D": (1, 0, 0), "Q": (0, -1, 0), "E": (0, 1, 0)}


class Walk:
    def __init__(self) -> None:
        self.is_moving = False

    def update(self, session: Session, seconds: float, takes_keys: bool) -> None:
        """`seconds` is the time since the last frame. Any of the keys turns the walk camera on."""
        io = imgui.get_io()
        is_free = takes_keys and not (io.key_ctrl or io.key_super or io.key_alt)
        held = [way for name, way in _KEYS.items() if is_free and imgui.is_key_down(imgui.Key[f"KEY_{name}"])]
        # Before the first step the window may have slept for any time.
        seconds = min(seconds, _LONGEST_STEP) if self.is_moving else _FIRST_STEP
        self.is_moving = bool(held)
        if held and (way := np.sum(held, axis=0)).any():
            session.walk(True)
            length = seconds * session.walking_speed * session.reach / CROSSING_SECONDS * (_RUN if io.key_shift else 1)
            session.look(session.orbit.walked(*way * length / np.linalg.norm(way)))
