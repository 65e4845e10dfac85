"""Hidden and bounced environment light, gathered in `high` and traced in `best`."""

import numpy as np
import pytest
from reference.brdf import reflect, unit
from scenes import (
    CLOSE,
    box,
    chalk,
    compass_map,
    floor,
    mean_error,
    on_plane,
    paint,
    quad,
    rays,
    sphere,
    sun,
    texel,
    unlit,
)

from pbrview import Camera, Mesh, Scene

ABOVE = Camera.look_at((0, 0.09, 0), (0, 0, 0), up=(0, 0, -1), ortho_height=3)
BLACK = (0, 0, 0)


def ball(material=None):
    return sphere(material or chalk(BLACK), 0.5, (0, 0.6, 0), 16)


def hidden_by_ball():
    """The form factor of a sphere that is wholly above the horizon: R²·h / d³."""
    return 0.25 * 0.6 / np.linalg.norm(on_plane(ABOVE, (32, 32)) - (0, 0.6, 0), axis=2) ** 3


@pytest.mark.parametrize(("quality", "worst", "mean"), [("high", 0.08, 0.02), ("best", 0.04, 0.01)])
def test_a_sphere_over_a_plane_of_two_triangles(draw, quality, worst, mean):
    # The floor is dark, so that next to no light bounces.
    hdr = draw([floor(chalk((0.02,) * 3), 2), ball()], ABOVE, 50.0, quality=quality, passes=128).hdr
    error = np.abs(hdr[..., 0] - 1 + hidden_by_ball())
    assert error.max() < worst and error.mean() < mean


def test_fast_quality_adds_no_occlusion(draw):
    np.testing.assert_allclose(draw([floor(chalk(), 2), ball()], ABOVE, 1.0).hdr, 1, atol=0.005)


@pytest.mark.parametrize("quality", ["high", "best"])
def test_an_occlusion_texture_of_the_same_blocker_does_not_darken_twice(draw, quality):
    bare, textured = (
        draw([floor(chalk((0.1,) * 3, occlusion_texture=given), 1.5), ball()], ABOVE, 10.0, quality=quality).hdr
        for given in (None, 1 - hidden_by_ball())
    )
    np.testing.assert_allclose(textured, bare, atol=0.06)


def test_an_occlusion_texture_still_darkens_what_geometry_does_not(draw):
    frame = draw([quad(chalk((0.02,) * 3, occlusion_texture=texel(102)))], env=50.0, quality="high")
    np.testing.assert_allclose(frame.hdr[..., :3], 0.4, atol=0.02)


@pytest.mark.parametrize("m", [0, 1])
def test_a_closed_room_is_dark_at_best(draw, m):
    inside = Camera.look_at((0, 0, 0.5), (-1, -1, -1), fov=90)
    assert (
        draw([box(paint(metallic=m, double_sided=True))], inside, 1.0, quality="best", passes=4).hdr[..., :3].max()
        < 0.05
    )


@pytest.mark.parametrize(("quality", "share"), [("high", 0.05), ("best", 0.08)])
def test_an_open_white_box_vanishes_in_a_furnace(draw, quality, share):
    tray = box(chalk(double_sided=True), np.array([1, 0.5, 1]), open_top=True)
    hdr = draw([tray], Camera.look_at((0.5, 4, 1), (0, 0, 0)), 1.0, quality=quality, background="env").hdr
    np.testing.assert_allclose(hdr, 1, atol=share)


@pytest.mark.parametrize("lamp", [chalk(BLACK, emissive=(1, 0.5, 0)), unlit((1, 0.5, 0))], ids=["emissive", "unlit"])
def test_a_glowing_sphere_lights_the_floor_by_its_form_factor(draw, lamp):
    hdr = draw([floor(chalk(), 2), ball(lamp)], ABOVE, quality="best", passes=128).hdr
    np.testing.assert_allclose(hdr[..., :3], hidden_by_ball()[..., None] * (1, 0.5, 0), atol=0.04)


def test_a_lit_wall_bounces_its_colour_onto_the_floor(draw):
    wall = quad(chalk((0.8, 0, 0)), 50, (0, 50, -2))
    hdr = draw([floor(chalk((0.1,) * 3), 2), wall, sun()], ABOVE, quality="best").hdr
    # A wall without end fills half of the floor's sky.
    assert hdr[..., :3].mean(axis=(0, 1)) == pytest.approx([0.1 * 0.8 / 2, 0, 0], abs=0.003)


def test_a_mirror_shows_the_triangles_that_brute_force_finds(draw):
    random = np.random.default_rng(3)
    corners = random.uniform((-1.5, -1.5, 6), (1.5, 1.5, 9), (300, 1, 3)) + random.normal(size=(300, 3, 3)) * 0.15
    colors = random.random((300, 3))
    cloud = Mesh(corners.reshape(-1, 3), colors=np.repeat(colors, 3, axis=0), material=unlit(double_sided=True))
    camera = Camera.look_at((0, 0, 5), (0, 0, 0), fov=10)
    hdr = draw([quad(paint((1, 1, 1), 1, 0)), cloud], camera, quality="best", passes=32).hdr[..., :3]

    origins, steps = on_plane(camera, (256, 256), axis=2), -reflect(unit(rays(camera, (256, 256))[1]), np.eye(3)[2])
    nearest, expected = np.full((256, 256), np.inf), np.zeros((256, 256, 3))
    for (a, b, c), color in zip(corners, colors, strict=True):
        inverse = np.linalg.inv(np.column_stack([b - a, c - a, np.cross(b - a, c - a)]))
        start, step = (origins - a) @ inverse.T, steps @ inverse.T
        t = -start[..., 2] / step[..., 2]
        u, v = start[..., 0] + t * step[..., 0], start[..., 1] + t * step[..., 1]
        hits = (u >= 0) & (v >= 0) & (u + v <= 1) & (t > 0) & (t < nearest)
        nearest[hits], expected[hits] = t[hits], color
    assert 0.3 < np.isfinite(nearest).mean() < 0.95
    assert np.abs(hdr - expected.reshape(32, 8, 32, 8, 3).mean(axis=(1, 3))).mean() < 0.03


def test_best_is_deterministic_and_reports_each_pass(draw, renderer):
    def scene():
        return Scene([floor(half=2), ball(paint()), sun((1, 2, 1))])

    first = draw(scene(), CLOSE, compass_map(), quality="best", passes=5)
    draw([sphere(rings=4)], CLOSE, 1.0, quality="best", passes=3)
    assert (draw(scene(), CLOSE, compass_map(), quality="best", passes=5).hdr == first.hdr).all()
    steps = []
    renderer.render(scene(), CLOSE, None, progress=lambda *step: steps.append(step))
    assert steps == [(done, 5) for done in range(1, 6)]


@pytest.mark.parametrize("quality", ["high", "best"])
@pytest.mark.parametrize(
    "layer",
    [
        {"clearcoat": 1, "clearcoat_roughness": 0.3},
        {"sheen_color": (0.2, 0.9, 0.5), "sheen_roughness": 0.5, "iridescence": 1},
        {"anisotropy": 0.8, "metallic": 1},
    ],
    ids=["clearcoat", "sheen and iridescence", "anisotropy"],
)
def test_where_nothing_is_hidden_a_layer_looks_the_same_in_every_quality(draw, quality, layer):
    items = [quad(paint((0.8, 0.4, 0.2), **layer), 3), sun((1, 1, 2), 1)]
    camera = Camera.look_at((-1, 0.5, 2), (0, 0, 0), fov=40)
    fast, finer = (draw(items, camera, 0.5, quality=q, shading="gltf", passes=32).hdr for q in ("fast", quality))
    assert mean_error(finer[..., :3], fast[..., :3]) < 0.02
