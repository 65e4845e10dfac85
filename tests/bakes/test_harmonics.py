"""The nine coefficients."""

import numpy as np
import pytest
from reference import sphere
from scenes import mean_error, patchy_map

ESTIMATORS = pytest.mark.parametrize("samples", [0, 50_000], ids=["every texel", "monte carlo"])
NORMALS = sphere.cube(4)[0].reshape(-1, 3)


def test_the_reference_basis_is_orthonormal():
    directions, areas = sphere.equirect(128)
    basis = sphere.harmonics(directions)
    np.testing.assert_allclose(np.einsum("yxi,yxj->ij", basis * areas, basis), np.eye(9), atol=1e-3)


@ESTIMATORS
def test_a_uniform_environment_gives_pi_times_its_radiance(bake, samples):
    sh = bake((1, 2, 3), sh_samples=samples)[2]
    np.testing.assert_allclose(sphere.sh_irradiance(sh, NORMALS) / (1, 2, 3), np.pi, rtol=2e-3)


@ESTIMATORS
def test_each_basis_function_has_its_own_coefficient_and_sign(bake, samples):
    basis = sphere.harmonics(sphere.equirect(64)[0])
    for first in (0, 3, 6):
        expected = np.eye(9)[:, first : first + 3] + np.eye(9)[:, :1] * np.sqrt(4 * np.pi)
        np.testing.assert_allclose(bake(1 + basis[..., first : first + 3], sh_samples=samples)[2], expected, atol=0.005)


@ESTIMATORS
def test_irradiance_is_close_to_brute_force(bake, samples):
    sh = bake(patchy_map(), sh_samples=samples)[2]
    np.testing.assert_allclose(sh, sphere.project(patchy_map()), atol=0.01)
    assert mean_error(sphere.sh_irradiance(sh, NORMALS), sphere.irradiance(patchy_map(), NORMALS)) < 0.04


@pytest.mark.parametrize("samples", [1, 7, 1500])
def test_any_sample_count_has_the_right_mean(bake, samples):
    assert bake(1.0, sh_samples=samples)[2][0] == pytest.approx(np.sqrt(4 * np.pi), rel=1e-3)
