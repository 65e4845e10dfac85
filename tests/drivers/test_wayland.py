"""The window under Weston, which itself shows in an X server so that xdotool can work it and its screen be read."""

import os
import subprocess
import time

import numpy as np
import pytest
from PIL import ImageGrab
from viewer.remote import PATIENCE, Remote, x_server


def wait_for(condition):
    end = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.05)


@pytest.fixture
def weston(tmp_path_factory):
    """The X display that shows the compositor, and the variables of a session under it with no X."""
    folder = tmp_path_factory.mktemp("xdg")
    folder.chmod(0o700)
    # Weston's headless backend has no seat, which crashes glfwInit.
    command = ["weston", "--backend=x11-backend.so", "--use-pixman", "--socket=test", "--no-config"]
    with x_server() as display:
        variables = {name: value for name, value in os.environ.items() if name != "WAYLAND_DISPLAY"}
        variables |= {"DISPLAY": display, "XDG_RUNTIME_DIR": str(folder)}
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        compositor = subprocess.Popen([*command, "--width=1280", "--height=800"], env=variables, **quiet)
        try:
            wait_for(lambda: (folder / "test").exists() or compositor.poll() is not None)
            assert compositor.poll() is None, "Weston did not start"
            session = {"WAYLAND_DISPLAY": "test", "XDG_SESSION_TYPE": "wayland", "XDG_RUNTIME_DIR": str(folder)}
            yield display, session | {"DISPLAY": ""}
        finally:
            compositor.terminate()
            compositor.wait()


def test_the_window_draws_takes_keys_and_quits(weston, tmp_path):
    """With OpenGL 3.3 and the GPU profile, which the other tests of the window do not have."""
    display, session = weston
    words = ["--size", "480x360", "--quality", "fast", "--bake-size", "32", "--background", "#ff00ff"]

    def background_pixels():
        return (np.asarray(ImageGrab.grab(xdisplay=display).convert("RGB")) == (255, 0, 255)).all(axis=2).sum()

    strict = {"MESA_GL_VERSION_OVERRIDE": "3.3FC", "MESA_GLSL_VERSION_OVERRIDE": "330", "PBRVIEW_PROFILE": "gpu"}
    with Remote(display, words, tmp_path, **session, **strict) as window:
        assert window("glfw.get_platform() == glfw.PLATFORM_WAYLAND")
        wait_for(lambda: background_pixels() > 10_000)
        for step in (["mousemove", "5", "400"], ["key", "ctrl+q"]):
            subprocess.run(["xdotool", *step], env=os.environ | {"DISPLAY": display}, check=True)
        assert window.process.wait(PATIENCE) == 0
