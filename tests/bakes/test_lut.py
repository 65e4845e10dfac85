"""The split-sum table."""

import numpy as np
import pytest
from reference.brdf import KNOWN_LUT, split_sum


def look_up(lut, r, nv):
    rows = np.array([[np.interp(nv, np.linspace(0, 1, len(row)), part) for part in row.T] for row in lut])
    return [np.interp(r, np.linspace(0, 1, len(lut)), part) for part in rows.T]


def test_the_reference_gives_the_known_values():
    for (r, nv), expected in KNOWN_LUT.items():
        assert split_sum(r, nv) == pytest.approx(expected, abs=3e-4)


def test_the_table_gives_the_known_values(bake):
    lut = bake(1.0)[0]
    for (r, nv), expected in KNOWN_LUT.items():
        assert look_up(lut, r, nv) == pytest.approx(expected, abs=0.005), (r, nv)


@pytest.mark.parametrize("shading", ["occt", "gltf"])
def test_the_table_matches_quadrature_out_to_its_edges(bake, shading):
    lut = bake(1.0, shading)[0]
    for r in (0, 0.05, 0.13, 0.3, 0.55, 0.8, 0.99, 1):
        for nv in (0.02, 0.05, 0.1, 0.3, 0.6, 0.9, 1):
            assert look_up(lut, r, nv) == pytest.approx(split_sum(r, nv, shading), abs=0.005), (r, nv)


@pytest.mark.parametrize("shading", ["occt", "gltf"])
def test_no_entry_makes_energy_and_a_mirror_is_schlicks(bake, shading):
    lut = bake(1.0, shading)[0]
    assert lut.min() >= 0 and lut.sum(axis=2).max() <= 1.005
    grazing = (1 - np.linspace(0, 1, lut.shape[1])) ** 5
    np.testing.assert_allclose(lut[0], np.column_stack([1 - grazing, grazing]), atol=0.005)
