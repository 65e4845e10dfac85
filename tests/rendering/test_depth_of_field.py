"""The thin lens, against its closed form."""

from dataclasses import replace

import numpy as np
import pytest
from reference import color
from scenes import FRONT, assert_same_picture, one_texel_sun, patchy_map, quad, sphere, unlit

from pbrview import Camera, Material, Scene

SIDE, FOV, FOCUS = 64, 20, 4
FOCAL = SIDE / 2 / np.tan(np.radians(FOV / 2))  # in pixels
WAYS = {
    "one frame": {"msaa": 4},
    "refined": {"msaa": 4, "refine": 16},
    "best": {"quality": "best", "passes": 16},
}
EACH_WAY = pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)


def lens(aperture, focus=FOCUS):
    return Camera.look_at((0, 0, 0), (0, 0, -1), FOV, aperture=aperture, focus=focus)


def patch(material, z, half, x=0.0):
    """At a distance, with its size and place in pixels."""
    return quad(material, half * z / FOCAL, (x * z / FOCAL, 0, -z))


def glow(*rgb, strength=1.0):
    return Material(base_color=(0, 0, 0), emissive=rgb, emissive_strength=strength)


def diameter(aperture, z):
    """In pixels."""
    return aperture * abs(1 - FOCUS / z) * FOCAL / FOCUS


def measured_diameter(blurred, sharp):
    """Of the disc that adds as much variance: its own is d² / 16 along each axis."""

    def variance(picture):
        places, weights = np.indices(picture.shape).reshape(2, -1), picture.ravel()
        return np.cov(places, aweights=weights, bias=True).trace() / 2

    return 4 * np.sqrt(variance(blurred) - variance(sharp))


@EACH_WAY
@pytest.mark.parametrize(("aperture", "z"), [(0.25, 8), (0.5, 12), (0.15, 2), (0.3, 2)])
def test_the_circle_of_confusion_and_its_energy(draw, way, aperture, z):
    items = [patch(glow(1, 1, 1, strength=40), z, 2)]
    sharp, frame = (draw(items, lens(each), size=(SIDE, SIDE), **way) for each in (0, aperture))
    for channel in (0, 3):
        blurred, source = frame.hdr[..., channel], sharp.hdr[..., channel]
        assert measured_diameter(blurred, source) == pytest.approx(diameter(aperture, z), rel=0.1)
        assert blurred.sum() == pytest.approx(source.sum(), rel=0.05)


@EACH_WAY
def test_the_sky_is_blurred_as_at_infinity(draw, way):
    sky = one_texel_sun((0, 0, -1))[0]
    sharp, blurred = (
        draw([patch(None, FOCUS, 1, 30)], lens(each), sky, size=(SIDE, SIDE), background="env", **way).hdr[:, :56, 0]
        for each in (0, 0.3)
    )
    assert measured_diameter(blurred, sharp) == pytest.approx(diameter(0.3, np.inf), rel=0.1)


@EACH_WAY
def test_bright_bokeh_is_shown_with_all_its_light_and_no_gaps(draw, way):
    items, area = [patch(glow(1, 1, 1, strength=6), 12, 2)], np.pi * diameter(0.5, 12) ** 2 / 4
    frame = draw(items, lens(0.5), size=(SIDE, SIDE), background="env", **way)
    np.testing.assert_allclose(frame.hdr[29:35, 29:35, 0], 6 * 16 / area, rtol=0.25)
    np.testing.assert_allclose(frame.color[..., 0], 255 * color.encode(frame.hdr[..., 0]), atol=1)


@EACH_WAY
def test_what_is_in_focus_stays_sharp_and_has_no_halo(draw, way):
    items = [patch(glow(1, 0, 0), FOCUS, 10), patch(glow(0, 1, 0), 12, 60)]
    sharp, frame = (draw(items, lens(each), size=(SIDE, SIDE), **way) for each in (0, 0.5))
    np.testing.assert_allclose(frame.hdr, sharp.hdr, atol=0.03)


@EACH_WAY
def test_near_blur_spreads_over_what_is_sharp(draw, way):
    items = [patch(glow(1, 0, 0), 2, 40, -40), patch(glow(0, 1, 0), FOCUS, 60)]
    row = draw(items, lens(0.3), size=(SIDE, SIDE), **way).hdr[SIDE // 2]
    t = ((np.arange(SIDE) + 0.5 - SIDE / 2) / (diameter(0.3, 2) / 2)).clip(-1, 1)
    segment = (np.arccos(t) - t * np.sqrt(1 - t * t)) / np.pi  # the share of the lens that the edge hides
    np.testing.assert_allclose(row[:, :2], np.c_[segment, 1 - segment], atol=0.06)


def test_with_no_focus_the_models_centre_is_sharp_and_unlit_colours_stay_exact(draw):
    items = [patch(unlit((1, 0.216, 0)), z, 5, x) for z, x in [(3, -20), (5, 0), (7, 20)]]
    settings = {"size": (SIDE, SIDE), "tonemap": "aces"}
    frame = draw(items, replace(lens(0.2), focus=None), **settings)
    assert (frame.color == draw(items, lens(0.2, 5), **settings).color).all()
    assert (frame.color[27:37, 27:37] == (255, 128, 0, 255)).all() and frame.color[32, 6, 3] > 0
    assert (frame.color[frame.color[..., 3] > 20][:, :3] == (255, 128, 0)).all()


def test_drawings_debug_views_and_data_are_not_blurred(draw):
    items = [sphere(centre=(0, 0, -8))]
    for camera, settings in [(FRONT, {}), (lens(0), {"view": "normals"})]:
        wide = replace(camera, aperture=1, focus=2)
        assert (draw(items, wide, 1.0, **settings).hdr == draw(items, camera, 1.0, **settings).hdr).all()
    sharp, blurred = (draw(items, lens(each), outputs=["depth"], refine=3).depth for each in (0, 1))
    assert (sharp == blurred).all()


@pytest.mark.parametrize("refine", [1, 3])
def test_tiles_agree(draw, monkeypatch, refine):
    scene = Scene([sphere(None, z / 16, (x * z, 0, -z), 8) for z, x in [(2, -0.1), (4, 0), (9, 0.1)]])
    settings = {"size": (101, 70), "msaa": 4, "refine": refine, "background": "env"}
    whole = draw(scene, lens(0.25), patchy_map(), **settings)
    monkeypatch.setattr("pbrview.rendering.shot._LARGEST_TARGET", 64)
    assert_same_picture(draw(scene, lens(0.25), patchy_map(), **settings), whole, levels=3, stray=0.003)
