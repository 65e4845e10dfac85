"""Blended surfaces, against the exact "over" of each pixel's sorted layers."""

import itertools
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from scenes import CLOSE, FRONT, box, chalk, moved, paint, quad, rays, sphere, sun, texel, transform, unlit

from pbrview import Camera, Mesh, Node, Scene, Texture
from pbrview.rendering.transparency.layers import BLENDED_LAYERS, Layers

MSAA = pytest.mark.parametrize("msaa", [0, 4])


@pytest.fixture(autouse=True, params=[True, False], ids=["waiting", "not waiting"])
def gpu(request, renderer, monkeypatch):
    """Layers are counted in one of two ways, by the driver's profile."""
    gpu = renderer._open_canvas().gpu
    monkeypatch.setattr(gpu, "profile", replace(gpu.profile, cheap_waits=request.param))
    return gpu


def film(color, alpha):
    return unlit(color, alpha=alpha, alpha_mode="blend", double_sided=True)


def over(layers):
    """From (colour, alpha), the furthest first."""
    total = np.zeros(4)
    for color, alpha in layers:
        total = np.array([*color, 1]) * alpha + (1 - alpha) * total
    return total


@MSAA
def test_intersecting_surfaces_in_any_order(draw, msaa):
    sheets = [((1, 0, 0), 0.5, 40), ((0, 1, 0), 0.3, -40), ((0, 0, 1), 0.8, 5)]
    x = rays(FRONT, (32, 32))[0][0, :, 0]
    expected = [over(s[:2] for s in sorted(sheets, key=lambda s: -at * np.tan(np.radians(s[2])))) for at in x]
    for order in itertools.permutations(sheets):
        nodes = [
            Node(meshes=quad(film(color, alpha), 2), matrix=transform(degrees=turn)) for color, alpha, turn in order
        ]
        np.testing.assert_allclose(draw(nodes, msaa=msaa).hdr, np.broadcast_to(expected, (32, 32, 4)), atol=2e-3)


@MSAA
def test_nested_shells_around_an_opaque_core_in_any_order(draw, msaa):
    outer, inner, core = ((1, 0, 0), 0.4), ((0, 1, 0), 0.5), ((0, 0, 1), 1)
    for order in itertools.permutations([box(film(*outer), 0.9), box(film(*inner), 0.6), box(unlit(core[0]), 0.3)]):
        expected = [over([outer] * 2), over([outer, inner, inner, outer]), over([core, inner, outer])]
        np.testing.assert_allclose(draw(order, msaa=msaa).hdr[16, [3, 8, 16]], expected, atol=2e-3)


@MSAA
@pytest.mark.parametrize("count", [12, 45])
def test_the_layers_of_one_mesh_are_sorted_and_none_is_lost(draw, msaa, count):
    random = np.random.default_rng(0)
    depths = random.permutation(count) / count
    colors = random.random((count, 3)) if count < 32 else np.ones((count, 3))
    stack = moved(quad(film((1, 1, 1), 0.05)), [transform((0, 0, z)) for z in depths])
    stack.colors = np.repeat(colors, 4, axis=0)
    expected = over((colors[index], 0.05) for index in np.argsort(depths))
    np.testing.assert_allclose(draw([stack], msaa=msaa).hdr, np.broadcast_to(expected, (32, 32, 4)), atol=2e-3)


@MSAA
def test_a_decal_in_the_plane_of_a_wall_and_coplanar_films_all_show(draw, msaa):
    meshes = [quad(unlit((0, 0, 1))), quad(film((1, 0, 0), 0.5)), quad(film((0, 1, 0), 0.5))]
    first, *others = (draw(order, msaa=msaa).hdr for order in itertools.permutations(meshes))
    assert np.sort(first[9, 9]) == pytest.approx([0.25, 0.25, 0.5, 1], abs=2e-3)
    assert all((other == first).all() for other in others)


@pytest.mark.parametrize("quality", ["fast", "high", "best"])
def test_a_lit_film_has_straight_colour_with_no_dark_fringe(draw, quality):
    sheet = Node(meshes=quad(chalk((1, 0.216, 0), alpha=0.4, alpha_mode="blend"), 0.6))
    sheet.matrix = transform(axis=(0, 0, 1), degrees=17)
    frame = draw([sheet, sun()], msaa=4, quality=quality)
    np.testing.assert_allclose(frame.color[12:20, 12:20, 3], 102, atol=8 if quality == "best" else 1)
    shown = frame.color[frame.color[..., 3] > 0][:, :3]
    np.testing.assert_allclose(shown, np.broadcast_to((255, 128, 0), shown.shape), atol=3)


def test_blending_is_in_linear_light_over_each_background(draw):
    sheet = quad(film((1, 0, 0), 0.5))
    assert draw([sheet], background="#0000ff").color[0, 0] == pytest.approx([188, 0, 188, 255], abs=1)
    assert draw([sheet], env=(0, 1, 0), background="env").color[0, 0] == pytest.approx([188, 188, 0, 255], abs=1)


def test_blended_lines_and_fully_clear_surfaces(draw):
    line = Mesh([[-1, 1 / 32, 0], [1, 1 / 32, 0]], [[0, 1]], material=film((1, 0, 0), 0.5))
    frame = draw([line, quad(film((0, 1, 0), 0), centre=(0, 0, 1))], outputs=["hdr", "ids"])
    assert frame.hdr[15, 9] == pytest.approx([0.5, 0, 0, 0.5]) and not frame.hdr[:15].any() and not frame.ids[:15].any()


def pane(color, z, half=1.0):
    """Glass that only tints."""
    return quad(paint(color, 0, 0, transmission=1, specular=0), half, (0, 0, z))


@pytest.mark.parametrize(("count", "alpha"), [(30, 0.3), (100, 0.15), (400, 0.02)])
def test_the_nearest_of_many_layers_stay_in_front_at_a_bounded_cost(draw, gpu, monkeypatch, count, alpha):
    depths = np.random.default_rng(0).permutation(count) / count
    colors = np.column_stack([depths > 0.8, depths, 1 - depths])
    stack = moved(quad(film((1, 1, 1), alpha)), [transform((0, 0, z)) for z in depths])
    stack.colors = np.repeat(colors, 4, axis=0)
    draws, render = [], gpu.render
    monkeypatch.setattr(gpu, "render", lambda array, size, *more: draws.append(size) or render(array, size, *more))
    expected = over((colors[index], alpha) for index in np.argsort(depths))
    np.testing.assert_allclose(draw([stack], msaa=4).hdr[9, 9], expected, atol=0.05)
    assert draws.count(6 * count) == 10


@MSAA
def test_a_slanted_film_is_drawn_once_up_to_its_edges(draw, msaa):
    """Whatever depth the driver reports within a pixel. A second one behind it makes an order to find."""

    def shown(alphas):
        sheets = [quad(film((1, 1, 1), alpha), 0.8, (0.1 * k, 0, -0.01 * k)) for k, alpha in enumerate(alphas)]
        return draw([Node(meshes=sheets, matrix=transform(axis=(1, 2, 0), degrees=65))], CLOSE, msaa=msaa).hdr

    front, back, either = (shown(alphas)[..., 3] for alphas in ((1, 0), (0, 1), (1, 1)))
    expected = 0.5 * either + 0.25 * (front + back - either)
    np.testing.assert_allclose(shown((0.5, 0.5)), np.dstack([expected] * 4), atol=2e-3)


def test_a_finely_divided_shell_has_no_seams(draw):
    inner, outer = ((0, 1, 0), 0.6), ((1, 0, 0), 0.4)
    hdr = draw([sphere(film(*inner), 0.8, rings=64), sphere(film(*outer), rings=64)], msaa=4).hdr[10:22, 10:22]
    np.testing.assert_allclose(hdr, np.broadcast_to(over([outer, inner, inner, outer]), hdr.shape), atol=2e-3)


@MSAA
def test_glass_and_films_take_turns(draw, msaa):
    tints, films = (
        [(1, 0.5, 0.8), (0.6, 0.9, 1)],
        [((1, 1, 0), 0.5), ((0, 1, 1), 0.4), ((1, 0, 1), 0.3), ((0, 0, 1), 0.2)],
    )
    meshes = [quad(unlit(), centre=(0, 0, -3)), pane(tints[0], -1), pane(tints[1], 1)]
    meshes += [quad(film(*each), centre=(0, 0, z)) for each, z in zip(films, (-2, -0.5, 0.5, 1), strict=True)]
    behind = over([((1, 1, 1), 1), films[0]])[:3] * tints[0]
    expected = over([(over([(behind, 1), *films[1:3]])[:3] * tints[1], 1), films[3]])
    for order in (meshes, meshes[::-1]):
        np.testing.assert_allclose(draw(order, msaa=msaa).hdr, np.broadcast_to(expected, (32, 32, 4)), atol=3e-3)


def test_each_pane_tints_once_and_the_nearest_are_kept(draw):
    panes = [pane((0.9, 1, 1), -0.1 * k, 1 - k / 8) for k in range(8)]
    hdr = draw([quad(unlit(), centre=(0, 0, -4)), *panes], msaa=4).hdr
    np.testing.assert_allclose(hdr[15, :16, 0], 0.9 ** (np.arange(16) // 2 + 1), atol=2e-3)
    panes = [pane((0.9, 1, 1) if k < 8 else (1, 1, 1), -0.1 * k) for k in range(39, -1, -1)]
    assert draw([quad(unlit(), centre=(0, 0, -4)), *panes]).hdr[9, 9, 0] == pytest.approx(0.9**8, abs=2e-3)


def test_layers_that_do_not_overlap_are_shaded_once_within_their_rectangles(draw, gpu, monkeypatch):
    scene = Scene([quad(film((1, 0, 0), 0.5), 0.2, (x, x, 0)) for x in (-0.7, 0.7)])
    scissors, shaded, scissor, render = [], [], gpu.gl.Scissor, gpu.render
    monkeypatch.setattr(gpu.gl, "Scissor", lambda *rect: scissors.append(rect) or scissor(*rect))

    def note(array, *more):
        if "u_is_weighted" in array.program.extra["uniforms"]:
            shaded.append(scissors[-1][2] * scissors[-1][3])
        render(array, *more)

    monkeypatch.setattr(gpu, "render", note)
    draw(scene, size=(64, 64))
    assert len(shaded) == 2 and max(shaded) <= (20 if gpu.profile.cheap_waits else 64) ** 2


def test_a_frame_waits_for_the_gpu_only_where_that_is_cheap(renderer, plain, gpu, monkeypatch):
    scene = Scene([box(film((1, 0, 0), 0.5)), pane((1, 1, 1), 0), pane((1, 1, 1), 0.5)])
    waits = {name: Mock(wraps=getattr(gpu.gl, name)) for name in ("GetQueryObjectuiv", "Finish")}
    for name, spy in waits.items():
        monkeypatch.setattr(gpu.gl, name, spy)
    renderer._open_canvas().draw(scene, CLOSE, None, replace(plain, msaa=4))
    assert any(spy.called for spy in waits.values()) == gpu.profile.cheap_waits


def test_a_large_rectangle_is_drawn_in_bands(draw, monkeypatch):
    scene = Scene([sphere(film((1, 0, 0), 0.5), rings=8), quad(film((0, 1, 0), 0.5))])
    whole = draw(scene, CLOSE, msaa=4).hdr
    monkeypatch.setattr("pbrview.rendering.passes.depth_peeling._MOST_PIXELS", 200)
    np.testing.assert_allclose(draw(scene, CLOSE, msaa=4).hdr, whole, atol=1e-6)


@pytest.mark.parametrize("ortho_height", [None, 0.6])
@pytest.mark.parametrize("under", ["opaque", "mask", "glass"])
def test_a_decal_wins_over_the_plane_that_it_lies_in(draw, under, ortho_height):
    panel = pane((1, 1, 1), 0, 3) if under == "glass" else quad(unlit((0, 0, 1), alpha_mode=under), 3)
    camera = Camera.look_at((30, 8, 20), (0, 0, 0), 1, ortho_height=ortho_height)
    decals = [(film((1, 0, 0), 1), 1), (film((1, 0, 0), 0.6), 0.6)]
    if under != "mask":
        decals.append((unlit(alpha_mode="mask", base_color_texture=texel(255, 0, 0, 200)), 1))
    for material, red in decals:
        node = Node(meshes=[panel, quad(material, 2.3, (0.1, 0.2, 0))], matrix=transform(axis=(3, 1, 2), degrees=20))
        np.testing.assert_allclose(draw([node], camera, msaa=4).hdr[..., 0], red, atol=2e-3)


@MSAA
def test_rough_glass_shows_what_is_behind_it_in_a_canvass_first_frame(draw, msaa):
    glass = chalk(transmission=1)
    glass.roughness = 0.5
    draw([], size=(8, 8))  # so that the next picture has new targets
    hdr = draw([quad(glass, 0.3), quad(unlit((0, 1, 0)), 2, (0, 0, -1))], size=(128, 128), msaa=msaa).hdr
    assert hdr[64, 64] == pytest.approx([0, 1, 0, 1], abs=0.02)


@MSAA
@pytest.mark.parametrize("late_tests", [False, True])
def test_the_opaque_parts_of_a_blended_surface_hide_what_is_behind_them(draw, gpu, monkeypatch, msaa, late_tests):
    monkeypatch.setattr(gpu, "profile", replace(gpu.profile, late_tests=late_tests))
    stripes = Texture(np.array([[[0, 255, 0, 255], [0, 255, 0, 51]]], np.uint8), mag_filter="nearest")
    leaf = quad(unlit(alpha_mode="blend", base_color_texture=stripes))
    front, back = ((1, 0, 0), 0.5), ((0, 0, 1), 0.5)
    sheets = [leaf, quad(film(*front), centre=(0, 0, 1)), quad(film(*back), centre=(0, 0, -1))]
    for count, order in [(1, sheets[:1]), (2, sheets[:2]), (3, sheets), (3, sheets[::-1])]:
        expected = [over([back] * (count > 2) + [((0, 1, 0), alpha)] + [front] * (count > 1)) for alpha in (1, 0.2)]
        np.testing.assert_allclose(draw(order, msaa=msaa).hdr[9, [8, 24]], expected, atol=2e-3)


@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_the_last_two_layers_take_one_peel_where_waiting_is_cheap(draw, gpu, monkeypatch, count):
    colors = np.random.default_rng(count).random((count, 3))
    stack = moved(quad(film((1, 1, 1), 0.4)), [transform((0, 0, -0.1 * k)) for k in range(count)])
    stack.colors = np.repeat(colors, 4, axis=0)
    peels, begin = [], Layers._begin_layer
    monkeypatch.setattr(Layers, "_begin_layer", lambda *arguments: peels.append(1) or begin(*arguments))
    np.testing.assert_allclose(draw([stack]).hdr[9, 9], over((color, 0.4) for color in colors[::-1]), atol=2e-3)
    assert len(peels) == (count - 1 if gpu.profile.cheap_waits else BLENDED_LAYERS)
