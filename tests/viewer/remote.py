"""A window on an X server of its own, worked with xdotool as a user would."""

import json
import os
import select
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import ImageGrab

DRIVER = Path(__file__).with_name("driver.py")
PATIENCE = 180  # seconds; only a hang takes this long

LEFT, RIGHT, SKY = (0.3, 0.5), (0.7, 0.5), (0.5, 0.2)  # in the picture of the two panels
FAST = ("--quality", "fast")
QUICK = (*FAST, "--bake-size", "32")


def differs(before, after):
    """Whether some hundreds of pixels changed by more than rounding."""
    return (np.abs(before - after).max(axis=2) > 3).sum() > 300


def at(picture, place):
    return picture[int(place[1] * picture.shape[0]), int(place[0] * picture.shape[1])]


def outlined(picture):
    """The columns, as shares of the width, that the outline's solid orange spans."""
    columns = np.flatnonzero((picture == (0xFF, 0xA5, 0x3D)).all(axis=2).any(axis=0))
    return (columns[[0, -1]] / picture.shape[1]).tolist() if len(columns) else None


@contextmanager
def x_server(size="1280x800"):
    reading, writing = os.pipe()
    command = ["Xvfb", "-displayfd", str(writing), "-nolisten", "tcp", "-noreset", "-screen", "0", f"{size}x24"]
    server = subprocess.Popen(command, pass_fds=[writing], stderr=subprocess.DEVNULL)
    os.close(writing)
    try:
        with os.fdopen(reading) as pipe:
            number = pipe.readline().strip()
        assert number, "Xvfb did not start"
        yield f":{number}"
    finally:
        server.terminate()
        server.wait()


class Remote:
    def __init__(self, display, arguments=(), folder=None, **variables):
        self.display = display
        self._variables = {k: v for k, v in os.environ.items() if k not in ("WAYLAND_DISPLAY", "XDG_SESSION_TYPE")}
        self._variables |= {"DISPLAY": display, "PBRVIEW_SCALE": "1"} | variables
        command = [sys.executable, DRIVER, *map(str, arguments)]
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=self._variables, cwd=folder)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()

    def __call__(self, expression):
        self.process.stdin.write(expression + "\n")
        self.process.stdin.flush()
        assert select.select([self.process.stdout], [], [], PATIENCE)[0], f"no answer to {expression}"
        line = self.process.stdout.readline()
        assert line, f"the window ended with status {self.process.wait()}"
        reply = json.loads(line)
        assert "error" not in reply, reply["error"]
        return reply["value"]

    def until(self, expression):
        end = time.monotonic() + PATIENCE
        while not (value := self(expression)):
            assert time.monotonic() < end, f"never true: {expression}"
            time.sleep(0.05)
        return value

    def xdotool(self, *arguments):
        subprocess.run(["xdotool", *map(str, arguments)], env=self._variables, check=True, timeout=PATIENCE)

    def settle(self):
        self("0")

    def keys(self, *keys):
        for key in keys:
            self.settle()
            self.xdotool("key", key)

    def type(self, text):
        """Replaces the text of the field that has just got the focus."""
        self.settle()
        self.xdotool("type", "--delay", 0, "--", text)

    def enter(self, text):
        self.type(text)
        self.keys("Return")

    def place(self, control, x=0.5, y=0.5):
        """The screen pixel at a share of a control's width and height."""
        (left, top, right, bottom), corner = self(f"find({control!r}), glfw.get_window_pos(window.handle)")
        return round(corner[0] + left + x * (right - left)), round(corner[1] + top + y * (bottom - top))

    def reveal(self, control):
        """Scrolls the side panel, by its margin, until a control of it is in sight."""
        while not (control.startswith(("item", "picker")) or control.endswith("##tab")):
            panel, rectangle, (x, y) = self(f"panel(), find({control!r}), glfw.get_window_pos(window.handle)")
            left, top, bottom = panel
            if rectangle[0] < left or top <= rectangle[1] <= rectangle[3] <= bottom:
                return
            self.xdotool("mousemove", x + left + 5, y + top + 50, "click", 4 if rectangle[1] < top else 5)
            assert self(f"find({control!r})") != rectangle, f"{control} cannot be scrolled to"

    def hover(self, control, x=0.5, y=0.5):
        self.reveal(control)
        self.xdotool("mousemove", *self.place(control, x, y))
        self.settle()

    def click(self, control, x=0.5, y=0.5, button=1, times=1):
        self.hover(control, x, y)
        self.xdotool("click", "--repeat", times, "--delay", 1, button)

    def drag(self, control, *points, button=1):
        """Through points given as shares of the control: x, or (x, y)."""
        self.reveal(control)
        places = [self.place(control, *np.atleast_1d(point)) for point in points]
        for step in (("mousemove", *places[0]), ("mousedown", button), *(("mousemove", *at) for at in places[1:])):
            self.xdotool(*step)
            self.until("!not (glfw.get_cursor_pos(window.handle), glfw.poll_events(), window.frames_owed)[-1]")
        self.xdotool("mouseup", button)

    def choose(self, control, text):
        self.click(control)
        self.click(f"item {text}")

    def screen(self, control=None):
        """What the X server shows: of the window, or of one control."""
        (x, y), (width, height) = self("glfw.get_window_pos(window.handle), window.size")
        box = (*self.place(control, 0, 0), *self.place(control, 1, 1)) if control else (x, y, x + width, y + height)
        return ImageGrab.grab(box, xdisplay=self.display)

    def picture(self):
        return np.asarray(self.screen("picture").convert("RGB")).astype(int)
