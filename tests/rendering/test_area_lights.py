"""Rectangular area lights, against quadrature of the rendering equation."""

import numpy as np
import pytest
from reference.brdf import unit
from scenes import chalk, floor, mean_error, on_plane, paint, quad

from pbrview import Camera, Light, Node

ABOVE = Camera.look_at((0, 5, 0), (0, 0, 0), ortho_height=4, up=(0, 0, -1))
ASLANT = Camera.look_at((0, 2, 3), (0, 0, 0), ortho_height=1.5)
QUALITIES = [{"quality": "fast"}, {"quality": "high"}, {"quality": "best", "passes": 256, "denoise": "off"}]


def softbox(position, direction, size=(1.6, 0.8), **fields):
    return Light("area", position=position, direction=direction, size=size, **fields)


def arriving(light, points, steps=48):
    """Directions from each point to patches of the light, and their solid angles."""
    ahead = unit(light.direction)
    right = unit(np.cross(ahead, (0, 1, 0))) if abs(ahead[1]) < 1 else np.array([1.0, 0, 0])
    across = (np.indices((steps, steps)).reshape(2, -1).T + 0.5) / steps - 0.5
    offsets = light.position + across * light.size @ [right, np.cross(right, ahead)] - points[..., None, :]
    l = unit(offsets)
    return l, (-l @ ahead).clip(0) / (offsets**2).sum(axis=-1) * np.prod(light.size) / steps**2


def form_factors(light, points):
    l, solid_angles = arriving(light, points)
    return (l[..., 1].clip(0) * solid_angles).sum(axis=-1) / np.pi


@pytest.mark.parametrize("settings", QUALITIES, ids=lambda settings: settings["quality"])
@pytest.mark.parametrize(
    "light",
    [softbox((0, 1, 0), (0, -1, 0), intensity=3), softbox((-2.3, 0.2, 0), (1, -0.2, 0.3), (1, 1.5), intensity=3)],
    ids=["overhead", "cut by the floor"],
)
def test_a_plane_gets_radiance_times_the_form_factor(draw, light, settings):
    frame = draw([floor(chalk((0.5,) * 3), 3), light], ABOVE, size=(24, 24), **settings)
    expected = 0.5 * 3 * form_factors(light, on_plane(ABOVE, (24, 24)))
    assert mean_error(frame.hdr[..., 0], expected) < (0.03 if settings["quality"] == "best" else 0.01)


@pytest.mark.parametrize("settings", QUALITIES, ids=lambda settings: settings["quality"])
@pytest.mark.parametrize("roughness", [0.25, 0.5, 0.8])
def test_a_metal_reflects_it_by_its_lobe(draw, roughness, settings):
    light, size = softbox((0, 2, -3), (0, -2, 3), (2, 1.5)), (16, 16)
    frame = draw([floor(paint((1, 1, 1), 1, roughness), 3), light], ASLANT, size=size, shading="gltf", **settings)
    v, a2 = -ASLANT.forward, roughness**4

    def lobe(l):
        nl, nv = l[..., 1].clip(0), v[1]
        D = a2 / np.pi / (unit(l + v)[..., 1] ** 2 * (a2 - 1) + 1) ** 2
        return D * nl * 0.5 / (nl * np.sqrt(a2 + (1 - a2) * nv**2) + nv * np.sqrt(a2 + (1 - a2) * nl**2))

    y, turn = (np.mgrid[:400, :800] + 0.5) / np.array([400, 800 / (2 * np.pi)])[:, None, None]
    albedo = (
        2 * np.pi * lobe(np.dstack([np.sqrt(1 - y * y) * np.cos(turn), y, np.sqrt(1 - y * y) * np.sin(turn)])).mean()
    )
    l, solid_angles = arriving(light, on_plane(ASLANT, size))
    expected = (lobe(l) * solid_angles).sum(axis=-1) / albedo  # a white metal loses nothing
    assert mean_error(frame.hdr[..., 0], expected) < (0.04 if settings["quality"] == "best" else 0.2)


@pytest.mark.parametrize("quality", ["fast", "high", "best"])
def test_a_mirror_shows_its_radiance_and_the_camera_does_not(draw, quality):
    light = softbox((0, 2, -3), (0, -2, 3), (0.7, 0.7), intensity=5)
    items = [floor(paint((1, 1, 1), 1, 0), 3), light]
    mirrored = draw(items, ASLANT, quality=quality, passes=4).hdr[..., 0]
    assert mirrored[14:18, 14:18] == pytest.approx(5, rel=0.02) and mirrored[:, :6].max() < 0.01
    assert not draw(items, Camera.look_at((0, 0.5, 0), light.position, 30), quality=quality, passes=4).hdr.any()


def test_it_is_dark_from_behind_and_follows_its_node(draw):
    ground = floor(chalk(), 3)
    assert not draw([ground, softbox((0, 1, 0), (0, 1, 0))], ABOVE).hdr[..., :3].any()
    turned = Node(light=softbox((0, 0, 0), (0, 0, -1), (0.8, 0.4)), translation=(0, 1, 0), scale=(-2, 2, 2))
    turned.rotation = (-np.sqrt(0.5), 0, 0, np.sqrt(0.5))
    expected = form_factors(softbox((0, 1, 0), (0, -1, 0)), on_plane(ABOVE, (32, 32)))
    assert mean_error(draw([ground, turned], ABOVE).hdr[..., 0], expected) < 0.01


@pytest.mark.parametrize("settings", QUALITIES[1:], ids=lambda settings: settings["quality"])
def test_its_penumbra_is_as_wide_as_similar_triangles_say(draw, settings):
    light, camera = (
        softbox((0, 3, 0), (0, -1, 0), (1, 1)),
        Camera.look_at((0, 0.9, 0), (0, 0, 0), ortho_height=1.2, up=(0, 0, -1)),
    )
    items = [floor(chalk(), 3), floor(chalk((0, 0, 0)), 1, (-1, 1, 0)), light]
    points = on_plane(camera, (32, 32))[16]
    share = draw(items, camera, **settings).hdr[14:18, :, 0].mean(axis=0) / form_factors(light, points)
    assert np.abs(share - (0.5 + points[:, 0] / 0.5).clip(0, 1)).max() < 0.12


def test_it_lights_what_a_mirror_shows(draw):
    wall, light = quad(chalk(), 0.5, (0, 0.5, -1)), softbox((0, 0.5, 1), (0, 0, -1), (1, 1), intensity=10)
    frame = draw(
        [floor(paint((1, 1, 1), 1, 0), 3), wall, light], Camera.look_at((0, 1, 1), (0, -0.5, -1), 3), quality="high"
    )
    l, solid_angles = arriving(light, np.array([0, 0.5, -1.0]))
    assert 1 <= frame.hdr[16, 16, 0] / (10 * l[:, 2] @ solid_angles / np.pi) < 2  # the mirror lights it too
