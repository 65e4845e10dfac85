"""Bloom: a glow round what is brighter than white."""

import numpy as np
import pytest
from scenes import assert_same_picture, quad, unlit

from pbrview import Material, Scene


def lamp(strength=9, rgb=(1, 1, 1)):
    return quad(Material(base_color=(0, 0, 0), emissive=rgb, emissive_strength=strength), 1 / 8)


@pytest.mark.parametrize("way", [{}, {"refine": 4, "msaa": 4}, {"quality": "best", "passes": 4}], ids=str)
def test_it_adds_its_share_of_the_light_above_white(draw, way):
    plain, bloomed = (draw([lamp()], bloom=each, **way).hdr for each in (0, 0.5))
    glow, excess = (bloomed - plain)[..., 0], np.maximum(plain[..., 0] - 1, 0)
    assert glow.sum() == pytest.approx(0.5 * excess.sum(), rel=0.02)
    assert (np.diff(glow[16, 16:22]) < 0).all() and (bloomed[..., 3] == plain[..., 3]).all()
    centres = [(np.indices(glow.shape) * each).sum(axis=(1, 2)) / each.sum() for each in (glow, excess)]
    assert centres[0] == pytest.approx(centres[1], abs=0.02)


def test_nothing_glows_that_is_not_above_white(draw):
    items, settings = [lamp(1), quad(unlit((1, 0.2, 0)), 0.3, (0.5, 0.5, 0))], {"background": "#ffffff", "msaa": 4}
    plain, bloomed = (draw(items, bloom=each, tonemap="aces", **settings) for each in (0, 1))
    assert (plain.color == bloomed.color).all() and (plain.hdr == bloomed.hdr).all()


def test_it_does_not_depend_on_the_pictures_size(draw):
    small, large = (draw([lamp()], bloom=1, size=(side, side)).hdr[..., 0] for side in (256, 768))
    np.testing.assert_allclose(large.reshape(256, 3, 256, 3).mean(axis=(1, 3)), small, rtol=0.1, atol=0.005)


def test_it_is_the_same_over_every_kind_of_background(draw):
    def shown(background):
        return draw([lamp(30, (1, 0.5, 0.1))], bloom=1, tonemap="neutral", background=background)

    sky, black, clear, white = map(shown, ["env", "#000000", "transparent", "#ffffff"])
    assert_same_picture(black, sky, levels=1)
    assert (white.color[:, :13] == 255).all() and clear.color[0, 0, 3] == 0
    assert 0 < clear.color[16, 21, 3] < 255 and clear.color[16, 21, 0] == 255


def test_tiles_agree(draw, monkeypatch):
    scene, settings = Scene([lamp()]), {"size": (128, 96), "bloom": 0.5, "background": "env"}
    whole = draw(scene, **settings)
    monkeypatch.setattr("pbrview.rendering.shot._LARGEST_TARGET", 64)
    assert_same_picture(draw(scene, **settings), whole, levels=3)
