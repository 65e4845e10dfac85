"""Blended surfaces, against the exact "over" of each pixel's sorted layers."""

import itertools

import numpy as np
import pytest
from scenes import FRONT, box, chalk, moved, quad, rays, sun, transform, unlit

from pbrview import Mesh, Node

MSAA = pytest.mark.parametrize("msaa", [0, 4])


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
