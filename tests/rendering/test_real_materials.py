"""What real products need of quality high: coats in mirrors, studio lamps, fine normal maps and close-ups."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import sphere as on_sphere
from reference.brdf import unit
from scenes import FRONT, box, chalk, floor, on_plane, paint, quad, room, sphere, sun
from shader_probe import probe

from pbrview import Camera, Environment
from pbrview.rendering.render_pass import ShaderInputs
from pbrview.scene.resample import mip_chain, with_normal_spread

HIGH = {"quality": "high", "shading": "gltf"}


def lamps(*sources, height=128):
    """Discs of a direction, an angular radius in degrees and an irradiance."""
    directions, areas = on_sphere.equirect(height)
    pixels = np.full(directions.shape, 1e-3, np.float32)
    for towards, radius, irradiance in sources:
        inside = directions @ unit(towards) > np.cos(np.radians(radius))
        pixels[inside] += irradiance / areas[inside].sum()
    return Environment(pixels)


@pytest.mark.parametrize("quality", ["high", "best"])
@pytest.mark.parametrize(
    "layer", [{"clearcoat": 1}, {"sheen_color": (1, 1, 1), "sheen_roughness": 0.7}], ids=["coat", "sheen"]
)
def test_a_layer_shows_in_a_mirror_as_it_does_directly(draw, quality, layer):
    plate = quad(chalk((0, 0, 0), **layer), 0.2, (0, 3, -3))
    mirror, settings = floor(paint((1, 1, 1), 1, 0), 0.2), {"quality": quality, "shading": "gltf", "size": (8, 8)}
    direct = draw([plate], Camera.look_at((0, 0, 0), (0, 3, -3), 0.1), np.ones(3), **settings)
    mirrored = draw([plate, mirror], Camera.look_at((0, 1, 1), (0, 0, 0), 0.1), np.ones(3), **settings)
    assert direct.hdr[..., 0].mean() > 0.03
    assert mirrored.hdr[..., 0].mean() == pytest.approx(direct.hdr[..., 0].mean(), rel=0.1)


def test_each_of_three_lamps_casts_its_own_shadow(draw):
    sources = [((1, 1, 0), 3, 3.0), ((-1, 1, 0), 4, 2.0), ((0, 1, 1), 3, 1.0)]
    camera = Camera.look_at((0, 0.5, 0), (0, 0, 0), ortho_height=4, up=(0, 0, -1))
    items = [floor(chalk(), 20), sphere(chalk((0, 0, 0)), 0.2, (0, 1, 0))]
    light = draw(items, camera, lamps(*sources), size=(64, 64), indirect=False, **HIGH).hdr[..., 0]
    points = on_plane(camera, (64, 64))
    for (x, _, z), _, irradiance in sources:
        shaded = light[np.linalg.norm(points - (-x, 0, -z), axis=-1) < 0.07].mean()
        assert shaded == pytest.approx((6 - irradiance) * np.sqrt(0.5) / np.pi, rel=0.04)


@pytest.mark.parametrize("roughness", [0.2, 0.3, 0.5])
def test_a_wide_lamp_gives_the_highlight_that_paths_find(draw, roughness):
    items, env = [sphere(paint((1, 1, 1), 1, roughness))], lamps(((1, 1, 2), 12, 1.0))
    truth = draw(items, FRONT, env, size=(64, 64), quality="best", shading="gltf", denoise="off").hdr[..., 0]
    light = draw(items, FRONT, env, size=(64, 64), **HIGH).hdr[..., 0]
    assert np.abs(light - truth).mean() < 0.12 * truth.mean()


def test_the_mean_of_ggx_over_a_disc(renderer):
    rows = np.random.default_rng(0).uniform((0, 0.02, 0.01), (0.3, 0.2, 0.2), (40, 3))
    body = "o.x = D_ggx_disc(a.x * a.x, a.y, a.z * a.z);"
    found = probe(renderer._canvas.gpu, ["lib/brdf.glsl"], body, [rows], ShaderInputs())[:, 0]
    offset, alpha, radius = rows.T[..., None]
    spiral = np.sqrt((np.arange(4000) + 0.5) / 4000) * np.exp(2.39996j * np.arange(4000))
    sin2 = np.abs(offset * np.sqrt(1 - alpha**2) + radius * spiral) ** 2
    assert found == pytest.approx((alpha**2 / np.pi / (alpha**2 + sin2) ** 2).mean(axis=1), rel=0.01)


def test_a_highlight_on_a_thin_rod_is_a_line(draw):
    turn, along = np.meshgrid(np.linspace(0, 2 * np.pi, 49), [-1.5, 1.5])
    axis, across = unit((1, 0.07, 0)), unit((-0.07, 1, 0))
    normals = (np.cos(turn)[..., None] * across + np.sin(turn)[..., None] * (0, 0, 1)).reshape(-1, 3)
    rod = quad(paint((1, 1, 1), 1, 0.15))
    faces = [face for i in range(48) for face in ((i, i + 1, i + 49), (i + 1, i + 50, i + 49))]
    rod = type(rod)(normals * 0.12 + along.reshape(-1, 1) * axis, faces, normals=normals, material=rod.material)
    columns = draw([rod, sun((0, 1, 1), shadows=False)], size=(64, 64), msaa=4, **HIGH).hdr[..., 0].sum(axis=0)
    assert columns.min() > 0.4 * columns.max()


@given(st.integers(1, 9), st.integers(1, 9), st.integers(0, 255))
def test_an_even_normal_map_has_no_spread(height, width, value):
    levels = with_normal_spread(mip_chain(np.full((height, width, 3), value, np.uint8), False))
    assert all((level[..., 3] == 255).all() and (level[..., :3] == value).all() for level in levels[1:])


def test_bumps_finer_than_a_pixel_roughen_a_mirror(draw):
    slopes = np.random.default_rng(0).normal(0, 0.08, (512, 512, 2))
    bumps = np.rint(127.5 + 127.5 * unit(np.dstack([slopes, np.ones((512, 512))]))).astype(np.uint8)
    items, env = [quad(paint((1, 1, 1), 1, 0, normal_texture=bumps))], lamps(((0.25, 0, 1), 8, 1.0))
    directions = unit(np.dstack([2 * slopes, 1 - (slopes**2).sum(axis=-1)]))
    found = (directions @ unit((0.25, 0, 1)) > np.cos(np.radians(8))).mean() / (np.pi * np.radians(8) ** 2)
    light = draw(items, FRONT, env, **HIGH).hdr[..., 0]
    assert light.mean() == pytest.approx(found, rel=0.35) and light.std() < 0.25 * light.mean()


def test_a_blended_shell_dims_the_light_both_ways(draw):
    veil = quad(chalk((0, 0, 0), alpha=0.4, alpha_mode="blend", double_sided=True), 3, (0, 0, 0.002))
    light = draw([quad(paint((1, 1, 1), 1, 0.3), 2), veil], FRONT, np.ones(3), **HIGH).hdr[..., 0]
    assert light == pytest.approx(0.6**2, rel=0.05)


def test_a_small_ball_under_a_ceiling_panel_casts_a_shadow(draw):
    white = chalk((0.7,) * 3)
    panel = box(chalk((0, 0, 0), emissive=(18,) * 3), (0.5, 0.01, 0.5), (1.5, 1.45, 0))
    items = [sphere(white, 0.04, (0, -0.64, 0)), box(white, (0.5, 0.02, 0.5), (0, -0.7, 0)), panel]
    camera = Camera.look_at((0.05, -0.55, 0.22), (0, -0.65, 0), 40)
    high, best = (
        draw([*items, *room(white, (3, 1.5, 3))], camera, size=(160, 120), quality=quality, outputs=("hdr", "ids"))
        for quality in ("high", "best")
    )
    for surface in (high.ids == 1, high.ids == 2):
        found, truth = high.hdr[surface][:, 0], best.hdr[surface][:, 0]
        assert np.percentile(found, [5, 50, 95]) == pytest.approx(np.percentile(truth, [5, 50, 95]), rel=0.15)
