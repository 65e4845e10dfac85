"""The window's command where there is no display, and `bake`, `info` and `diff`."""

import json
import math
import os
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

from pbrview.formats.baked import read_baked
from pbrview.formats.pictures import read_picture, write_picture

NO_DRIVER = {"__EGL_VENDOR_LIBRARY_FILENAMES": "/absent.json"}


def run(*words, **environment):
    kept = {name: value for name, value in os.environ.items() if name not in ("DISPLAY", "WAYLAND_DISPLAY")}
    command = [sys.executable, "-m", "pbrview", *words]
    return subprocess.run(command, env=kept | environment, capture_output=True, text=True, timeout=300)


def test_version(cli):
    assert cli("--version") == (0, f"pbrview {version('pbrview')}\n", [])


def test_with_no_display_a_new_picture_is_written(quick, cube, files):
    Path("cube.png").write_text("mine")
    done = run(cube(), cube("b/cube.gltf", (0, 1, 0)), *quick)
    assert done.returncode == 0, done.stderr
    assert "no display" in done.stderr and "cube-2.png" in done.stderr
    assert done.stderr.count("no GPU") <= 1
    assert Path("cube.png").read_text() == "mine"
    assert [read_picture(f"cube-{n}.png")[16, 24].tolist() for n in (2, 3)] == [[255, 0, 0, 255], [0, 255, 0, 255]]


def test_with_no_model_it_is_of_the_built_in_scene(quick):
    assert run(*quick).returncode == 0
    assert 0.1 < (read_picture("pbrview.png")[..., 3] > 0).mean() < 0.9


def test_a_misspelt_command_lists_the_commands(cli):
    status, _, [line] = cli("rendr", "a.glb")
    assert status == 1 and "rendr" in line and "render, bake" in line


def test_a_missing_driver_says_what_to_install(cube, files):
    done = run("render", cube(), "-o", "a.png", **NO_DRIVER)
    [line] = done.stderr.splitlines()
    assert done.returncode == 1 and "apt install libegl1" in line
    assert files() == ["cube.gltf"]


def test_software_rendering_is_reported_once(cli, cube, quick):
    expected = int(json.loads(cli("info", "--json").out)["gl"]["chosen"]["fell_back"])
    for models in ([cube("a.gltf")], ["a.gltf", cube("b.gltf"), "--jobs=2"]):
        assert run("render", *models, *quick, "-o", "{name}.png").stderr.lower().count("software") == expected


def test_info(cli, cube):
    facts = json.loads(cli("info", cube(), "--json").out)
    assert facts["gl"]["chosen"]["name"] in [device["name"] for device in facts["gl"]["devices"]]
    assert "slide" in json.dumps(facts["model"])
    status, text, _ = cli("info", cube(extensionsUsed=["EXT_\x1b[31m"]))
    assert status == 0 and "device 0" in text and "slide" in text
    assert "EXT_" in text and "\x1b" not in text


def test_info_without_a_driver_explains_and_still_describes_the_model(cube):
    alone, with_model = run("info", **NO_DRIVER), run("info", cube(), "--json", **NO_DRIVER)
    assert (alone.returncode, with_model.returncode) == (1, 0)
    assert "libgl1-mesa-dri" in alone.stderr
    facts = json.loads(with_model.stdout)
    assert "libgl1-mesa-dri" in facts["gl"]["error"] and "slide" in json.dumps(facts["model"])


def test_bake_of_a_uniform_environment(cli):
    write_picture("sky.exr", np.full((8, 16, 3), 2, np.float32))
    assert cli("bake", "sky.exr", "-o", "out", "--size", "16", "--bake-levels", "3", "--no-lod-fetch").status == 0
    baked = read_baked("out")
    assert [level.shape[1] for level in baked.levels] == [16, 8, 4] and not baked.settings.lod_fetch
    for level in baked.levels:
        np.testing.assert_allclose(level, 2, rtol=2e-3)
    np.testing.assert_allclose(baked.sh[:, 0], [2 * math.sqrt(4 * math.pi)] + [0] * 8, atol=0.02)


@pytest.mark.parametrize("words", [["absent.hdr", "-o", "out"], ["studio", "-o", "file"]])
def test_a_bad_bake_writes_nothing(cli, files, words):
    Path("file").touch()
    status, _, [_] = cli("bake", *words)
    assert (status, files()) == (1, ["file"])


def test_diff(cli, files):
    grey = np.full((40, 40, 3), 128, np.uint8)
    write_picture("a.png", grey)
    write_picture("small.png", grey[:9])
    grey[10:20, 20:30] = 255
    write_picture("b.png", grey)
    assert cli("diff", "a.png", "a.png").status == 0
    assert cli("diff", "a.png", "b.png", "--threshold", "1").status == 0
    assert cli("diff", "a.png", "small.png").status == 1
    assert cli("diff", "a.png", "absent.png").status == 2
    assert cli("diff", "a.png", "b.png", "-o", "b.png").status == 2
    assert files() == ["a.png", "b.png", "small.png"]

    status, out, _ = cli("diff", "a.png", "b.png", "--json")
    x, y = json.loads(out)["where"]
    assert status == 1 and 20 <= x < 30 and 10 <= y < 20
    heat = read_picture("a.diff.png")
    assert heat[15, 25].any() and not heat[39, 0].any()

    assert cli("diff", "a.png", "b.png", "--update").status == 0
    np.testing.assert_array_equal(read_picture("b.png"), read_picture("a.png"))
