"""The floor: its shadow's smoothness and reach, its opacity, and its reflection."""

from dataclasses import replace

import numpy as np
import pytest
from scenes import box, chalk, on_plane, patchy_map, quad, sphere, sun, unlit

from pbrview import Camera, Material, Scene

WAYS = {
    "fast": {},
    "high": {"quality": "high"},
    "refined": {"refine": 4, "msaa": 4},
    "best": {"quality": "best", "passes": 8},
}
EACH_WAY = pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
LOW = Camera.look_at((1, 1.5, 7), (0.3, 0, 0), fov=45)


@pytest.mark.parametrize(("triangles", "error"), [(10**9, 0.015), (1, 0.04)], ids=["many axes", "few axes"])
def test_a_balls_shadow_is_smooth_and_dark_where_it_touches(draw, renderer, monkeypatch, triangles, error):
    """It hides (R / d)³ of a uniform sky. The camera looks down from inside it."""
    gpu = renderer._open_canvas().gpu
    monkeypatch.setattr(gpu, "profile", replace(gpu.profile, sky_depth_triangles=triangles))
    camera = Camera.look_at((0, -0.5, 0), (0, -1, 0), up=(0, 0, -1), ortho_height=4)
    alpha = draw([sphere(chalk(), rings=16)], camera, 1.0, ground=True, size=(96, 96)).hdr[..., 3]
    assert np.abs(alpha - np.linalg.norm(on_plane(camera, alpha.shape, level=-1), axis=2) ** -3).mean() < error
    assert alpha[48, 48] > 0.97
    assert max(np.diff(line).max() for line in (alpha[48, 50:], alpha[50:, 48], alpha.diagonal()[50:])) < 0.002


@EACH_WAY
@pytest.mark.parametrize(("size", "background", "plain"), [((48, 48), "#ffffff", 255), ((80, 45), "transparent", 0)])
def test_the_border_of_a_packshot_is_exactly_the_background(draw, way, size, background, plain):
    items, settings = [box(), sun((-1, 1, 0))], {"size": size, "background": background, **way}
    bare, frame = (draw(items, None, 1.0, ground=on, ground_reflection=on / 2, **settings) for on in (False, True))
    assert (frame.color[[0, -1]] == plain).all() and (frame.color[:, [0, -1]] == plain).all()
    assert np.abs(frame.hdr - bare.hdr).max() > 0.4


@EACH_WAY
def test_opacity_scales_the_shadow(draw, way):
    items = [box(half=0.5), sun((1, 2, -1))]
    bare = draw(items, LOW, 1.0, **way).hdr[..., 3]
    full, faint = (draw(items, LOW, 1.0, ground=True, ground_opacity=k, **way).hdr[..., 3] - bare for k in (1, 0.3))
    assert full.max() > 0.3
    np.testing.assert_allclose(faint, 0.3 * full, atol=1e-4)


@EACH_WAY
@pytest.mark.parametrize("camera", [LOW, replace(LOW, ortho_height=6)], ids=["perspective", "orthographic"])
def test_the_reflection_is_the_mirror_image_and_fades_with_height(draw, way, camera):
    wall = quad(Material(base_color=(0, 0, 0), emissive=(1, 0.5, 0)), 1, (0.8, 1, 0))
    hdr = draw([wall], camera, ground_reflection=0.6, size=(64, 64), background="env", **way).hdr
    x, y, _ = np.moveaxis(on_plane(camera, hdr.shape, axis=2), 2, 0)
    inside, outside = (np.abs(x - 0.8) < 0.85) & (np.abs(y + 1) < 0.85), (np.abs(x - 0.8) > 1.15) | (y < -2.1)
    np.testing.assert_allclose(hdr[inside, :3], np.outer(0.6 * (1 + y[inside] / 2) ** 2, (1, 0.5, 0)), atol=0.02)
    assert hdr[outside, :3].max() < 1e-6


@pytest.mark.parametrize("quality", ["fast", "high", "best"])
def test_the_reflection_shows_the_underside_as_it_is_lit(draw, quality):
    items = [box(chalk(), 0.5, (0, 1, 0)), box(chalk(), 0.01, (2, 0.01, 0)), sun((0, -1, 0), shadows=False)]
    camera = Camera.look_at((0, 4, 4), (0, 0, 0.5), fov=40)
    hdr = draw(items, camera, ground_reflection=1, quality=quality, passes=4, background="env").hdr
    underside = np.abs(on_plane(camera, hdr.shape, level=-0.5)[..., [0, 2]]).max(axis=2) < 0.3
    assert underside.sum() > 4
    np.testing.assert_allclose(hdr[underside, 0], (1 - 0.5 / 1.5) ** 2, rtol=0.05)


def test_there_is_no_reflection_from_below(draw):
    camera = Camera.look_at((1, -3, 6), (0, 0, 0))
    assert (draw([box(unlit())], camera, ground_reflection=1).hdr == draw([box(unlit())], camera).hdr).all()


def test_tiles_agree_under_a_camera_that_is_off_centre(draw, monkeypatch):
    size, scene = (101, 70), Scene([sphere(rings=12), box(half=0.4, centre=(1.6, -0.6, 0))])
    intrinsics, extrinsics = LOW.to_opencv(size)
    settings = {"size": size, "msaa": 4, "ground": True, "ground_reflection": 0.8, "background": "env"}
    centred = draw(scene, LOW, patchy_map(), **settings)
    intrinsics[0, 2] += 10
    monkeypatch.setattr("pbrview.rendering.shot._LARGEST_TARGET", 64)
    moved = draw(scene, Camera.from_opencv(intrinsics, extrinsics, size), patchy_map(), **settings)
    assert (np.abs(moved.color[:, 10:].astype(int) - centred.color[:, :-10]).max(axis=2) > 3).mean() < 0.003
