import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from images.spherical import equirect

from pbrview import load_environment
from pbrview.formats import builtin
from pbrview.testing import compare
from scripts.make_assets import outdoors, rays
from scripts.make_assets.__main__ import make


def white_surface(pixels, normal):
    directions = equirect(*pixels.shape[:2])
    weights = np.maximum(directions @ normal, 0) * np.hypot(directions[..., 0], directions[..., 2])
    return np.einsum("yx,yxc->c", weights, pixels) / weights.sum()


def test_the_studio_is_neutral_and_well_exposed():
    pixels = load_environment("studio").radiance.pixels
    assert (pixels == pixels[..., :1]).all()
    assert 0.7 < white_surface(pixels, rays.toward(0, 15))[0] < 0.9


@pytest.mark.parametrize("name", ["sunny", "sunset"])
def test_a_sky_has_its_sun_and_exposure_where_the_script_puts_them(name):
    pixels, weather = load_environment(name).radiance.pixels, outdoors.WEATHER[name]
    sun = rays.toward(*weather.sun)
    brightest = equirect(*pixels.shape[:2]).reshape(-1, 3)[pixels[..., 0].argmax()]
    assert brightest @ sun > np.cos(np.radians(0.5)) and pixels.max() > 1000
    assert white_surface(pixels, sun) @ rays.LUMINANCE == pytest.approx(weather.white, rel=0.02)


def test_the_script_makes_the_committed_files(tmp_path):
    assert make("spheres", tmp_path).read_bytes() == builtin.SCENE.read_bytes()
    assert compare(make("studio", tmp_path), builtin.environment_path("studio"), threshold=0.01).passed


def test_the_default_environment_loads_without_picture_libraries():
    code = "import pbrview, sys; pbrview.load_environment('studio'); print({'OpenImageIO', 'PIL'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_path_is_never_a_built_in_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sunny").write_bytes(b"#?RADIANCE\n\n-Y 1 +X 2\n" + bytes(8))
    assert {load_environment(source).radiance.pixels.shape for source in ("./sunny", Path("sunny"))} == {(1, 2, 3)}


@pytest.mark.parametrize("size", [(1280, 720), (500, 500), (300, 900), (2000, 400)])
def test_the_default_camera_shows_the_whole_scene(size):
    low, high = builtin.default_scene().bounds()
    intrinsics, extrinsics = builtin.default_camera(size).to_opencv(size)
    corners = np.array(np.meshgrid(*zip(low, high, strict=True), 1)).reshape(4, -1)
    x, y, depth = intrinsics @ (extrinsics @ corners)[:3]
    reach = np.abs(np.array([x / size[0], y / size[1]]) / depth * 2 - 1).max()
    assert 0.7 < reach < 1


@pytest.mark.parametrize("name", ["Studio", " NONE\t"])
def test_names_ignore_case_and_outer_spaces(name):
    loose, exact = load_environment(name), load_environment(name.strip().lower())
    assert loose.name == exact.name and np.array_equal(loose.radiance.pixels, exact.radiance.pixels)
