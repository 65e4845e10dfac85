"""Every quality on the other drivers that Mesa can be without a GPU. The environment chooses one for a process.

Each compiles every shader anew, so these tests run only where this file is named, as it is in .ci/run.
"""

import json
import os
import platform
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest

NOT_IN_33 = "-GL_ARB_ES2_compatibility -GL_ARB_sample_shading -GL_ARB_gpu_shader5"
# Each driver's variables, and what its description must then hold.
DRIVERS = {
    "zink": (
        {
            "GALLIUM_DRIVER": "zink",
            "VK_ICD_FILENAMES": os.pathsep.join(
                f"/usr/share/vulkan/icd.d/lvp_icd{kind}.json" for kind in (f".{platform.machine()}", "")
            ),
        },
        "zink",
    ),
    "strict 3.3": (
        {
            "MESA_GL_VERSION_OVERRIDE": "3.3FC",
            "MESA_GLSL_VERSION_OVERRIDE": "330",
            "MESA_EXTENSION_OVERRIDE": NOT_IN_33,
        },
        "OpenGL 3.3",
    ),
    "like macOS": ({"MESA_GL_VERSION_OVERRIDE": "4.1FC", "MESA_GLSL_VERSION_OVERRIDE": "410"}, "OpenGL 4.1"),
}


def draw_with(variables, folder):
    """What draw_set.py gives. The GPU profile is the one that such drivers get where they are real."""
    folder.chmod(0o700)
    common = {"LIBGL_ALWAYS_SOFTWARE": "1", "PBRVIEW_PROFILE": "gpu", "XDG_RUNTIME_DIR": str(folder)}
    tests = Path(__file__).parent.parent
    path = os.pathsep.join(filter(None, [str(tests), os.environ.get("PYTHONPATH")]))
    done = subprocess.run(
        [sys.executable, tests / "drivers" / "draw_set.py", folder / "pictures.npz"],
        env=os.environ | common | {"PYTHONPATH": path, "PBRVIEW_CACHE": str(folder / "cache")} | variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), dict(np.load(folder / "pictures.npz"))


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    """A driver's misses and pictures. Each driver runs once."""

    @cache
    def run(driver):
        variables, description = DRIVERS[driver]
        report, pictures = draw_with(variables, tmp_path_factory.mktemp("driver"))
        assert description in report["device"]
        return report["misses"], pictures

    return run


@pytest.mark.parametrize("driver", DRIVERS)
def test_the_known_scenes_are_right(drawn, driver):
    assert drawn(driver)[0] == []


@pytest.mark.parametrize("quality", ["fast", "high", "best"])
@pytest.mark.parametrize("driver", ["zink", "strict 3.3"])
def test_the_drivers_agree_on_a_whole_scene(drawn, driver, quality):
    picture, other = (drawn(each)[1][quality].astype(int) for each in (driver, "like macOS"))
    assert other[..., :3].std() > 10
    # Drivers differ in where samples lie and how they filter, so a few pixels on edges may differ by more.
    error = np.abs(picture - other).max(axis=2)
    assert error.mean() < 2 and (error > 24).mean() < 0.01
