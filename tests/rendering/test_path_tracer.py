"""Quality best against closed forms. The denoiser is off, unless it is what is tested."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from scenes import (
    CLOSE,
    FRONT,
    box,
    chalk,
    compass_map,
    floor,
    on_plane,
    paint,
    patchy_map,
    quad,
    sphere,
    sun,
    transform,
    unlit,
)

from pbrview import Camera, Light, Mesh, Node, Scene, Texture, UsageError
from pbrview.rendering.path_tracer.accumulator import Sums

BLACK, WHITE = (0, 0, 0), (1, 1, 1)
ABOVE = Camera.look_at((0, 0.09, 0), (0, 0, 0), up=(0, 0, -1), ortho_height=3)
INSIDE = Camera.look_at((0, 0, 0.5), (-1, -1, -1), fov=90)


@pytest.fixture
def trace(draw):
    """The raw mean of the paths: height x width x 3."""
    defaults = {"quality": "best", "shading": "gltf", "denoise": "off", "passes": 16}
    return lambda *arguments, **settings: draw(*arguments, **defaults | settings).hdr[..., :3]


def glass(color=WHITE, roughness=0.0, **fields):
    return paint(color, 0, roughness, **{"transmission": 1, "thickness": 1} | fields)


def mean(picture):
    return picture.mean(axis=(0, 1))


def test_a_closed_glowing_box_sums_the_geometric_series(trace):
    albedo = np.array([0.2, 0.5, 0.8])
    room = box(chalk(albedo, emissive=WHITE, double_sided=True))
    assert mean(trace([room], INSIDE)) == pytest.approx(1 / (1 - albedo), rel=0.015)


@pytest.mark.parametrize(("half", "strength"), [(0.5, 1), (0.01, 2500)])
def test_an_area_light_over_a_plane(trace, half, strength):
    lamp = floor(chalk(BLACK, emissive=WHITE, emissive_strength=strength, double_sided=True), half, (0, 0.6, 0))
    x, _, z = np.moveaxis(on_plane(ABOVE, (32, 32)), 2, 0)

    def corner(a, b):
        """The form factor of a rectangle that has one corner straight above the point."""
        p, q = np.hypot(a, 0.6), np.hypot(b, 0.6)
        return (a / p * np.arctan(b / p) + b / q * np.arctan(a / q)) / (2 * np.pi)

    expected = strength * sum(i * j * corner(i * half - x, j * half - z) for i in (1, -1) for j in (1, -1))
    picture = trace([floor(chalk(), 2), lamp], ABOVE)[..., 0]
    assert picture.mean() == pytest.approx(expected.mean(), rel=0.01)
    assert np.abs(picture / expected - 1).mean() < 0.04


@pytest.mark.parametrize(
    "material",
    [
        paint(WHITE, 0, 0),
        paint(WHITE, 0, 0.6),
        paint(WHITE, 1, 1),
        paint(WHITE, 0.5, 0.3),
        paint(WHITE, 1, 0.6),
        glass(),
        glass(roughness=0.2),
        glass(roughness=0.5, thickness=0, double_sided=True),
    ],
    ids=[
        "plastic",
        "rough plastic",
        "rough metal",
        "half metal",
        "metal",
        "glass",
        "frosted glass",
        "thin frosted glass",
    ],
)
def test_white_things_vanish_in_a_furnace(trace, material):
    narrow = Camera.look_at((0, 0, 4), (0, 0, 0), fov=20)
    assert mean(trace([sphere(material)], narrow, 1.0, background="env")) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("degrees", [0, 60])
def test_a_slab_transmits_by_fresnel_and_beer_lambert(trace, degrees):
    color, depth, sine = np.array([1, 0.6, 0.2]), 0.3, np.sin(np.radians(degrees))
    slab = box(glass(attenuation_color=color, attenuation_distance=0.5), (4, 4, depth / 2))
    items = [Node(meshes=slab, matrix=transform(degrees=degrees)), quad(unlit(), 2, (0, 0, -4))]
    before, inside = np.sqrt(1 - sine**2), np.sqrt(1 - (sine / 1.5) ** 2)
    r = (((before - 1.5 * inside) / (before + 1.5 * inside)) ** 2 + (1 - 2 / (1 + 1.5 * before / inside)) ** 2) / 2
    kept = color ** (depth / inside / 0.5)
    assert mean(trace(items)) == pytest.approx((1 - r) ** 2 * kept / (1 - (r * kept) ** 2), rel=0.01)


def test_a_thin_pane_tints_what_is_behind_and_adds_its_reflection(trace):
    color, behind = np.array([0.8, 0.5, 0.2]), np.array([0.5, 1, 2 / 3])
    pane, wall = quad(glass(color, thickness=0), 1.5), quad(unlit(behind), 1.5, (0, 0, -1))
    assert mean(trace([pane, wall])) == pytest.approx(0.96 * color * behind, rel=0.01)
    sky = mean(trace([pane], env=compass_map(), background="env"))
    assert sky == pytest.approx(0.96 * color * (0.5, 0.5, 0) + 0.04 * np.array([0.5, 0.5, 1]), rel=0.02)
    assert mean(trace([pane], env=0.0, background="#ff0000")) == pytest.approx([0.96 * 0.8, 0, 0], abs=0.01)
    pane.material.metallic = 1
    assert not trace([pane, wall]).any()


def prism(material):
    """A right angle at the front left. Light along -Z meets its long side at 45 degrees."""
    corners = np.array([(x, y, z) for y in (-2, 2) for x, z in [(-2, 2), (2, 2), (-2, -2)]], float)
    faces = [[0, 2, 1], [3, 4, 5], [0, 1, 4], [0, 4, 3], [1, 2, 5], [1, 5, 4], [2, 0, 3], [2, 3, 5]]
    return Mesh(corners, faces, material=material)


def test_a_prism_turns_light_by_total_internal_reflection(trace):
    left = Node(meshes=quad(unlit((1, 0, 0)), 3), matrix=transform((-3, 0, 0), degrees=90))
    walls = [left, quad(unlit((0, 1, 0)), 9, (0, 0, -4))]
    assert mean(trace([prism(glass()), *walls])) == pytest.approx([0.96 / 1.04, 0, 0], abs=0.01)
    assert mean(trace([prism(glass(ior=1.2)), *walls]))[1] > 0.9  # whose critical angle is 56 degrees


def test_dispersion_bends_blue_more_than_red(trace):
    narrow = Camera.look_at((0, 0, 5), (0, 0, 0), ortho_height=3)
    items = [prism(glass(ior=1.2, dispersion=4)), quad(unlit(), 0.4, (-1, 0, -4))]
    profile = trace(items, narrow).sum(axis=0)
    red, green, blue = (np.arange(32) @ profile / profile.sum(axis=0) - 15.5) * 3 / 32

    def place(ior):
        slope = np.tan(np.arcsin(ior * np.sqrt(0.5)) - np.pi / 4)
        return (4 * slope - 1) / (1 - slope)

    assert [red, green, blue] == pytest.approx([place(1.18), place(1.2), place(1.22)], abs=0.03)
    assert profile.sum(axis=0) == pytest.approx(profile.sum() / 3, rel=0.1)


@pytest.mark.parametrize("thickness", [0, 1])
def test_a_pane_gives_its_shadow_its_colour(trace, thickness):
    material, color = glass((1, 0.5, 0.1), thickness=thickness), np.array([1, 0.5, 0.1])
    pane = box(material, (3, 0.02, 3), (0, 1, 0)) if thickness else floor(material, 3, (0, 1, 0))
    picture = trace([floor(chalk((0.01,) * 3), 2), pane, sun((0, 1, 0), 100 * np.pi)], ABOVE)
    assert mean(picture) == pytest.approx(color * 0.96 ** (1 + thickness), rel=0.02)


def test_a_ball_of_glass_gathers_light_into_a_caustic(trace):
    items = [floor(chalk((0.2,) * 3), 2), sphere(glass(), 0.7, (0, 1, 0), 16), sun((0, 1, 0), 5 * np.pi)]
    picture = trace(items, ABOVE, passes=64)[..., 0]
    radius = np.linalg.norm(on_plane(ABOVE, (32, 32)), axis=2)
    assert picture[radius < 0.15].mean() > 4 and picture[(radius > 0.5) & (radius < 0.62)].mean() < 0.4
    assert 0.93 < picture.mean() < 1.01  # the ball covers 17% of the picture; it mirrors and scatters some of that away


def layered():
    random = np.random.default_rng(0)
    colors = Texture(random.integers(256, size=(8, 8, 3), dtype=np.uint8), wrap="mirror", scale=(1.5, 1))
    bumps = np.dstack([random.integers(80, 176, (4, 4, 2)), np.full((4, 4), 240)]).astype(np.uint8)
    textures = {"base_color_texture": colors, "normal_texture": Texture(bumps, rotation=0.5)}
    layers = {"clearcoat": 1, "clearcoat_roughness": 0.4, "sheen_color": (0.2, 0.5, 0.9), "sheen_roughness": 0.5}
    return paint(WHITE, 0.5, 0.4, iridescence=1, anisotropy=0.7, anisotropy_rotation=0.4, **textures, **layers)


def test_a_material_looks_the_same_in_a_mirror(trace):
    items = [quad(layered(), 1.1), sun((-1, 0.5, 1), shadows=False)]
    mirror = Node(meshes=quad(paint(WHITE, 1, 0), 1.7), matrix=transform((0, 0, 3), degrees=135))
    direct = trace(items)
    mirrored = trace([*items, mirror], Camera.look_at((5, 0, 3), (0, 0, 3), ortho_height=2))[:, ::-1]
    assert direct.std() > 0.3 * direct.mean()
    assert np.abs(mirrored - direct).mean() < 0.04 * direct.mean()


def test_a_dome_that_blocks_no_light_still_shows_through_glass(trace):
    dome = sphere(unlit((1, 0, 0)), 20, rings=8)
    dome.faces = dome.faces[:, ::-1]
    picture = trace([dome, quad(glass(thickness=0), 0.5, (-0.5, 0, 0)), quad(chalk(), 0.5, (0.5, 0, 0))], env=(0, 1, 0))
    assert mean(picture[10:22, 2:14]) == pytest.approx([1, 0, 0], abs=0.02)
    assert mean(picture[10:22, 18:30]) == pytest.approx([0, 1, 0], abs=0.02)


def test_what_a_section_cuts_away_casts_no_shadow(trace):
    items = [floor(chalk(), 2), floor(chalk(BLACK), 3, (0, 1, 0)), sun((0, 1, 0))]
    assert mean(trace(items, ABOVE, passes=2)) == pytest.approx(0, abs=1e-3)
    assert mean(trace(items, ABOVE, passes=2, section=(0, 1, 0, 0.5))) == pytest.approx(1, abs=0.01)


def test_many_lights_add_up(trace):
    places = np.random.default_rng(0).uniform((-1, 0.5, -1), (1, 1, 1), (150, 3))
    offsets = places - on_plane(ABOVE, (32, 32))[:, :, None]
    expected = (offsets[..., 1] / np.linalg.norm(offsets, axis=3) ** 3).sum(axis=2) / np.pi
    picture = trace([floor(chalk(), 2), *(Light("point", position=place, intensity=1) for place in places)], ABOVE)
    assert np.abs(picture[..., 0] / expected - 1).mean() < 0.02


def test_a_sealed_room_says_why_it_is_dark(trace, monkeypatch):
    said = []
    monkeypatch.setattr(Scene, "_warn", lambda _, text: said.append(text))
    assert trace([box(chalk(double_sided=True))], FRONT, 1.0, passes=1).all() and not said
    assert not trace([box(chalk(double_sided=True))], INSIDE, 1.0, passes=1).any()
    assert "sealed room" in said[0]


@pytest.mark.parametrize("method", ["builtin", "oidn"])
def test_a_denoiser_takes_the_grain_and_leaves_the_texture(trace, method):
    checks = (np.indices((16, 16)).sum(axis=0) % 2 * 128 + 127).astype(np.uint8)
    ground = floor(chalk(base_color_texture=Texture(checks, mag_filter="nearest", mip_filter=None)), 1.5)
    items, size = [ground, box(chalk(double_sided=True), (2, 1, 2), (0, 0.99, 0), open_top=True)], (64, 64)
    truth, raw, denoised = (
        trace(items, ABOVE, patchy_map(), size=size, passes=passes, denoise=denoise)
        for passes, denoise in [(128, "off"), (4, "off"), (4, method)]
    )
    assert np.abs(denoised - truth).mean() < 0.5 * np.abs(raw - truth).mean()
    assert mean(denoised) == pytest.approx(mean(truth), rel=0.03)


def test_a_missing_denoiser_names_the_extra(trace, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyoidn", None)
    with pytest.raises(UsageError, match=r"pip install '\.\[denoise\]'"):
        trace([quad()], denoise="oidn")


def test_paths_go_where_the_noise_is(trace, renderer):
    def paths(items, camera, env, **settings):
        trace(items, camera, env, passes=32, **{"denoise": "builtin"} | settings)
        with renderer._canvas.gpu.working():
            return renderer._canvas._kept[Sums].target.read(5)[..., 3].mean()

    shaft = [floor(chalk(), 2), box(chalk(BLACK, double_sided=True), (2, 6, 2), (0, 5.9, 0), open_top=True)]
    assert paths([quad(chalk(), 2)], FRONT, 1.0) == 16
    assert paths(shaft, ABOVE, 10.0) == 48
    assert paths(shaft, ABOVE, 10.0, denoise="off") == 32


def test_short_draws_give_the_same_picture(trace, renderer, monkeypatch):
    items, gpu = [sphere(rings=8), floor(half=2, centre=(0, -1, 0))], renderer._canvas.gpu
    whole = trace(items, CLOSE, 1.0, passes=2, ground=True)
    monkeypatch.setattr(gpu, "profile", replace(gpu.profile, traced_pixels=128))
    assert (trace([*items], CLOSE, 1.0, passes=2, ground=True) == whole).all()
