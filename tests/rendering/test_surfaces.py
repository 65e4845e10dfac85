"""Textures, vertex data and the inputs that they make."""

import numpy as np
import pytest
from reference import brdf
from reference.color import decode
from scenes import CLOSE, FRONT, assert_same_picture, chalk, paint, quad, seen, sphere, sun, texel, unlit

from pbrview import Camera, Material, Mesh, Node, Texture

NOISE = np.random.default_rng(2).integers(0, 256, (5, 7, 3), np.uint8)
HARD = {"min_filter": "nearest", "mag_filter": "nearest", "mip_filter": None}
UV = (np.mgrid[:32, :32][::-1].transpose(1, 2, 0) + 0.5) / 32
BEHIND = Camera.look_at((0, 0, -5), (0, 0, 0), ortho_height=2)


def fetch(pixels, uv, wrap=("repeat", "repeat")):
    folds = {
        "repeat": lambda t: t % 1,
        "clamp": lambda t: np.clip(t, 0, 0.9999),
        "mirror": lambda t: 1 - abs(t % 2 - 1),
    }
    x, y = (folds[mode](uv[..., axis]) * pixels.shape[1 - axis] for axis, mode in enumerate(wrap))
    return pixels[y.astype(int), x.astype(int)]


def shown(draw, texture, **fields):
    return draw([quad(unlit(base_color_texture=texture), **fields)]).color[..., :3].astype(int)


@pytest.mark.parametrize("wrap", [("repeat", "clamp"), ("clamp", "mirror"), ("mirror", "repeat")], ids=str)
def test_orientation_odd_sizes_and_wrapping(draw, wrap):
    picture = shown(draw, Texture(NOISE, wrap=wrap, **HARD), uvs=quad().uvs[0] * 3 - 1)
    np.testing.assert_allclose(picture, fetch(NOISE, UV * 3 - 1, wrap), atol=1)


def test_the_transform_scales_then_turns_counter_clockwise_then_moves(draw):
    u, v = UV[..., 0] * 2, UV[..., 1] * 3
    expected = fetch(NOISE, np.dstack([v + 0.25, -u + 0.5]))
    picture = shown(draw, Texture(NOISE, offset=(0.25, 0.5), rotation=np.pi / 2, scale=(2, 3), **HARD))
    np.testing.assert_allclose(picture, expected, atol=1)


@pytest.mark.parametrize("index", [1, 5])
def test_each_texture_reads_its_own_uv_set(draw, index):
    straight = quad().uvs[0]
    first, second = Texture(NOISE, **HARD), Texture(NOISE, uv_set=index, **HARD)
    material = chalk(base_color_texture=first, emissive=(1, 1, 1), emissive_texture=second)
    frame = draw([quad(material, uvs=[straight] * index + [straight[:, ::-1]])], outputs=["hdr", "base_color"])
    np.testing.assert_allclose(frame.base_color, decode(fetch(NOISE, UV) / 255), atol=0.005)
    np.testing.assert_allclose(frame.hdr[..., :3], decode(fetch(NOISE, UV[..., ::-1]) / 255), atol=0.005)


def test_colour_is_filtered_in_linear_light(draw):
    ramp = shown(draw, Texture(np.array([[0, 255]], np.uint8), wrap="clamp"))
    np.testing.assert_allclose(decode(ramp[0, :, 0] / 255), np.clip(2 * UV[0, :, 0] - 0.5, 0, 1), atol=0.015)
    for side in (256, 250):
        checks = (np.indices((side, side)).sum(axis=0) % 2 * 255).astype(np.uint8)
        np.testing.assert_allclose(shown(draw, checks), 188, atol=3)
    assert set(np.unique(shown(draw, Texture(checks, **HARD)))) == {0, 255}


def test_data_textures_are_linear_and_multiply_their_factors(survey):
    packed, c = texel(102, 153, 204), (0.8, 0.5, 0.2)
    material = paint(c, 0.5, 0.9, metallic_roughness_texture=packed, occlusion_texture=packed, occlusion_strength=0.5)
    light = sun((1, 1, 1))
    at = seen(survey([sphere(material), light], CLOSE, 1.0))
    expected = brdf.direct([light], at.points, at.n, at.v, c, 0.4, 0.54)
    expected += 0.7 * sum(brdf.environment_light(at.nv, c, 0.4, 0.54, 1, np.pi))  # occlusion spares the lights
    np.testing.assert_allclose(at.rgb, expected, rtol=0.015)


def test_sixteen_bit_textures(draw):
    deep = np.full((3, 3, 3), 32960, np.uint16)
    np.testing.assert_allclose(shown(draw, deep), 128, atol=1)
    frame = draw([quad(paint(roughness=1, metallic_roughness_texture=deep))], view="roughness")
    np.testing.assert_allclose(frame.hdr[..., 0], 32960 / 65535, atol=1e-4)


def test_a_texture_over_the_drivers_limit_is_shrunk(draw):
    wide = np.repeat(NOISE[:1, :4], 17_000, axis=1)
    np.testing.assert_allclose(shown(draw, wide)[0, 4::8], NOISE[0, :4], atol=1)


def test_a_material_with_every_texture_stays_within_sixteen_units(draw):
    names = [name for name in Material.__dataclass_fields__ if name.endswith("_texture") and "normal" not in name]
    layers = {"clearcoat": 1, "sheen_color": (0.1, 0.1, 0.1), "iridescence": 0.1, "transmission": 0.1, "thickness": 1}
    layers |= {"anisotropy": 0.5, "diffuse_transmission": 0.1, "dispersion": 1}
    textures = {name: texel(255, 255, 255, 255) for name in names} | {"anisotropy_texture": texel(255, 128, 255)}
    bare, clothed = (
        draw([sphere(paint((0.8, 0.2, 0.1), **layers, **given), rings=12), sun((1, 1, 1))], CLOSE, 0.3, quality="high")
        for given in ({}, textures)
    )
    assert_same_picture(clothed, bare, levels=4)


@pytest.mark.parametrize("tangents", [None, [[1, 0, 0, 1]] * 4], ids=["made", "given"])
@pytest.mark.parametrize("scale", [(1, 1, 1), (-1, 1, 1), (1, -1, 1), (-1, -1, 1)], ids=str)
@pytest.mark.parametrize("side", [1, -1], ids=["front", "back"])
def test_normal_maps_point_right_and_up_on_mirrored_and_two_sided_meshes(draw, tangents, scale, side):
    material = paint(normal_texture=texel(191, 159, 230), normal_scale=0.8, double_sided=True)
    node = Node(meshes=quad(material, tangents=tangents), scale=scale)
    normals = draw([node], FRONT if side > 0 else BEHIND, outputs=["normals"]).normals
    expected = brdf.unit((np.array([191, 159, 230]) / 127.5 - 1) * (0.8, 0.8, 1)) * scale * side
    np.testing.assert_allclose(normals, np.broadcast_to(expected, normals.shape), atol=0.005)


@pytest.mark.parametrize("normals", [None, [[0, 0, 1]] * 4], ids=["flat", "smooth"])
def test_normal_maps_follow_mirrored_uvs(draw, normals):
    mesh = quad(paint(normal_texture=texel(191, 159, 230)), uvs=quad().uvs[0] * (-1, 1), normals=normals)
    expected = brdf.unit(np.array([191, 159, 230]) / 127.5 - 1) * (-1, 1, 1)
    assert draw([mesh], outputs=["normals"]).normals[9, 20] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("quality", ["fast", "high", "best"])
def test_a_back_is_culled_unless_it_is_double_sided(draw, quality):
    light = sun((0, 0, -1))
    assert not draw([quad(chalk()), light], BEHIND, quality=quality, passes=2).hdr.any()
    frame = draw([quad(chalk(double_sided=True), 2), light], BEHIND, quality=quality, passes=2)
    np.testing.assert_allclose(frame.hdr, 1, rtol=0.01)


def test_vertex_colours_multiply_the_factor_and_the_texture(draw):
    material = unlit((0.5, 1, 1), base_color_texture=texel(255, 128, 255), alpha_mode="blend")
    frame = draw([quad(material, colors=[[1, 1, 0, 0.5], [1, 1, 1, 0.5], [1, 1, 1, 0.5], [1, 1, 0, 0.5]])])
    np.testing.assert_allclose(frame.hdr[5], [[0.25, 0.108, u / 2, 0.5] for u in UV[0, :, 0]], atol=0.003)


def test_without_normals_faces_are_flat(draw):
    mesh = Mesh(
        [[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0], [0, 0, 1]], [[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]]
    )
    normals = draw([mesh], outputs=["normals"]).normals
    expected = brdf.unit([[0, 1, 1], [1, 0, 1], [0, -1, 1], [-1, 0, 1]])
    np.testing.assert_allclose(normals[[3, 16, 28, 16], [16, 28, 16, 3]], expected, atol=1e-3)


@pytest.mark.parametrize("quality", ["fast", "high", "best"])
def test_points_and_lines_are_unlit_without_normals_and_lit_with_them(draw, quality):
    at = np.array([[-15.5, 7.5, 0], [15.5, 7.5, 0], [0.5, -8.5, 0]]) / 16
    items = [Mesh(at, [[0, 1]], material=paint((0, 1, 0))), Mesh(at, [[2]], material=paint((1, 0, 0)))]
    items.append(Mesh(at * (1, -0.2, 1), [[0, 1]], normals=[[0, 0.8, 0.6]] * 3, material=chalk()))
    hdr = draw([*items, sun(shadows=False)], quality=quality, passes=4).hdr
    assert hdr[8, 9] == pytest.approx([0, 1, 0, 1], abs=0.01) and hdr[24, 16] == pytest.approx([1, 0, 0, 1], abs=0.01)
    assert hdr[17, 9] == pytest.approx([0.6, 0.6, 0.6, 1], abs=0.01) and not hdr[10:16].any()


@pytest.mark.parametrize("quality", ["fast", "high", "best"])
@pytest.mark.parametrize(
    ("cutoff", "expected"), [(0, [1, 1, 1, 1]), (0.3, [0, 0, 1, 1]), (0.5, [0, 0, 0, 1]), (1.1, [0] * 4)]
)
def test_the_alpha_mask_is_all_or_nothing(draw, quality, cutoff, expected):
    steps = Texture(np.array([[[255, 0], [255, 100], [255, 200], [255, 255]]], np.uint8), **HARD)
    mesh = quad(paint(base_color_texture=steps, alpha=0.5, alpha_mode="mask", alpha_cutoff=cutoff))
    frame = draw([mesh], outputs=["hdr", "ids"], quality=quality, passes=2)
    assert frame.hdr[16, 4::8, 3].tolist() == frame.ids[16, 4::8].tolist() == expected


def test_an_opaque_material_ignores_alpha(draw):
    assert (draw([quad(unlit(alpha=0, base_color_texture=texel(255, 255, 255, 0)))]).hdr == 1).all()


def test_overrides_and_untextured_replace_factor_and_texture(draw):
    wanted = {"base_color": (0.2, 0.4, 0.9), "metallic": 0.3, "roughness": 0.35, "ior": 2}
    textures = {"base_color_texture": NOISE, "metallic_roughness_texture": NOISE}

    def picture(material, **overrides):
        return draw([sphere(material), sun((1, 1, 1))], CLOSE, 0.3, **overrides)

    expected = picture(Material(**wanted))
    assert_same_picture(picture(Material(**textures), **wanted), expected, levels=1)
    assert_same_picture(picture(Material(**textures, **wanted, untextured=set(wanted))), expected, levels=1)


def test_an_override_leaves_the_other_channel_and_the_material_alone(draw):
    material = Material(metallic_roughness_texture=texel(0, 51, 102))
    assert draw([quad(material)], view="roughness", metallic=1).color[0, 0, 0] == 51
    assert draw([quad(material)], view="metallic").color[0, 0, 0] == 102


def test_anisotropic_filtering_keeps_stripes_at_a_grazing_angle(draw):
    stripes = np.repeat(np.tile(np.array([[0, 0, 255, 255]], np.uint8), 8), 32, axis=0)
    node = Node(meshes=quad(unlit(base_color_texture=stripes)), scale=(1, 0.125, 1))
    blurred, sharp = (draw([node], anisotropy=k).hdr[16, :, 0].std() for k in (1, 16))
    assert blurred < 0.05 and sharp > 0.2
