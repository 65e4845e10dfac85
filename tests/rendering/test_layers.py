"""Each material extension against its specification, under a light and an environment, in both shadings."""

import numpy as np
import pytest
from reference import brdf, layers
from reference.brdf import cosine, schlick, unit
from reference.color import decode
from scenes import (
    CLOSE,
    assert_same_picture,
    chalk,
    compass,
    compass_map,
    one_texel_sun,
    paint,
    quad,
    seen,
    sphere,
    sun,
    texel,
    unlit,
)

from pbrview import Camera, Material, Node, Texture
from pbrview.scene.material import LAYERS

pytestmark = pytest.mark.parametrize("shading", ["occt", "gltf"])

C, L = np.array([0.8, 0.5, 0.2]), unit([1, 1.5, 2])
BLACK, WHITE = (0, 0, 0), (1, 1, 1)
OBLIQUE = Camera.look_at((-3, 0, 3), (0, 0, 0), ortho_height=0.5)


@pytest.fixture
def lit(survey, shading):
    """A sphere under a directional light of 1 from `L`."""
    return lambda material, towards=L: seen(survey([sphere(material), sun(towards, 1)], CLOSE, shading=shading), 0.2)


@pytest.fixture
def bathed(survey, shading):
    """A sphere in an environment, by default a uniform one of 1."""
    return lambda material, env=1.0: seen(survey([sphere(material)], CLOSE, env, shading=shading), 0.2)


def assert_close(actual, expected, share=0.01):
    np.testing.assert_allclose(actual, np.broadcast_to(expected, np.shape(actual)), rtol=share, atol=5e-4)


def test_specular(lit, bathed, shading):
    material = paint(C, 0, 0.2, ior=2, specular=0.6, specular_color=(12, 1, 0.3))
    f0 = np.minimum(np.array([12, 1, 0.3]) / 9, 1)
    at = lit(material)
    f = 0.6 * schlick(f0, cosine(at.v, unit(at.v + L)))
    lobes = (1 - f.max(axis=1, keepdims=True)) * C / np.pi + f * brdf.microfacets(at.n, at.v, L, 0.2, shading)
    assert_close(at.rgb, lobes * cosine(at.n, L), 0.015)
    material.roughness = 0
    at = bathed(material)
    f = 0.6 * schlick(f0, at.nv)
    assert_close(at.rgb, (1 - f.max(axis=1, keepdims=True)) * C + f)


def test_specular_leaves_metal_alone(lit):
    assert_close(lit(paint(C, 1, specular=0, specular_color=(1, 0, 0))).rgb, lit(paint(C, 1)).rgb)


def test_an_ior_of_zero_reflects_everything(bathed):
    assert_close(bathed(paint(C, 0, 0, ior=0)).rgb, 1)


def test_specular_glossiness(lit, bathed, shading):
    f0 = np.array([0.1, 0.5, 0.3])
    material = paint(C, layers={"specular_glossiness"}, gloss_specular=f0, glossiness=0.8)
    at = lit(material)
    f = schlick(f0, cosine(at.v, unit(at.v + L)))
    lobes = (1 - f.max(axis=1, keepdims=True)) * C / np.pi + f * brdf.microfacets(at.n, at.v, L, 0.2, shading)
    assert_close(at.rgb, lobes * cosine(at.n, L), 0.015)
    at = bathed(material)
    assert_close(at.rgb[at.nv[:, 0] > 0.9], 0.5 * C + f0)


def test_emissive_strength_and_unlit(lit, bathed):
    assert_close(lit(chalk(BLACK, emissive=C, emissive_strength=50)).rgb, 50 * C)
    for material in (unlit(C), unlit(C, emissive=WHITE, clearcoat=1, transmission=1, occlusion_texture=texel(0))):
        assert_close(lit(material).rgb, C)
        assert_close(bathed(material).rgb, C)


def test_clearcoat(lit, bathed):
    under, coated = (paint(C, 0.5, 0.6, emissive=(0, 0, 1), clearcoat=k, clearcoat_roughness=0.2) for k in (0, 0.7))
    at = lit(coated)
    share = 0.7 * schlick(0.04, at.nv)
    coat = brdf.microfacets(at.n, at.v, L, 0.2, "gltf") * cosine(at.n, L)
    assert_close(at.rgb, (1 - share) * lit(under).rgb + share * coat)
    coated.clearcoat_roughness = 0
    mirrored = compass(brdf.reflect(at.v, at.n))
    assert_close(bathed(coated, compass_map()).rgb, (1 - share) * bathed(under, compass_map()).rgb + share * mirrored)


@pytest.mark.parametrize("slot", ["normal_texture", "clearcoat_normal_texture"])
def test_the_coat_has_a_normal_of_its_own(draw, shading, slot):
    n = unit(np.array([191, 159, 230]) / 127.5 - 1) if "coat" in slot else np.eye(3)[2]
    frame = draw([quad(chalk(BLACK, clearcoat=1, **{slot: texel(191, 159, 230)}))], env=compass_map(), shading=shading)
    assert_close(frame.hdr[..., :3], schlick(0.04, n[2]) * compass(brdf.reflect(np.eye(3)[2], n)))


@pytest.mark.parametrize("r", [0.3, 0.8])
def test_sheen(lit, bathed, r):
    tint = np.array([0.2, 0.9, 0.5])
    cloth = paint(C, sheen_color=tint, sheen_roughness=r)
    at = lit(cloth)
    nl, albedo = cosine(at.n, L), layers.sheen_albedo(at.nv, r)
    fibres = layers.sheen_lobe(nl, at.nv, cosine(at.n, unit(at.v + L)), r) * nl
    assert_close(at.rgb, tint * fibres + (1 - 0.9 * albedo) * lit(paint(C)).rgb, 0.015)
    assert_close(bathed(cloth).rgb, tint * albedo + (1 - 0.9 * albedo) * bathed(paint(C)).rgb, 0.015)


@pytest.mark.parametrize("source", ["factor", "texture"])
def test_anisotropy_stretches_a_highlight_along_its_direction(survey, shading, source):
    fields = {"anisotropy": 0.3, "anisotropy_rotation": 0.6}
    if source == "texture":
        fields = {
            "anisotropy": 0.75,
            "anisotropy_rotation": 0.6 - np.pi / 4,
            "anisotropy_texture": texel(255, 255, 102),
        }
    camera, l = Camera.look_at((0, 0, 2), (0, 0, 0), fov=50), np.eye(3)[2]
    at = seen(survey([quad(paint(WHITE, 1, 0.25, **fields)), sun(l, 1)], camera, shading=shading))
    expected = layers.anisotropic_lobe(at.n, at.v, l, np.array([np.cos(0.6), np.sin(0.6), 0]), 0.25, 0.3)
    assert_close(at.rgb, expected, 0.01 if shading == "gltf" else 0.04)  # the article's G is darker towards the rim


def test_anisotropy_bends_the_reflection_of_the_environment(draw, shading):
    v, n = -OBLIQUE.forward, np.eye(3)[2]
    for rotation, bent in [(0, unit(v * 15 / 16 + n / 16)), (np.pi / 2, n)]:
        metal = paint(WHITE, 1, 0, anisotropy=0.5, anisotropy_rotation=rotation)
        frame = draw([quad(metal)], OBLIQUE, compass_map(), shading=shading)
        assert_close(frame.hdr[..., :3], compass(brdf.reflect(v, bent)))


@pytest.mark.parametrize(("m", "nanometres", "ior"), [(0, 300, 1.8), (0, 520, 1.3), (1, 400, 1.5)])
def test_iridescence(lit, bathed, shading, m, nanometres, ior):
    film = {"iridescence_thickness_min": nanometres - 40, "iridescence_thickness_max": nanometres + 60}
    film |= {"iridescence": 0.8, "iridescence_ior": ior, "iridescence_thickness_texture": texel(0, 102, 0)}
    material, f0 = paint(C, m, 0, **film), C if m else np.full(3, 0.04)
    at = bathed(material)
    f = 0.8 * np.minimum(layers.thin_film(at.nv, ior, nanometres, f0), 1)
    mirror = f + 0.2 * schlick(f0, at.nv)
    assert_close(at.rgb, mirror + (1 - m) * (1 - mirror.max(axis=1, keepdims=True)) * C, 0.015)
    material.roughness = 0.2
    f = f + 0.2 * schlick(f0, cosine(at.v, unit(at.v + L)))
    lobes = f * brdf.microfacets(at.n, at.v, L, 0.2, shading) + (1 - m) * (1 - f.max(axis=1, keepdims=True)) * C / np.pi
    assert_close(lit(material).rgb, lobes * cosine(at.n, L), 0.015)


def test_a_film_of_no_thickness_changes_nothing(bathed):
    assert_close(bathed(paint(C, iridescence=1, iridescence_thickness_max=0)).rgb, bathed(paint(C)).rgb)


@pytest.mark.parametrize("quality", ["fast", "high", "best"])
def test_diffuse_transmission(draw, shading, quality):
    tint = np.array([0.1, 0.9, 0.4])
    leaf = quad(chalk(C, diffuse_transmission=0.25, diffuse_transmission_color=tint, double_sided=True), 1.5)

    def mean(items, env=None):
        return draw(items, env=env, shading=shading, quality=quality, passes=16).hdr[..., :3].mean(axis=(0, 1))

    assert_close(mean([leaf, sun((0, 0.6, 0.8))]), 0.75 * C * 0.8)
    assert_close(mean([leaf, sun((0, 0.6, -0.8))]), 0.25 * tint * 0.8)
    front, back = compass(np.array([[0, 0, 2 / 3], [0, 0, -2 / 3]]))
    assert_close(mean([leaf], compass_map()), 0.75 * C * front + 0.25 * tint * back, 0.02)


@pytest.mark.parametrize("quality", ["fast", "high"])
def test_transmission_shows_what_is_behind_tinted_and_less_its_reflection(draw, shading, quality):
    pane, wall = quad(paint(C, 0, 0, transmission=1), 1.5), quad(unlit((0.5, 1, 2 / 3)), 1.5, (0, 0, -1))
    options = {"shading": shading, "quality": quality, "passes": 2}
    assert_close(draw([pane, wall], **options).hdr[..., :3], 0.96 * C * (0.5, 1, 2 / 3))
    frame = draw([pane], env=compass_map(), background="env", **options)
    assert_close(frame.hdr[..., :3], 0.96 * C * (0.5, 0.5, 0) + 0.04 * np.array([0.5, 0.5, 1]), 0.02)
    pane.material.metallic = 1
    assert_close(draw([pane, wall], **options).hdr[..., :3], 0)


def test_glass_is_seen_through_glass(draw, shading):
    panes = [quad(paint(C, 0, 0, transmission=1), centre=(0, 0, z)) for z in (0, -0.5, 0.5)]
    assert_close(draw([*panes, quad(unlit(), centre=(0, 0, -1))], shading=shading).hdr[..., :3], (0.96 * C) ** 3)


def test_a_light_behind_rough_glass_is_its_mirrored_lobe(survey, shading):
    camera, l = Camera.look_at((0, 0, 3), (0, 0, 0), fov=30), unit([0.1, 0.2, 1])
    at = seen(survey([quad(paint(C, 0, 0.4, transmission=0.5)), sun(l * (1, 1, -1), 1)], camera, shading=shading))
    assert_close(at.rgb, 0.5 * 0.96 * C * brdf.microfacets(at.n, at.v, l, 0.4, "gltf") * l[2])


def test_rough_glass_blurs_unless_its_index_is_one(draw, shading):
    stripes = Texture(np.tile(np.array([[0, 255]], np.uint8), 8), mag_filter="nearest")
    wall = quad(unlit(base_color_texture=stripes), centre=(0, 0, -1))
    rough, matched = (
        draw([quad(chalk(transmission=1, ior=ior)), wall], shading=shading).hdr[..., 0] for ior in (1.5, 1)
    )
    assert rough.std() < 0.05 and matched.std() > 0.49 and rough.mean() == pytest.approx(0.5, abs=0.02)


def test_the_sun_is_no_brighter_through_glass_that_is_occluded(draw, shading):
    pixels, direction = one_texel_sun((0, 0, -1), 30)
    camera = Camera.look_at(-3 * direction, (0, 0, 0), fov=10)
    bare, occluded = (
        draw(
            [quad(paint(WHITE, 0, 0, transmission=1, occlusion_texture=texel(k)))],
            camera,
            pixels,
            quality="high",
            shading=shading,
            background="env",
        )
        .hdr[..., 0]
        .sum()
        for k in (255, 25)
    )
    assert bare > 1e5 and occluded == pytest.approx(bare, rel=0.02)


@pytest.mark.parametrize("scale", [1, 3])
def test_a_volume_absorbs_by_beers_law_over_its_scaled_thickness(draw, shading, scale):
    fields = {"thickness": 0.5, "thickness_texture": texel(0, 153, 0), "attenuation_distance": 0.6}
    block = Node(meshes=quad(paint(WHITE, 0, 0, transmission=1, attenuation_color=C, **fields)), scale=scale)
    frame = draw([block], env=1.0, background="env", shading=shading)
    assert_close(frame.hdr[..., :3], 0.04 + 0.96 * C ** (scale * 0.3 / 0.6))


@pytest.mark.parametrize("dispersion", [0, 8])
def test_a_volume_refracts_each_channel_by_snells_law(draw, shading, dispersion):
    block = quad(paint(WHITE, 0, 0, specular=0, transmission=1, thickness=0.3, dispersion=dispersion), 3)
    wall = quad(unlit(), 4, (0, 0, -0.3), colors=np.array([[0.0] * 3, [1] * 3, [1] * 3, [0] * 3]))
    ior = 1.5 + np.array([-1, 0, 1]) * 0.5 * dispersion / 40
    inside = np.arcsin(np.sin(np.pi / 4) / ior)
    camera = Camera.look_at((-3, 0, 3), (0, 0, 0), ortho_height=1)
    hdr = draw([block, wall], camera, shading=shading).hdr
    # The ray leaves after the thickness, and goes on in its first direction.
    x = 0.3 * np.sin(inside) + 0.3 * (1 - np.cos(inside))
    np.testing.assert_allclose(hdr[15:17, 15:17, :3].mean(axis=(0, 1)), 0.5 + x / 8, atol=2e-4)


def test_a_volume_absorbs_diffusely_transmitted_light_too(draw, shading):
    wax = chalk(diffuse_transmission=1, thickness=0.2, attenuation_distance=0.1, attenuation_color=C)
    assert_close(draw([quad(wax), sun((0, 0, -1))], shading=shading).hdr[..., :3], C**2)


@pytest.mark.parametrize(
    ("slot", "field", "value", "others"),
    [
        ("specular", "specular", 0.8, {}),
        ("specular_color", "specular_color", decode([0.2, 0.4, 0.6]), {}),
        ("clearcoat", "clearcoat", 0.2, {"clearcoat_roughness": 0.3}),
        ("clearcoat_roughness", "clearcoat_roughness", 0.4, {"clearcoat": 1}),
        ("sheen_color", "sheen_color", decode([0.2, 0.4, 0.6]), {"sheen_roughness": 0.5}),
        ("sheen_roughness", "sheen_roughness", 0.8, {"sheen_color": WHITE}),
        ("iridescence", "iridescence", 0.2, {}),
        ("transmission", "transmission", 0.2, {}),
        ("diffuse_transmission", "diffuse_transmission", 0.8, {}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_layers_texture_has_its_channel_and_colour_space(lit, slot, field, value, others):
    textured = {field: WHITE if np.ndim(value) else 1, f"{slot}_texture": texel(51, 102, 153, 204)}
    assert_close(lit(paint(C, **others, **textured)).rgb, lit(paint(C, **others, **{field: value})).rgb, 0.02)


def test_layers_that_are_turned_off_change_nothing_and_absent_ones_cost_nothing(draw, compiled, shading):
    def picture(**fields):
        return draw([sphere(paint(C, **fields)), sun(L)], CLOSE, compass_map(), shading=shading)

    bare, before = picture(), len(compiled)
    idle = picture(clearcoat_roughness=1, sheen_roughness=1, iridescence_ior=2, clearcoat_texture=texel(9))
    assert len(compiled) == before and (idle.hdr == bare.hdr).all()
    assert_same_picture(picture(layers=set(LAYERS) - {"specular_glossiness"}), bare, levels=1)


def test_no_stack_of_layers_makes_light_in_a_furnace(bathed, shading):
    stack = Material(metallic=0.3, roughness=0.6, clearcoat=1, clearcoat_roughness=0.7, sheen_color=WHITE)
    stack.sheen_roughness, stack.anisotropy, stack.diffuse_transmission, stack.specular = 0.5, 0.6, 0.4, 0.7
    rgb = bathed(stack).rgb
    assert rgb.max() < 1.02 and rgb.min() > (0.98 if shading == "gltf" else 0.7)
