"""From radiance to the picture: tone mappers, exposure, backgrounds, anti-aliasing and the views."""

import numpy as np
import pytest
from reference import brdf, color
from reference import sphere as on_sphere
from scenes import (
    CLOSE,
    assert_same_picture,
    compass,
    compass_map,
    paint,
    patchy_map,
    quad,
    rays,
    seen,
    sphere,
    sun,
    texel,
    transform,
    unlit,
)
from shader_probe import probe

from pbrview import Camera, Material, Node, Texture
from pbrview.rendering.render_pass import ShaderInputs
from pbrview.settings import VIEWS

CURVES = {"none": lambda rgb: rgb, "neutral": color.neutral, "aces": color.aces}
SWATCHES = np.random.default_rng(1).integers(0, 256, (32, 32, 3), np.uint8)


def glowing(pixels, strength):
    texture = Texture(pixels, min_filter="nearest", mag_filter="nearest", mip_filter=None)
    return quad(Material(emissive=(1, 1, 1), emissive_strength=strength, emissive_texture=texture))


@pytest.mark.parametrize("tonemap", CURVES)
@pytest.mark.parametrize("exposure", [-4, -2, 0, 3.5])
def test_tone_mappers_and_exposure(draw, tonemap, exposure):
    frame, radiance = draw([glowing(SWATCHES, 4)], tonemap=tonemap, exposure=exposure), 4 * color.decode(SWATCHES / 255)
    np.testing.assert_allclose(frame.hdr[..., :3], radiance, rtol=0.03, atol=0.002)  # drivers approximate sRGB
    expected = 255 * color.encode(CURVES[tonemap](frame.hdr[..., :3] * 2.0**exposure))
    np.testing.assert_allclose(frame.color[..., :3], expected, atol=0.75)


def test_agx_follows_its_curve_on_greys_and_whitens_bright_colours(draw):
    frame = draw([glowing(np.maximum(SWATCHES[..., 0], 1), 30)], tonemap="agx")
    np.testing.assert_allclose(frame.color[..., :3], 255 * color.encode(color.agx_grey(frame.hdr[..., :3])), atol=1)
    dim, bright = (draw([glowing(texel(255, 0, 0), k)], tonemap="agx").color[0, 0].astype(int) for k in (0.2, 200))
    assert dim[0] > 2 * dim[1] and bright[:3].min() > 220


@pytest.mark.parametrize("tonemap", ["none", "neutral", "aces", "agx"])
def test_a_background_colour_is_shown_exactly_and_blinding_light_is_white(draw, tonemap):
    lamp = quad(Material(emissive=(1, 1, 1), emissive_strength=1e25), 0.5)
    frame = draw([lamp], env=1.0, outputs=(), background="#0a80ff", tonemap=tonemap, exposure=2)
    assert frame.color[0, 0].tolist() == [10, 128, 255, 255] and frame.color[16, 16].min() >= 250


def test_the_sky_is_opaque_and_a_transparent_background_is_empty(draw):
    assert draw([quad(half=0.5)], env=0.25, background="env").hdr[0, 0] == pytest.approx([0.25, 0.25, 0.25, 1])
    assert draw([quad(half=0.5)], background="env").color[0, 0].tolist() == [0, 0, 0, 255]
    frame = draw([quad(half=0.5)], env=0.25)
    assert not frame.hdr[:8].any() and not frame.color[:8].any() and (frame.color[8:24, 8:24, 3] == 255).all()


def test_blur_smooths_the_sky_and_keeps_its_light_and_the_model(draw):
    pixels = np.random.default_rng(0).random((64, 128, 3))
    camera = Camera.look_at((0, 0, 4), (0, 0, 0), fov=70)
    sharp, soft = (draw([quad(half=0.5)], camera, pixels, background="env", background_blur=k).hdr for k in (0, 0.6))
    assert soft[:12, :, 0].std() < sharp[:12, :, 0].std() / 3
    assert soft[:12, :, :3].mean() == pytest.approx(0.5, abs=0.03)
    assert (soft[14:18, 14:18] == sharp[14:18, 14:18]).all()


@pytest.mark.parametrize("msaa", [0, 1, 2, 3, 4, 64, None])
def test_multisampling_measures_coverage_and_leaves_no_dark_fringe(draw, msaa):
    tilted = Node(meshes=quad(unlit((1, 0.216, 0)), 0.6), matrix=transform(axis=(0, 0, 1), degrees=17))
    frame = draw([tilted], msaa=msaa)
    alpha = frame.hdr[..., 3]
    assert alpha.mean() == pytest.approx(0.36, abs=0.01)
    assert (((alpha > 0) & (alpha < 1)).sum() > 30) == (msaa not in (0, 1))
    np.testing.assert_allclose(frame.hdr[..., 0], alpha, atol=1e-5)
    assert (frame.color[alpha > 0][:, :3] == (255, 128, 0)).all()


@pytest.mark.parametrize("quality", ["high", "best"])
def test_edges_stay_smooth_against_very_bright_light(draw, quality):
    def between(strength):
        lamp = quad(Material(emissive=(1, 1, 1), emissive_strength=strength), 0.6)
        tilted = Node(meshes=lamp, matrix=transform(axis=(0, 0, 1), degrees=17))
        grey = draw([tilted], env=0.01, outputs=(), msaa=4, quality=quality, passes=16, background="env").color[..., 0]
        return ((grey > 40) & (grey < 245)).sum()

    assert between(5000) > 0.7 * between(1) > 20


def test_specular_anti_aliasing_steadies_a_highlight_that_is_smaller_than_a_pixel(draw):
    def flicker(quality):
        balls = (sphere(paint((1, 1, 1), 1, 0.1), 0.6, (k / 96, k / 150, 0)) for k in range(6))
        totals = [draw([ball, sun(shadows=False)], quality=quality).hdr[..., 0].sum() for ball in balls]
        return np.std(totals) / np.mean(totals), np.mean(totals)

    (rough, _), (steady, total) = flicker("fast"), flicker("high")
    assert steady < min(0.15, rough / 4)
    assert total == pytest.approx(np.pi * (0.6 * 16) ** 2 / 4, rel=0.35)  # a mirror ball sends E·R² / 4 each way


def test_the_light_views_are_the_terms_of_the_sum(survey):
    light, c = sun((1, 1, 1)), (0.8, 0.5, 0.2)
    shown = {view: seen(survey([sphere(paint(c)), light], CLOSE, 0.5, view=view)) for view in VIEWS[:4]}
    at = shown["shaded"]
    diffuse, specular = brdf.environment_light(at.nv, c, 0, 0.5, 0.5, 0.5 * np.pi)
    expected = {"direct": brdf.direct([light], at.points, at.n, at.v, c, 0, 0.5), "diffuse": diffuse}
    expected |= {"specular": specular, "shaded": expected["direct"] + diffuse + specular}
    for view, values in expected.items():
        np.testing.assert_allclose(shown[view].rgb, values, rtol=0.015, atol=1e-4, err_msg=view)


@pytest.mark.parametrize(
    ("view", "expected"),
    [
        ("base_color", (128, 255, 0)),
        ("metallic", (51, 51, 51)),
        ("roughness", (153, 153, 153)),
        ("normals", (127.5, 127.5, 255)),
        ("occlusion", (102, 102, 102)),
        ("emission", (0, 128, 255)),
        ("uv", (255 * 8.5 / 32, 255 * 24.5 / 32, 0)),
    ],
)
def test_the_input_views_ignore_light_and_tone_mapping(draw, view, expected):
    material = paint((0.216, 1, 0), 0.2, 0.6, emissive=(0, 0.216, 1), occlusion_texture=texel(102, 0, 0))
    frame = draw([quad(material), sun()], env=3.0, view=view, tonemap="aces", exposure=2)
    assert frame.color[24, 8, :3] == pytest.approx(expected, abs=1)


def test_the_wireframe_view_shows_edges_but_not_hidden_ones(draw):
    hidden = quad(half=0.2, centre=(0.4, -0.4, -1))
    grey = draw([quad(half=0.9), hidden], view="wireframe").color[..., 0]
    assert grey[16, 14:18].min() < 80 < 150 < grey[18:28, 18:28].min()


def test_the_bake_views(draw):
    lut = draw([], view="lut").color
    for row, column in [(4, 5), (15, 15), (27, 30)]:
        expected = brdf.split_sum(1 - (row + 0.5) / 32, (column + 0.5) / 32)
        assert lut[row, column, :2] / 255 == pytest.approx(expected, abs=0.007)
    directions = on_sphere.equirect(16)[0]
    level = draw([], env=compass_map(), view="specular_map", size=(32, 16)).hdr[..., :3]
    np.testing.assert_allclose(level, compass(directions), atol=0.01)
    level = draw([], env=patchy_map(), view="specular_map", level=2, size=(32, 16)).hdr[..., :3].reshape(-1, 3)
    assert np.abs(level - on_sphere.prefiltered(patchy_map(), directions.reshape(-1, 3), 0.4)).mean() < 0.02


@pytest.mark.parametrize("view", VIEWS)
def test_every_view_has_the_same_outline_in_every_quality(draw, view):
    fast, best = (draw([sphere(rings=8)], CLOSE, 1.0, view=view, quality=q, passes=4).hdr for q in ("fast", "best"))
    assert fast[..., 3].any() and np.abs(fast[..., 3] - best[..., 3]).mean() < 0.03


@pytest.mark.parametrize("size", [(1, 1), (1, 7), (33, 2)], ids=str)
def test_the_size_is_exact_and_the_field_of_view_is_vertical(draw, size):
    sky = draw([], CLOSE, compass_map(), size=size, background="env").hdr
    assert sky.shape == (*size[::-1], 4)
    np.testing.assert_allclose(sky[..., :3], compass(brdf.unit(rays(CLOSE, sky.shape)[1])), atol=0.01)


@pytest.mark.parametrize(("tonemap", "background"), [("neutral", "#336699"), ("none", "transparent")])
def test_drawing_straight_to_the_picture_changes_nothing(draw, renderer, tonemap, background):
    cut_out = paint(base_color_texture=np.uint8([[[255, 0, 0, 255], [0, 0, 0, 0]]]), alpha_mode="mask")
    items = [sphere(radius=0.6), quad(unlit((0.1, 0.5, 1)), 0.4, (0.5, 0.5, 0)), quad(cut_out, 0.4, (-0.5, -0.5, 1))]
    settings = {"env": 2.0, "tonemap": tonemap, "background": background, "exposure": -0.5}
    direct, canvas = draw(items, outputs=(), **settings), renderer._open_canvas()
    assert canvas.picture is canvas.target
    assert_same_picture(direct, draw(items, **settings), levels=1)


@pytest.mark.parametrize("msaa", [0, 4])
def test_the_sky_around_a_small_model_is_the_same_from_its_own_shader(draw, monkeypatch, msaa):
    items, settings = [sphere(radius=0.2, centre=(0.3, 0.2, 0))], {"background": "env", "tonemap": "agx", "msaa": msaa}
    whole = draw(items, CLOSE, patchy_map(), **settings)
    monkeypatch.setattr("pbrview.rendering.passes.resolve._LEAST_EMPTY", 1)
    assert_same_picture(draw(items, CLOSE, patchy_map(), **settings), whole, levels=1)


def test_the_display_curve_is_srgb_within_a_hundredth_of_a_step(renderer):
    values = np.linspace(0, 1, 3000).reshape(-1, 3) ** 3
    body = "o.rgb = encode_display(a.rgb);"
    encoded = probe(renderer._open_canvas().gpu, ["lib/tonemap.glsl"], body, [values], ShaderInputs())
    np.testing.assert_allclose(encoded[:, :3], color.encode(values), atol=0.01 / 255)
