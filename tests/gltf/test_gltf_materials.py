import math

import numpy as np
import pytest
from gltf_builder import Builder, checker, encode, full_model

import pbrview

# From each extension's specification: its JSON, and the fields that it means.
CASES = [
    ("ior", {"ior": 1.4}, {"ior": 1.4}),
    ("ior", {"ior": 0}, {"ior": 0}),
    ("emissive_strength", {"emissiveStrength": 5}, {"emissive_strength": 5}),
    ("unlit", {}, {"unlit": True}),
    ("specular", {"specularFactor": 0.5, "specularColorFactor": [2, 1, 0]}, {"specular_color": (2, 1, 0)}),
    ("anisotropy", {"anisotropyStrength": 0.6, "anisotropyRotation": 1}, {"anisotropy": 0.6, "anisotropy_rotation": 1}),
    ("iridescence", {"iridescenceFactor": 1}, {"iridescence_ior": 1.3, "iridescence_thickness_max": 400}),
    ("transmission", {"transmissionFactor": 0.9}, {"transmission": 0.9}),
    ("volume", {"thicknessFactor": 2, "attenuationDistance": 3}, {"thickness": 2, "attenuation_distance": 3}),
    ("dispersion", {"dispersion": 0.3}, {"dispersion": 0.3}),
    ("sheen", {"sheenColorFactor": [1, 0, 0], "sheenRoughnessFactor": 0.2}, {"sheen_color": (1, 0, 0)}),
    ("clearcoat", {"clearcoatFactor": 7, "clearcoatRoughnessFactor": -1}, {"clearcoat": 1, "clearcoat_roughness": 0}),
    ("diffuse_transmission", {"diffuseTransmissionFactor": 0.25}, {"diffuse_transmission": 0.25}),
    (
        "pbrSpecularGlossiness",
        {"diffuseFactor": [0.1, 0.2, 0.3, 0.4], "glossinessFactor": 0.7},
        {"base_color": (0.1, 0.2, 0.3), "alpha": 0.4, "glossiness": 0.7, "metallic": 0},
    ),
]


@pytest.mark.parametrize(("name", "stored", "expected"), CASES)
def test_extension_values(load, name, stored, expected):
    builder = Builder()
    builder.use(f"KHR_materials_{name}")
    builder.quad({"extensions": {f"KHR_materials_{name}": stored}})
    material = load(builder, strict=True).materials[0]
    assert {key: getattr(material, key) for key in expected} == expected


def test_samplers_and_transforms(load):
    builder = Builder()
    sampler = builder.add("samplers", wrapS=33648, wrapT=33071, magFilter=9728, minFilter=9985)
    transform = {"KHR_texture_transform": {"offset": [0, 1], "rotation": 0.5, "scale": [2, 3], "texCoord": 1}}
    info = builder.texture(encode(checker()), sampler=sampler)
    builder.quad({"normalTexture": info | {"extensions": transform}, "emissiveTexture": info})
    material = load(builder).materials[0]
    sampling = {"wrap": ("mirror", "clamp"), "mag_filter": "nearest", "mip_filter": "nearest"}
    placement = {"uv_set": 1, "offset": (0, 1), "rotation": 0.5, "scale": (2, 3)}
    assert material.normal_texture == pbrview.Texture(material.emissive_texture.image, **sampling, **placement)


def test_an_unknown_extension_is_a_warning_that_names_it(load):
    builder = Builder()
    builder.quad()
    builder.use("ACME_\x1b[2Jglow")
    assert load(builder).warnings == ["the extension ACME_\\x1b[2Jglow is not supported, and is ignored"]
    with pytest.raises(pbrview.FileError, match="ACME_"):
        load(builder, strict=True)


_LIGHT = "/extensions/KHR_lights_punctual/lights/0"
_TRANSFORM = "/materials/0/pbrMetallicRoughness/baseColorTexture/extensions/KHR_texture_transform"


@pytest.mark.parametrize(
    ("pointer", "values", "read", "halfway"),
    [
        ("/materials/0/pbrMetallicRoughness/baseColorFactor", np.eye(4)[2:], lambda s: s.materials[0].alpha, 0.5),
        ("/materials/0/emissiveFactor", np.eye(3)[:2], lambda s: s.materials[0].emissive, (0.5, 0.5, 0)),
        ("/materials/0/normalTexture/scale", [0, 3], lambda s: s.materials[0].normal_scale, 1.5),
        ("/materials/0/extensions/KHR_materials_ior/ior", [1, 3], lambda s: s.materials[0].ior, 2),
        (f"{_TRANSFORM}/offset", [[0, 0], [1, 2]], lambda s: s.materials[0].base_color_texture.offset, (0.5, 1)),
        (f"{_TRANSFORM}/rotation", [0, 2], lambda s: s.materials[0].base_color_texture.rotation, 1),
        (f"{_LIGHT}/intensity", [2, 4], lambda s: s.lights[0].intensity, 3),
        (f"{_LIGHT}/spot/outerConeAngle", [0, math.pi / 2], lambda s: s.lights[0].outer_angle, 45),
        ("/cameras/0/perspective/yfov", [math.pi / 6, math.pi / 2], lambda s: s.cameras[0].fov, 60),
        ("/nodes/0/scale", [[1, 1, 1], [3, 1, 1]], lambda s: s.node("tip").scale, (2, 1, 1)),
        ("/nodes/2/weights/0", [0, 0.5], lambda s: s.nodes[2].weights, (0.25,)),
        ("/nodes/0/extensions/KHR_node_visibility/visible", [0, 1], lambda s: s.node("tip").visible, False),
    ],
)
def test_animation_pointers(load, pointer, values, read, halfway):
    builder = full_model()
    del builder.root["animations"]
    builder.animate(pointer, [0, 2], np.float32(values))
    scene = load(builder, strict=True)
    rest = read(scene)
    scene.pose(0, 1)
    assert read(scene) == pytest.approx(halfway)
    scene.pose(None)
    assert read(scene) == rest


def test_a_spline_cannot_push_a_factor_out_of_range(load):
    builder = Builder()
    builder.quad({})
    pointer = "/materials/0/extensions/KHR_materials_transmission/transmissionFactor"
    builder.animate(pointer, [0, 1], [0, 1, 9, 0, 1, 0], "CUBICSPLINE")
    scene = load(builder)
    scene.pose(0, 0.3)
    assert scene.materials[0].transmission == 1
    assert scene.materials[0].layers == {"transmission"}
