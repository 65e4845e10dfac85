"""Direct light, pixel by pixel."""

import numpy as np
import pytest
from reference import brdf
from scenes import CLOSE, chalk, paint, quad, seen, sphere, sun, transform

from pbrview import Camera, Light, Node

COLOR = (0.8, 0.5, 0.2)
SPOT = {"position": (1, 1.5, 3), "direction": (-1, -1.2, -3), "intensity": 20}
LIGHTS = {
    "directional": sun((1, 2, 1.5), 2, color=(1, 0.8, 0.6)),
    "point": Light("point", position=(-1, 1.5, 2), intensity=9, color=(0.5, 1, 1)),
    "point with a range": Light("point", position=(-1, 1, 2), intensity=9, range=2.1),
    "spot": Light("spot", inner_angle=5, outer_angle=14, **SPOT),
    "spot with a range": Light("spot", outer_angle=90, range=3, **SPOT),
}


def assert_within_one_percent(actual, expected):
    assert expected.max() > 0.01
    np.testing.assert_allclose(actual, expected, rtol=0.01, atol=2e-4 * expected.mean())


@pytest.mark.parametrize("light", LIGHTS.values(), ids=LIGHTS)
@pytest.mark.parametrize(("m", "r", "ior"), [(0, 0.5, 1.5), (1, 0.3, 1.5), (0.4, 1, 1.1), (0, 0.15, 2.4)])
def test_each_kind_of_light_matches_the_reference(survey, light, m, r, ior):
    at = seen(survey([sphere(paint(COLOR, m, r, ior=ior)), light], CLOSE))
    assert_within_one_percent(at.rgb, brdf.direct([light], at.points, at.n, at.v, COLOR, m, r, ior))


@pytest.mark.parametrize("count", [2, 9, 64, 300])
def test_any_mix_of_lights_adds_up(survey, count):
    random, lights = np.random.default_rng(count), []
    for index in range(count):
        place = 3 * brdf.unit(random.normal(size=3) + np.array([0, 0, 1]))
        fields = {"color": random.random(3), "range": [None, 3.5][index % 2], "inner_angle": 5, "outer_angle": 25}
        lights.append(Light(["point", "spot", "directional"][index % 3], position=place, direction=-place, **fields))
    at = seen(survey([sphere(paint(COLOR)), *lights], CLOSE))
    assert_within_one_percent(at.rgb, brdf.direct(lights, at.points, at.n, at.v, COLOR, 0, 0.5))


@pytest.mark.parametrize(
    ("view", "light", "r", "m", "expected"),
    [(30, 45, 0.5, 0, 0.20510), (30, 45, 0.5, 1, 0.64045), (75, 70, 0.3, 0, 2.28785)],
)
def test_known_values_of_the_brdf(draw, view, light, r, m, expected):
    v, l = (np.array([np.sin(angle), 0, np.cos(angle)]) for angle in np.radians([view, -light]))
    assert brdf.brdf(np.eye(3)[2], v, l, 0.8, m, r) * l[2] == pytest.approx(expected, rel=1e-4)
    frame = draw([quad(paint(metallic=m, roughness=r)), sun(l, 1)], Camera.look_at(3 * v, (0, 0, 0), ortho_height=0.1))
    np.testing.assert_allclose(frame.hdr[..., :3], expected, rtol=0.002)


@pytest.mark.parametrize("quality", ["fast", "high"])
@pytest.mark.parametrize("shading", ["occt", "gltf"])
def test_a_light_of_pi_makes_white_chalk_one(draw, quality, shading):
    np.testing.assert_allclose(draw([quad(chalk()), sun()], quality=quality, shading=shading).hdr, 1, rtol=0.005)


def test_a_light_follows_its_node_but_not_its_scale(survey):
    matrix = transform((1, 0, 3), degrees=20, scale=3)
    held = Node(matrix=matrix, children=[Node(light=Light("spot", position=(0, 0.1, 0), intensity=9, range=4))])
    placed = Light("spot", position=(1, 0.3, 3), direction=-matrix[:3, 2], intensity=9, range=4)
    at = seen(survey([sphere(paint(COLOR)), held], CLOSE))
    assert_within_one_percent(at.rgb, brdf.direct([placed], at.points, at.n, at.v, COLOR, 0, 0.5))


@pytest.mark.parametrize("r", [0.3, 0.7, 1])
def test_gltf_metal_is_the_specifications_lobe_with_its_lost_energy_put_back(survey, r):
    light = LIGHTS["directional"]
    at = seen(survey([sphere(paint((1, 1, 1), 1, r)), light], CLOSE, shading="gltf"))
    single = brdf.direct([light], at.points, at.n, at.v, (1, 1, 1), 1, r, shading="gltf")
    assert_within_one_percent(at.rgb, single / sum(brdf.split_sums(r, at.nv, "gltf")))


def test_gltf_mixes_the_results_of_metal_and_dielectric(draw):
    plastic, mixed, metal = (
        draw([sphere(paint(COLOR, m)), LIGHTS["point"]], CLOSE, (0.2, 0.3, 0.4), shading="gltf").hdr
        for m in (0, 0.3, 1)
    )
    assert_within_one_percent(mixed, 0.7 * plastic + 0.3 * metal)


@pytest.mark.parametrize("shading", ["occt", "gltf"])
def test_degenerate_lights_stay_finite(draw, shading):
    lights = [Light("point", position=(1 / 32, 1 / 32, 0)), sun(), sun((0, 0, -1)), sun((1, 0, 0), 1e12)]
    lights.append(Light("spot", position=(0, 0, 1), inner_angle=30, outer_angle=30))
    assert draw([quad(paint(roughness=0)), *lights], shading=shading).hdr[..., :3].min() > 0.5
