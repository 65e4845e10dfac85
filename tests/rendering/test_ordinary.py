"""Ordinary files that a plain rasteriser gets wrong. docs/rendering.md states each rule."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference.color import encode
from scenes import CLOSE, FRONT, box, chalk, floor, moved, paint, quad, sphere, sun, transform, unlit

from pbrview import Camera, Material, Mesh, Node, Scene, Texture
from pbrview.rendering.near_plane import _nearest_in_triangles

DARK = np.array([0.02, 0.2, 1.0])


def shown(linear):
    return encode(np.asarray(linear, float)) * 255


@pytest.mark.parametrize(("quality", "msaa"), [("fast", 0), ("fast", 4), ("high", 4), ("best", 0)])
def test_unlit_surfaces_are_not_tone_mapped_beside_lit_ones_that_are(draw, quality, msaa):
    lamp = quad(chalk((0, 0, 0), emissive=DARK), 0.25, (-0.5, 0, 1))
    film = quad(unlit((1, 0, 0), alpha=0.5, alpha_mode="blend"), 0.25, (0.5, 0, 1))
    settings = {"quality": quality, "msaa": msaa, "tonemap": "neutral", "passes": 64}
    frame, alone = draw([quad(unlit(DARK)), lamp, film], **settings), draw([lamp], **settings)
    np.testing.assert_allclose(frame.color[4, :, :3], [shown(DARK)] * 32, atol=1)
    np.testing.assert_allclose(frame.hdr[4, :, :3], [DARK] * 32, atol=1e-3)
    assert (frame.color[16, 8] == alone.color[16, 8]).all() and frame.color[16, 8, 2] < 245
    assert frame.color[14:18, 22:26, :3].mean(axis=(0, 1)) == pytest.approx(shown((np.add(DARK, (1, 0, 0))) / 2), abs=2)


@pytest.mark.parametrize("lit_too", [False, True])
def test_the_sky_behind_an_unlit_film_is_still_tone_mapped(draw, lit_too):
    items = [quad(unlit(DARK, alpha=0.6, alpha_mode="blend"), 0.5), *[quad(half=0.1, centre=(0.8, 0, 0))] * lit_too]
    color = draw(items, env=9.0, background="env", tonemap="aces", msaa=4).color
    assert color[0, 0, 0] > 245 and color[16, 16, :3] == pytest.approx(shown(0.6 * DARK + 0.4), abs=2)


def test_the_default_material_loses_no_light_in_either_shading(draw):
    material = Material()
    material.__dict__["_is_default"] = True
    ball = sphere(material, rings=16)
    ball.colors = [[0.8, 0.5, 0.1]] * len(ball.positions)
    for light, env in ([], 1.0), ([sun()], None):
        occt, gltf = (draw([ball, *light], env=env, shading=name).hdr[6:26, 6:26] for name in ("occt", "gltf"))
        np.testing.assert_allclose(occt.mean(axis=(0, 1)), gltf.mean(axis=(0, 1)), rtol=0.1)


@pytest.mark.parametrize("eye", [(0, 0, 25), (0, 0, 29.999), (9.9, -2.9, 0)], ids=["free", "on a wall", "in a corner"])
def test_depth_is_precise_inside_one_large_mesh(draw, eye):
    """A hall 60 m long, with a poster 3 mm off its far wall, and small things all about."""
    hall = moved(box(), np.diag([10.0, 3, 30, 1]))
    things = moved(sphere(rings=8), [transform((x, -2.8, z), scale=0.2) for x in (-5, 5) for z in range(-28, 29, 2)])
    parts = [
        (hall, hall.faces[:, ::-1]),
        (things, things.faces),
        (poster := quad(None, 2.9, (0, 0, -29.997)), poster.faces),
    ]
    starts = np.cumsum([0, *(len(mesh.positions) for mesh, _ in parts)])
    faces = np.concatenate([faces + start for (_, faces), start in zip(parts, starts, strict=False)])
    whole = Mesh(np.concatenate([mesh.positions for mesh, _ in parts]), faces, material=unlit())
    scene = Scene([Node(meshes=whole, matrix=(turn := transform((3, 2, 1), (1, 2, 3), 40)))])
    camera = Camera.look_at((turn @ (*eye, 1))[:3], (turn @ (0, 0, -30, 1))[:3], 3)
    assert (draw(scene, camera, outputs=["faces"]).faces > len(faces) - 2).all()


def test_the_near_plane_cuts_nothing_off_a_floor_just_under_the_eye(draw):
    camera = Camera.look_at((0, 0.05, 0), (0, 0.05, -1), 90)
    assert draw([floor(unlit(), 50), box(unlit(), 1, (0, 1, -40))], camera).hdr[17:, :, 3].min() == 1


@given(st.integers(0, 1 << 30))
def test_the_nearest_point_in_view_agrees_with_dense_samples(seed):
    random = np.random.default_rng(seed)
    triangle = random.normal(size=(1, 3, 3)) * random.choice([1, 5]) + (0, 0, 1)
    u, v = np.mgrid[0:1:300j, 0:1:300j].reshape(2, -1)
    x, y, w = (np.c_[1 - u, u * (1 - v), u * v] @ triangle[0]).T
    beyond, step = np.maximum(abs(x), abs(y)) - w, np.ptp(triangle[0], axis=0).max() / 50
    assert w[beyond < step].min(initial=np.inf) - step <= _nearest_in_triangles(triangle)
    assert _nearest_in_triangles(triangle) <= w[beyond <= 0].min(initial=np.inf) + 1e-9


def fence(mode="mask", **fields):
    """White wires on black that cover a quarter of the left half, and a solid top right quarter."""
    alpha = np.zeros((512, 512), np.uint8)
    alpha[:, :256:8] = alpha[:, 1:256:8] = alpha[:256, 256:] = 255
    return quad(unlit(base_color_texture=np.dstack([alpha] * 4), alpha_mode=mode, **fields))


@pytest.mark.parametrize(("quality", "msaa"), [("fast", 0), ("fast", 4), ("best", 0)])
def test_a_distant_mask_keeps_its_coverage_colour_and_labels(draw, quality, msaa):
    frame = draw([fence()], outputs=["hdr", "ids"], quality=quality, msaa=msaa, size=(64, 64), passes=16)
    # Bilinear filtering darkens the outer quarters of a wire to a mean of 3/4.
    for covered, share in (frame.hdr[..., 3], 0.25), (frame.hdr[..., 0], 0.25 * 7 / 8), (frame.ids, 0.25):
        assert covered[:, :32].mean() == pytest.approx(share, abs=0.03)
        assert covered[1:31, 33:63].min() == pytest.approx(1) and not covered[33:, 33:].any()


def test_distant_masks_hide_independently(draw):
    cards = moved(fence(), [transform((0.013 * k, 0, 0.1 * k), (0, 0, 1), 7 * k) for k in range(4)])
    cards.uvs = np.tile(fence().uvs[0] * (0.5, 1), (4, 1))
    assert draw([cards], msaa=4, size=(40, 40)).hdr[10:30, 10:30, 3].mean() == pytest.approx(1 - 0.75**4, abs=0.06)


def test_a_fine_mask_casts_its_share_of_shadow(draw):
    wires = Texture(fence().material.base_color_texture.image.pixels()[:, :256], scale=(40, 1))
    roof = floor(chalk(base_color_texture=wires, alpha_mode="mask", double_sided=True), 1, (0, 1, 0))
    camera = Camera.look_at((0, 0.5, 0), (0, 0, 0), ortho_height=1, up=(0, 0, -1))
    scene = [floor(chalk()), roof, sun((0, 1, 0))]
    assert draw(scene, camera, quality="high", view="direct").hdr[..., 0].mean() == pytest.approx(0.75, abs=0.05)


def test_labels_go_to_what_is_seen(draw, renderer):
    def label(alphas, wall):
        films = [quad(unlit(alpha=a, alpha_mode="blend"), centre=(0, 0, 1 - k / 10)) for k, a in enumerate(alphas)]
        frame = draw([*films, *[quad()] * wall], outputs=["ids", "depth"])
        return frame.ids[9, 9], round(float(frame.depth[9, 9]), 3)

    assert label([0.3], wall=True) == (2, 5)
    assert renderer._open_canvas().pick(9, 9).position[2] == pytest.approx(1)
    assert label([0.6], wall=True) == label([0.3] * 3, wall=True) == label([0.3], wall=False) == (1, 4)
    assert label([0.01, 0.9], wall=True) == (2, 4.1) and label([0.03], wall=False) == (0, 0)
    assert draw([fence("blend")], outputs=["ids"], size=(64, 64)).ids[:, :32].mean() == pytest.approx(0.25, abs=0.035)


@pytest.mark.parametrize("flat", [False, True])
def test_a_volume_is_as_thick_as_its_node_scales_it_across_each_face(draw, flat):
    glass = paint((1, 1, 1), 0, 0, transmission=1, specular=0, thickness=1, attenuation_distance=1)
    glass.attenuation_color = (0.5, 0.5, 0.5)
    block = box(glass, 0.5)
    block.normals = None if flat else block.normals
    for degrees, thickness in ((0, 0.1), (90, 3)):
        node = Node(meshes=block, matrix=transform(degrees=degrees, scale=(3, 1, 0.1)))
        hdr = draw([node, quad(unlit(), 3, (0, 0, -2))], size=(33, 33)).hdr
        assert hdr[16, 16, 0] == pytest.approx(0.5**thickness, rel=0.01)


@pytest.mark.parametrize("side", [1, 64], ids=["level 0", "a mip level"])
def test_a_normal_map_keeps_sixteen_bits(draw, side):
    pixels = np.full((side * 2, side * 2, 4), (32900, 32700, 65535, 65535), np.uint16)
    expected = pixels[0, 0, :3] / 65535 * 2 - 1
    normals = draw([quad(paint(normal_texture=pixels))], FRONT, outputs=["normals"]).normals
    np.testing.assert_allclose(normals[9, 9], expected / np.linalg.norm(expected), atol=5e-5)


def test_no_draw_is_long_enough_for_a_watchdog(draw, renderer, monkeypatch):
    def scene():
        places = [transform((x, y, 0), scale=0.05) for x in np.arange(-9, 10) / 10 for y in np.arange(-7, 8) / 10]
        return Scene([Node(meshes=sphere(rings=4), instances=places), sphere(radius=0.5, rings=24), sun((1, 2, 2))])

    settings = {"ground": True, "outputs": ["hdr", "ids"]}
    whole, gpu, counts = draw(scene(), CLOSE, 1.0, **settings), renderer._open_canvas().gpu, []
    render = gpu.render
    monkeypatch.setattr(gpu, "profile", replace(gpu.profile, faces_per_draw=2000))
    monkeypatch.setattr(
        gpu, "render", lambda a, n, k=1, f=0: counts.append(n // 3 * k * bool(a.index_buffer)) or render(a, n, k, f)
    )
    parts = draw(scene(), CLOSE, 1.0, **settings)
    assert 1000 < max(counts) <= 2000 and (parts.ids == whole.ids).all()
    np.testing.assert_allclose(parts.hdr, whole.hdr, atol=1e-3)
