"""Image-based light: against the formulas, against brute force, and in a furnace."""

from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from reference import brdf
from reference import sphere as on_sphere
from scenes import (
    CLOSE,
    chalk,
    compass,
    compass_map,
    mean_error,
    one_texel_sun,
    paint,
    quad,
    rays,
    seen,
    sphere,
    transform,
)

from pbrview import BakeSettings, Camera, Environment, Scene, load_environment
from pbrview.ibl import library

COLOR = (0.9, 0.6, 0.3)
MIRROR = paint((1, 1, 1), 1, 0)


@pytest.mark.parametrize("m", [0, 0.5, 1])
@pytest.mark.parametrize("r", [0, 0.2, 0.5, 0.9, 1])
def test_a_sphere_in_a_uniform_environment(survey, m, r):
    radiance = np.array([1, 2, 0.5])
    at = seen(survey([sphere(paint(COLOR, m, r, ior=1.7))], CLOSE, radiance), least_nv=0.05)
    expected = sum(brdf.environment_light(at.nv, COLOR, m, r, radiance, np.pi * radiance, 1.7))
    np.testing.assert_allclose(at.rgb, expected, rtol=0.015)


def test_the_articles_roughest_metal_keeps_one_minus_ln_2(draw):
    np.testing.assert_allclose(draw([quad(paint((1, 1, 1), 1, 1))], env=1.0).hdr[..., :3], 1 - np.log(2), rtol=0.005)


@pytest.fixture(params=["built-in", "photographed"])
def real_environment(request):
    if request.param == "built-in":
        return load_environment("studio")
    return load_environment(request.getfixturevalue("samples") / "environments" / "venice_sunset_1k.hdr")


@pytest.mark.parametrize(("m", "r"), [(0, 0.3), (0, 0.8), (1, 0.2), (1, 0.4), (1, 0.8)])
def test_a_sphere_in_a_real_environment_matches_brute_force_convolution(survey, real_environment, m, r):
    pixels = on_sphere.halved(real_environment.radiance.pixels, 2)
    at = seen(survey([sphere(paint(COLOR, m, r))], CLOSE, real_environment, size=(16, 16), bake=BakeSettings()))
    blurred, irradiance = on_sphere.prefiltered(pixels, brdf.reflect(at.v, at.n), r), on_sphere.irradiance(pixels, at.n)
    assert mean_error(at.rgb, sum(brdf.environment_light(at.nv, COLOR, m, r, blurred, irradiance))) < 0.06
    if m == 0 or r < 0.3:  # for rougher metal the split sum itself is further than this from the whole integral
        assert mean_error(at.rgb, on_sphere.convolved(on_sphere.halved(pixels), at.n, at.v, COLOR, m, r)) < 0.06


@pytest.mark.parametrize("quality", ["fast", "high"])
def test_a_white_gltf_sphere_vanishes_in_a_furnace(draw, quality):
    scene = Scene([sphere(material := paint((1, 1, 1)))])
    for m in (0, 0.5, 1):
        for r in (0, 0.3, 0.6, 1):
            material.metallic, material.roughness = m, r
            frame = draw(scene, CLOSE, 0.5, shading="gltf", quality=quality, background="env")
            np.testing.assert_allclose(frame.hdr[..., :3], 0.5, rtol=0.02, err_msg=f"m = {m}, r = {r}")


@pytest.mark.parametrize("source", [compass_map(), compass(on_sphere.cube(32)[0])], ids=["equirect", "cube"])
@pytest.mark.parametrize("rotation", [0, 90, -200])
def test_sky_mirror_and_harmonics_turn_together(survey, source, rotation):
    env, turn = Environment(source, rotation=rotation, intensity=2), transform(degrees=rotation)[:3, :3]
    for target in [*np.eye(3), *-np.eye(3)]:
        camera = Camera.look_at((0, 0, 0), target, fov=100)
        sky = survey([], camera, env, background="env").hdr[..., :3]
        np.testing.assert_allclose(sky, 2 * compass(brdf.unit(rays(camera, sky.shape)[1]) @ turn), atol=0.03)
    at = seen(survey([sphere(MIRROR)], CLOSE, env))
    np.testing.assert_allclose(at.rgb, 2 * compass(brdf.reflect(at.v, at.n) @ turn), atol=0.03)
    at = seen(survey([sphere(chalk())], CLOSE, env))
    np.testing.assert_allclose(at.rgb, 2 * compass(at.n @ turn * 2 / 3), atol=0.01)


def test_harmonics_are_clamped_where_a_sun_makes_them_ring(survey):
    pixels, direction = one_texel_sun((1, 0.2, -0.3), 1000)
    at = seen(survey([sphere(chalk())], CLOSE, pixels))
    expected = on_sphere.sh_irradiance(on_sphere.harmonics(direction)[:, None] * np.full(3, 1000), at.n) / np.pi
    assert (expected == 0).any()
    np.testing.assert_allclose(at.rgb, expected, atol=0.02 * expected.max())


@pytest.mark.parametrize("quality", ["high", "best"])
@pytest.mark.parametrize(("towards", "rotation"), [((1, 1, 1), 0), ((0, 1, 0), 0), ((-1, 0.3, 0), 70)])
def test_a_one_texel_sun_gives_the_analytic_irradiance(survey, quality, towards, rotation):
    pixels, direction = one_texel_sun(towards, 300, sky=0.1)
    at = seen(
        survey([sphere(chalk())], CLOSE, Environment(pixels, rotation=rotation, intensity=0.5), quality=quality), 0.5
    )
    nl = np.maximum(at.n @ transform(degrees=rotation)[:3, :3] @ direction, 0)
    np.testing.assert_allclose(at.rgb[nl > 0.3, 0], 0.5 * (300 * nl[nl > 0.3] / np.pi + 0.1), rtol=0.05)
    night = at.n @ transform(degrees=rotation)[:3, :3] @ direction < -0.15
    np.testing.assert_allclose(at.rgb[night], 0.05, rtol=0.05)


@pytest.mark.parametrize("quality", ["fast", "high", "best"])
@pytest.mark.parametrize("r", [0, 0.06, 0.12])
def test_a_mirror_shows_the_sun_once_with_all_its_energy(draw, quality, r):
    pixels, direction = one_texel_sun((0.3, 0.2, 1), 300)
    camera = Camera.look_at(direction * (-2, -2, 2), (0, 0, 0), fov=40)
    frame = draw([quad(paint((1, 1, 1), 1, r), 3)], camera, pixels, quality=quality, size=(96, 96), shading="gltf")
    steps = rays(camera, frame.hdr.shape)[1]
    power = frame.hdr[..., 0] * (2 * np.tan(np.radians(20)) / 96) ** 2 / np.linalg.norm(steps, axis=2) ** 3
    assert power.sum() == pytest.approx(300, rel=0.1)
    assert np.abs(np.array(np.unravel_index(power.argmax(), power.shape)) - 47.5).max() < 4


@pytest.mark.parametrize("quality", ["fast", "high"])
@pytest.mark.parametrize("radiance", [1e-6, 1e7])
def test_light_outside_float16_is_kept(draw, quality, radiance):
    frame = draw([quad(chalk())], env=radiance, quality=quality, exposure=float(np.log2(0.216 / radiance)))
    np.testing.assert_allclose(frame.hdr[..., :3], radiance, rtol=0.01)
    frame = draw([quad(chalk())], env=radiance, outputs=(), quality=quality, exposure=float(np.log2(0.216 / radiance)))
    np.testing.assert_allclose(frame.color[..., :3], 128, atol=1)


def test_an_environment_is_baked_only_once_it_gives_light(draw, monkeypatch):
    baked = Mock(wraps=library.bake_environment)
    monkeypatch.setattr(library, "bake_environment", baked)
    env, wall = Environment(np.full((4, 8, 3), 0.4321, np.float32), intensity=0), quad(chalk())
    assert not draw([wall], env=env).hdr[..., :3].any() and not baked.called
    assert draw([wall], env=replace(env, intensity=2), shading="gltf").hdr[9, 9, :3] == pytest.approx(0.8642, rel=0.01)
