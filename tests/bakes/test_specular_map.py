"""The cube, its six levels and the article's three optimisations."""

import numpy as np
import pytest
from reference import sphere
from scenes import compass, compass_map, mean_error, one_texel_sun, patchy_map

from pbrview import BakeSettings
from pbrview.ibl.bake import sample_count

SWITCHES = [{}, {"smaller_levels": False}, {"u": 1}, {"lod_fetch": False}]
SUNS = {"side": (1, 0.02, 0.02), "corner": (1, 1, 1), "edge": (1, 0, -1), "seam": (-1, 0.3, 0), "pole": (0, 1, 0)}
SUNS |= {"near the pole": (0.03, -1, 0.02)}


def power(pixels):
    return sphere.texels(pixels)[1].sum(axis=0)


def test_rougher_levels_take_more_samples():
    assert [sample_count(i / 5, BakeSettings()) for i in range(6)] == [1, 62, 165, 212, 231, 256]
    assert [sample_count(i / 5, BakeSettings(u=1, samples=99)) for i in range(1, 6)] == [99] * 5


def test_each_level_is_half_the_one_before_unless_that_is_turned_off(bake):
    assert [level.shape for level in bake(1.0)[1]] == [(6, side, side, 3) for side in (32, 16, 8, 4, 2, 1)]
    assert [level.shape[1] for level in bake(1.0, size=8, levels=3, smaller_levels=False)[1]] == [8, 8, 8]


@pytest.mark.parametrize("switches", [*SWITCHES, {"samples": 1}, {"samples": 2}, {"lod_bias": 4}], ids=str)
def test_a_uniform_environment_is_itself_in_every_texel(bake, switches):
    for level in bake((0.5, 2, 1e6), **switches)[1]:
        np.testing.assert_allclose(level / (0.5, 2, 1e6), 1, rtol=1e-3)


@pytest.mark.parametrize("source", [compass_map(), compass(sphere.cube(24)[0])], ids=["equirect", "cube"])
def test_every_level_points_the_right_way_with_no_seams(bake, source):
    levels = bake(source, size=128)[1]
    np.testing.assert_allclose(levels[0], compass(sphere.cube(128)[0]), atol=0.01)
    for index, level in enumerate(levels[1:], 1):
        # A lobe that is symmetric about n only shortens the linear part, by its mean cosine.
        kept = 2 * sphere.prefiltered(compass_map(128), np.eye(3)[:1], index / 5)[0, 0] - 1
        np.testing.assert_allclose(level, compass(kept * sphere.cube(level.shape[1])[0]), atol=0.02)


@pytest.mark.parametrize("switches", SWITCHES, ids=str)
def test_levels_match_brute_force(bake, switches):
    for index, level in enumerate(bake(patchy_map(), size=64, **switches)[1][1:], 1):
        chosen = np.random.default_rng(0).permutation(level.size // 3)[:100]
        expected = sphere.prefiltered(patchy_map(), sphere.cube(level.shape[1])[0].reshape(-1, 3)[chosen], index / 5)
        assert mean_error(level.reshape(-1, 3)[chosen], expected) < 0.06, index


def test_the_lod_fetch_removes_the_noise_of_a_small_source(bake):
    pixels = one_texel_sun((1, 0.5, 0.2), layout=sphere.equirect(64))[0]
    expected = sphere.prefiltered(pixels, sphere.cube(8)[0].reshape(-1, 3), 0.6)
    on, off = (bake(pixels, size=64, lod_fetch=fetch)[1][3].reshape(-1, 3) for fetch in (True, False))
    assert mean_error(on, expected) < mean_error(off, expected) / 3


@pytest.mark.parametrize("towards", SUNS.values(), ids=SUNS)
@pytest.mark.parametrize(("layout", "size"), [("equirect", 64), ("equirect", 512), ("cube", 24), ("cube", 300)])
def test_a_sun_beyond_float16_keeps_its_energy_and_place(bake, towards, layout, size):
    pixels, direction = one_texel_sun(towards, 1000, getattr(sphere, layout)(size))
    assert pixels.max() > 65504
    _, levels, sh = bake(pixels, size=64, levels=4)
    assert all(np.isfinite(level).all() and level.min() >= 0 for level in levels)
    assert power(levels[0]) == pytest.approx(1000, rel=0.03)
    assert [power(level)[0] for level in levels[1:]] == pytest.approx([1000] * 3, rel=0.1)
    np.testing.assert_allclose(sh[:, 0] / 1000, sphere.harmonics(direction), atol=0.025)


@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (3, 5), (37, 1001), (6, 1, 1), (4, 20000)], ids=str)
def test_sources_of_odd_sizes(bake, shape):
    for level in bake(np.full((*shape, 3), 2.0))[1]:
        np.testing.assert_allclose(level, 2, rtol=1e-3)
