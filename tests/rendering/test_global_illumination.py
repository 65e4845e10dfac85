"""Indirect light at quality `high`, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from reference import layers
from scenes import (
    box,
    chalk,
    floor,
    mean_error,
    moved,
    on_plane,
    paint,
    quad,
    rays,
    room,
    sphere,
    sun,
    transform,
    unlit,
)
from shapes import inward

from pbrview import Camera, Environment, Light, Mesh, Node, Scene

ABOVE = Camera.look_at((0, 0.09, 0), (0, 0, 0), up=(0, 0, -1), ortho_height=3)
INSIDE = Camera.look_at((0.3, 0.2, 0.8), (-1, -0.5, -1), fov=90)
MIRROR = paint((1, 1, 1), 1, 0)
BLACK = (0, 0, 0)


@pytest.fixture
def high(draw):
    return lambda *arguments, **settings: draw(*arguments, **{"quality": "high", "shading": "gltf"} | settings)


def slab(material, low, high):
    return box(material, np.subtract(high, low) / 2, np.add(high, low) / 2)


@pytest.mark.parametrize("walls", ["solid", "one-sided", "double-sided"])
def test_a_closed_glowing_box_has_the_radiance_of_its_geometric_series(high, walls):
    albedo = np.array([0.2, 0.5, 0.85])
    material = chalk(albedo, emissive=(0.1, 0.1, 0.1), double_sided=walls == "double-sided")
    items = {"solid": room(material), "one-sided": [inward(box(material))], "double-sided": [box(material)]}[walls]
    hdr = high(items, INSIDE, size=(48, 48)).hdr[..., :3] * (1 - albedo) / 0.1
    np.testing.assert_allclose(hdr.mean(axis=(0, 1)), 1, atol=0.03)
    np.testing.assert_allclose(hdr, 1, atol=0.12)


def test_a_lamp_in_a_sphere_bounces_evenly(high):
    """In a sphere each point sees all others alike, so the bounces add ρ / (1 - ρ) of the direct light."""
    items = [inward(sphere(chalk((0.6,) * 3), rings=24)), Light("point", intensity=np.pi)]
    np.testing.assert_allclose(high(items, Camera.look_at((0, 0, 0.5), (1, 1, 0), fov=90)).hdr[..., 0], 1.5, rtol=0.05)


@pytest.mark.parametrize("source", ["light", "environment", "emission"])
def test_a_wall_bleeds_its_colour_onto_the_floor(high, source):
    red = chalk(BLACK, emissive=(0.8, 0, 0)) if source == "emission" else chalk((0.8, 0, 0))
    items = [floor(chalk((0.05,) * 3), 2), quad(red, 2, (0, 2, -2)), *([sun()] if source == "light" else [])]
    hdr = high(items, ABOVE, 1.0 if source == "environment" else None).hdr / 0.05
    # The form factor of the wall, by the midpoint rule.
    x, y = np.meshgrid(np.linspace(-1.98, 1.98, 100), np.linspace(0.02, 3.98, 100))
    offsets = np.stack([x, y, 0 * x - 2], -1).reshape(-1, 3) - on_plane(ABOVE, (32, 32))[..., None, :]
    share = (offsets[..., 1] * -offsets[..., 2] / (offsets**2).sum(-1) ** 2).sum(-1) * 0.04**2 / np.pi
    if source == "environment":  # the floor hides up to half of the wall's sky
        np.testing.assert_allclose(hdr[..., 1], 1 - share, atol=0.03)
        assert 0.55 < ((hdr[..., 0] - hdr[..., 1]) / (0.8 * share)).mean() < 0.85
    else:
        np.testing.assert_allclose(hdr[..., 0], 0.8 * share, atol=0.02)
        assert hdr[..., 1:3].max() < 1e-3


@pytest.mark.parametrize("lamp", [chalk(BLACK, emissive=(1, 0.5, 0)), unlit((1, 0.5, 0))], ids=["emissive", "unlit"])
def test_a_glowing_sphere_lights_the_floor_by_its_form_factor(high, lamp):
    hdr = high([floor(chalk(), 2), sphere(lamp, 0.5, (0, 0.6, 0), 16)], ABOVE).hdr
    share = 0.25 * 0.6 / np.linalg.norm(on_plane(ABOVE, (32, 32)) - (0, 0.6, 0), axis=2, keepdims=True) ** 3
    np.testing.assert_allclose(hdr[..., :3], share * (1, 0.5, 0), atol=0.06)


@pytest.mark.parametrize("degrees", [0, 33])
@pytest.mark.parametrize(("half", "source"), [(2, "lamp"), (2, "glow"), (12, "lamp")])
def test_no_light_leaks_through_a_wall_of_ten_centimetres(high, half, source, degrees):
    """The floor and the ceiling run on under it. In the large house, surfels are further apart than it is thick."""
    white = chalk((0.7,) * 3)
    parts = [*room(white, (half, 1.3, half)), slab(white, (-0.05, -1.3, -half), (0.05, 1.3, half))]
    house = Node(meshes=parts, matrix=transform(degrees=degrees))
    place = house.matrix[:3, :3]
    light = Light("point", position=place @ (1, 0, 0), intensity=10)
    items = [house, light if source == "lamp" else sphere(chalk(BLACK, emissive=(60,) * 3), 0.2, light.position, 8)]
    lit, dark = (
        high(items, Camera.look_at(place @ (x, 0, 1.8), place @ (0, 0, -0.5), fov=100), size=(64, 64)).hdr[..., 0]
        for x in (1.5, -1.5)
    )
    assert np.median(lit) > 0.1
    assert dark.mean() < 0.002 * lit.mean() and dark.max() < 0.05 * lit.mean()


def test_shading_does_not_depend_on_the_triangulation(high):
    random, material = np.random.default_rng(0), chalk((0.7,) * 3)
    steps = np.linspace(-2, 2, 41)[:-1]
    rim = np.concatenate(
        [np.c_[steps, [2] * 40], np.c_[[2] * 40, -steps], np.c_[-steps, [-2] * 40], np.c_[[-2] * 40, steps]]
    )
    corners = np.insert(np.vstack([rim, random.uniform(-1, 1, 2)]), 1, 0, axis=1)
    slivers = Mesh(corners, [[160, i, (i + 1) % 160] for i in range(160)], material=material)
    grid = moved(floor(material, 0.05), [transform((x + 0.05, 0, z + 0.05)) for x in steps for z in steps])
    above = [sphere(chalk((0.8, 0.2, 0.1)), 0.5, (0, 0.6, 0), 12), box(material, 0.3, (0.9, 0.4, 0.5))]
    first, *others = (
        high([each, *above], ABOVE, 1.0, size=(64, 64)).hdr for each in (floor(material, 2), slivers, grid)
    )
    assert np.ptp(first[..., 1]) > 0.3
    for other in others:
        assert mean_error(other, first) < 0.005 and np.abs(other - first).max() < 0.05


def test_a_rug_and_the_floor_under_it_are_lit_alike(high):
    grey = chalk((0.5,) * 3)
    hdr = high([floor(grey, 2), moved(sphere(grey, rings=12), np.diag([1, 0.003, 1, 1]))], ABOVE, 1.0).hdr
    np.testing.assert_allclose(hdr[..., :3], 0.5, atol=0.03)


@pytest.mark.parametrize("msaa", [0, 4])
def test_a_mirror_shows_what_is_behind_the_camera_where_geometry_puts_it(high, msaa):
    camera, centre = Camera.look_at((0, 0, 3), (0, 0, 0), fov=30), np.array([0.6, 0.3, 5])
    ball = sphere(chalk((0.9, 0.3, 0.1)), 0.8, centre)
    hdr = high([quad(MIRROR), ball], camera, 1.0, size=(64, 64), msaa=msaa).hdr
    origins, steps = rays(camera, hdr.shape)
    miss = np.linalg.norm(np.cross(centre * (1, 1, -1) - origins, steps), axis=2) / np.linalg.norm(steps, axis=2)
    np.testing.assert_allclose(hdr[miss < 0.74][:, :3] / (0.9, 0.3, 0.1), 1, atol=0.05)
    np.testing.assert_allclose(hdr[miss > 0.86][:, :3], 1, atol=0.02)


def test_two_mirrors_show_each_other_and_a_glossy_floor_reflects_by_fresnel(high):
    first = Node(meshes=quad(paint((0.9, 0.5, 1), 1, 0)), matrix=transform(degrees=45))
    second = Node(meshes=quad(paint((0.5, 0.8, 1), 1, 0)), matrix=transform((3, 0, 0), degrees=-135))
    camera = Camera.look_at((0, 0, 5), (0, 0, 0), ortho_height=1)
    hdr = high([first, second, quad(unlit(), centre=(3, 0, -3))], camera).hdr
    np.testing.assert_allclose(hdr[..., :3] / (0.45, 0.4, 1), 1, atol=0.02)
    camera = Camera.look_at((0, 1, 3**0.5), (0, 0, 0), ortho_height=0.2)
    hdr = high([floor(paint(BLACK, 0, 0)), quad(unlit(), centre=(0, 1, -1))], camera).hdr
    np.testing.assert_allclose(hdr[..., :3], 0.0892, rtol=0.02)  # by Fresnel's equations, at 60°


def test_a_slab_of_glass_shifts_what_is_behind_it_by_snells_law_and_absorbs_along_the_way(high):
    glass = paint((1, 1, 1), 0, 0, transmission=1, thickness=1, attenuation_color=(1, 0.5, 1), attenuation_distance=1)
    pane = Node(meshes=box(glass, np.array([2, 2, 0.25])), matrix=transform(degrees=45))
    camera = Camera.look_at((0, 0, 5), (0, 0, 0), ortho_height=1)
    hdr = high([pane, quad(unlit(), 2, (2, 0, -3))], camera, size=(100, 100)).hdr[50]
    inside = np.arcsin(np.sqrt(0.5) / 1.5)
    way = 0.5 / np.cos(inside)
    assert (hdr[:, 0] > 0.5).mean() == pytest.approx(0.5 - way * np.sin(np.pi / 4 - inside), abs=0.015)
    assert hdr[-1, :3] == pytest.approx(np.array([1, 0.5**way, 1]) * (1 - 0.042) ** 2, abs=0.02)


def test_a_sheet_with_a_thickness_but_no_far_side_absorbs_over_that_thickness(high):
    glass = chalk(transmission=1, thickness=0.2, attenuation_color=(0.9, 0.5, 0.3), attenuation_distance=0.1)
    glass.roughness = 0
    hdr = high([quad(glass), quad(unlit(), 2, (0, 0, -3))]).hdr
    np.testing.assert_allclose(hdr[..., :3] - np.square((0.9, 0.5, 0.3)), 0, atol=0.03)


def test_glass_tints_the_sky_that_passes_through_it(high):
    roof = floor(chalk((1, 0.2, 0.2), transmission=1, double_sided=True), 30, (0, 0.2, 0))
    hdr = high([floor(chalk(), 2), roof], ABOVE, 1.0).hdr
    np.testing.assert_allclose(hdr[..., :3].mean(axis=(0, 1)), (1, 0.2, 0.2), atol=0.04)


@pytest.mark.parametrize("walls", ["solid", "double-sided"])
def test_a_sealed_room_with_no_light_is_lit_as_at_fast_and_says_so(draw, walls):
    def sealed():
        return Scene(room(chalk((0.5,) * 3)) if walls == "solid" else [box(chalk((0.5,) * 3, double_sided=True))])

    np.testing.assert_allclose(draw(scene := sealed(), INSIDE, 1.0, quality="high").hdr[..., :3], 0.5, atol=0.01)
    assert "sealed room" in scene.warnings[0]
    draw(scene := sealed(), Camera.look_at((3, 3, 3), (0, 0, 0)), 1.0, quality="high")
    scene.add(Light("point", intensity=0.1))
    assert draw(scene, INSIDE, 100.0, quality="high").hdr[..., :3].max() < 0.1 and not scene.warnings


def test_occlusion_is_as_fine_on_a_vast_floor(high):
    camera = Camera.look_at((0, 0.6, 2.5), (0, 0, 0), fov=50)
    ball = sphere(chalk(BLACK), 0.5, (0, 0.6, 0), 16)
    frame = high([floor(chalk((0.02,) * 3), 1000), ball], camera, 50.0, outputs=("hdr", "ids"), size=(64, 64))
    hidden = 0.25 * 0.6 / np.linalg.norm(on_plane(camera, (64, 64)) - (0, 0.6, 0), axis=2) ** 3
    error = np.abs(frame.hdr[..., 0] - 1 + hidden)[frame.ids == 1]
    assert error.mean() < 0.02 and error.max() < 0.12


def test_sliders_and_turning_the_environment_trace_no_rays_for_the_cache(high, monkeypatch):
    scene = Scene([floor(half=2), sphere(material := paint(), 0.5, (0, 0.6, 0), 8)])
    first = high(scene, ABOVE, Environment(1.0)).hdr
    monkeypatch.setattr("pbrview.rendering.surfel_cache.rays.SurfelRays.trace", None)
    material.metallic, material.roughness, material.base_color = 1, 0.9, (1, 0, 0)
    assert high(scene, ABOVE, Environment(1.0, rotation=90)).hdr[16, 16, 1] < first[16, 16, 1] - 0.1


def test_a_large_picture_has_coarse_reflections_but_sharp_mirrors(high, renderer, monkeypatch):
    items = [quad(MIRROR, 0.6, (0, 0.6, -1)), floor(paint(roughness=0.3), 2), box(chalk((1, 0, 0)), 0.2, (0, 0.2, 0))]
    camera, gpu = Camera.look_at((1, 1, 2), (0, 0.4, -1), fov=40), renderer._open_canvas().gpu
    whole = high(items, camera, 1.0, outputs=("hdr", "ids"), size=(96, 72))
    monkeypatch.setattr(gpu, "profile", replace(gpu.profile, screen_texels=48 * 36))
    error = np.abs(high(items, camera, 1.0, size=(96, 72)).hdr - whole.hdr).max(axis=2)
    assert np.ptp(whole.hdr[whole.ids == 1][:, 1]) > 0.5
    assert error[whole.ids == 1].max() < 0.01 and 0 < error[whole.ids == 2].mean() < 0.01


def test_a_thin_rod_of_rough_metal_is_as_even_as_the_light_along_it(high):
    rod = box(paint((1, 1, 1), 1, 0.45), (3, 0.012, 0.012), (0, 0.3, 0))
    lamp = box(unlit((1, 1, 1)), (6, 0.2, 0.05), (0, 0.9, 1))
    along = high([rod, lamp], Camera.look_at((0, 0.3, 0.5), (0, 0.3, 0), ortho_height=1), size=(96, 96)).hdr[
        48, 8:88, 0
    ]
    assert along.mean() > 0.01 and along.std() < 0.1 * along.mean()


def test_a_mirror_that_stands_on_a_glossy_floor_has_no_seam_along_its_foot(high):
    """Each way to the sky takes one reflection from the floor, at about one angle, so all is evenly bright."""
    items = [floor(paint((0.3, 0.3, 0.3), 1, 0), 20), quad(MIRROR, 1, (0, 1, 0))]
    hdr = high(items, Camera.look_at((0.4, 2, 2), (0, 0, 0), ortho_height=0.5), 1.0, size=(64, 64), msaa=4).hdr
    np.testing.assert_allclose(hdr[..., :3], 0.3, rtol=0.05)


@pytest.mark.parametrize("roughness", [0.3, 0.5])
def test_rough_metal_has_no_bright_seam_along_the_foot_of_a_wall(high, roughness):
    """The black wall hides all the sky that a lobe towards it would see, but for the lobe's tail behind the camera."""
    items = [floor(paint((1, 1, 1), 1, roughness), 20), quad(unlit(BLACK), 5, (0, 5, 0))]
    hdr = high(items, Camera.look_at((0.4, 1, 2), (0, 0, 0), ortho_height=0.5), 1.0, size=(64, 64), msaa=4).hdr
    rows = hdr[:, 8:-8, 0]
    assert rows.max() < np.median(rows[-16:]) + 0.5 / 4  # less than one sample of four that sees half the sky


@pytest.mark.parametrize("strength", [0.4, 0.6])
def test_brushed_metal_loses_to_a_small_object_about_the_share_of_its_lobe_that_the_object_covers(high, strength):
    up, steps = np.eye(3)[1], np.linspace(-0.15, 0.15, 201)[:-1] + 0.00075
    towards = np.stack(np.broadcast_arrays(steps[:, None], 1, steps), axis=-1).reshape(-1, 3)
    distance = np.linalg.norm(towards, axis=1)
    lobe = layers.anisotropic_lobe(up, up, towards / distance[:, None], np.eye(3)[0], 0.15, strength)
    covered = (lobe.ravel() / distance**4).sum() * 0.0015**2
    items = [floor(paint((1, 1, 1), 1, 0.15, anisotropy=strength)), box(unlit(BLACK), (0.15, 1e-3, 0.15), up)]
    hdr = high(items, replace(ABOVE, ortho_height=0.02), 1.0).hdr
    # A round lobe stands in for the stretched one. One as narrow as the roughness alone would be off by over 0.5.
    assert hdr[..., :3].mean() == pytest.approx(1 - covered, abs=0.2)
