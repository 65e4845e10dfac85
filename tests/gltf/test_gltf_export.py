import base64
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gltf_builder import QUAD, Builder, checker, encode, full_model, read_glb
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pbrview
from pbrview.formats.gltf.export import export_glb
from pbrview.formats.gltf.image_files import read_image
from pbrview.scene.material import LAYERS, PARAMETERS, SLOTS


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out" / "model.glb"


def again(scene, out):
    export_glb(scene, out)
    return pbrview.load(out, strict=True, confine=True)


def test_only_the_edit_changes(load, out):
    builder = full_model()
    builder.root["nodes"][0] |= {"extras": {"id": 7}, "extensions": {"ACME_thing": {"big": 2**63}}}
    scene = load(builder)
    scene.pose(0, 0.5)  # drives the base colour, which is not an edit
    scene.materials[0].roughness = 0.25
    export_glb(scene, out)
    root, binary = read_glb(out)
    expected = builder.document()
    expected["materials"][0]["pbrMetallicRoughness"]["roughnessFactor"] = 0.25
    assert root == expected
    assert binary.startswith(builder.binary)


@pytest.mark.parametrize("layers", [set(), {"specular_glossiness"}])
def test_every_parameter_and_slot_survives(load, out, layers):
    scene = load(full_model())
    material = scene.materials[1]
    material.layers, material.alpha_mode, material.double_sided = layers, "mask", True
    unused = {"gloss_specular", "glossiness", "specular_glossiness_texture"}
    if layers:  # which may share a material with no other layer
        layered = {name for name, item in (PARAMETERS | SLOTS).items() if item.layer}
        unused = {"metallic", "roughness", "metallic_roughness_texture", "ior", *(layered - unused)}
    for i, (name, parameter) in enumerate(PARAMETERS.items()):
        value = 1.25 if name.endswith("ior") else (i + 1) / 64
        setattr(material, name, (value, 0.5, 0.25) if parameter.is_color else value)
    for i, name in enumerate(SLOTS):
        setattr(material, name, pbrview.Texture(checker() + i, wrap="mirror", offset=(i, 0)))
    for name in unused:
        setattr(material, name, 0 if name == "metallic" else getattr(pbrview.Material, name))
    copy = again(scene, out).materials[1]
    for name in {*PARAMETERS, "layers", "alpha_mode", "double_sided"}.difference(unused):
        assert getattr(copy, name) == getattr(material, name), name
    for name in set(SLOTS).difference(unused):
        old, new = getattr(material, name), getattr(copy, name)
        assert (new.wrap, new.offset) == (old.wrap, old.offset)
        assert_array_equal(new.image.pixels()[..., :3], old.image.pixels())
    assert LAYERS["specular_glossiness" if layers else "sheen"].extension in read_glb(out)[0]["extensionsUsed"]


def test_the_default_material_is_written_once_it_is_edited(load, out):
    builder = Builder()
    builder.quad()
    scene = load(builder)
    export_glb(scene, out)
    assert "materials" not in read_glb(out)[0]
    scene.materials[0].emissive = (4, 2, 0)
    material = again(scene, out).nodes[0].meshes[0].material
    assert (material.emissive, material.emissive_strength) == ((1, 0.5, 0), 4)


def test_untextured_parameters(load, out, draw):
    builder = Builder()
    builder.quad({"pbrMetallicRoughness": {"metallicRoughnessTexture": builder.texture(encode(checker()))}})
    scene = load(builder)
    scene.materials[0].untextured = {"metallic"}
    copy = again(scene, out)
    pixels = copy.materials[0].metallic_roughness_texture.image.pixels()
    assert_array_equal(pixels[..., 1:3], np.dstack([checker()[..., 1], np.full((8, 8), 255)]))
    assert np.abs(draw(copy) - draw(scene)).max() <= 1
    scene.materials[0].untextured = {"metallic", "roughness"}
    assert again(scene, out).materials[0].metallic_roughness_texture is None


def test_outside_files_are_embedded(tmp_path, out, draw):
    builder = Builder()
    builder.quad({"pbrMetallicRoughness": {"baseColorTexture": builder.texture(uri="a.png")}})
    builder.texture(uri="notes.txt")
    builder.root["buffers"] = [{"uri": "b.bin", "byteLength": len(builder.binary)}]
    builder.root["bufferViews"][1]["buffer"] = 1
    for name, content in {"a.png": encode(checker()), "b.bin": builder.binary, "notes.txt": b"private"}.items():
        (tmp_path / name).write_bytes(content)
    scene = pbrview.load(builder.save(tmp_path / "model.gltf"))
    assert_array_equal(draw(again(scene, out)), draw(scene))
    assert b"private" not in out.read_bytes()


@pytest.mark.parametrize("name", ["gltfpack-khr", "transform-meshopt", "transform-draco-edgebreaker"])
def test_compression_is_kept(out, name):
    path = Path(__file__).parent / "fixtures" / f"{name}.glb"
    export_glb(pbrview.load(path), out)
    assert read_glb(out) == read_glb(path)


def test_an_image_that_core_gltf_forbids_becomes_a_png(load, out):
    builder = Builder()
    builder.quad({"normalTexture": builder.texture(encode(checker(), "BMP"))})
    assert_array_equal(again(load(builder), out).materials[0].normal_texture.image.pixels()[..., :3], checker())
    assert read_glb(out)[0]["images"][0]["mimeType"] == "image/png"
    assert encode(checker(), "BMP") not in out.read_bytes()


def test_what_cannot_be_exported(load, out):
    with pytest.raises(pbrview.UsageError, match="loaded from a file"):
        export_glb(pbrview.Scene(), out)
    with pytest.raises(pbrview.FileError, match=r"must end in \.glb"):
        export_glb(load(full_model()), out.with_suffix(".gltf"))


UNIT = st.one_of(st.sampled_from([0.0, 1.0]), st.floats(0, 1))


@settings(max_examples=30, derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.tuples(UNIT, UNIT), st.tuples(UNIT, UNIT), st.booleans())
def test_lifts_are_baked(load, out, factors, lifts, is_textured):
    builder = Builder()
    builder.quad({"pbrMetallicRoughness": {"metallicRoughnessTexture": builder.texture(encode(checker()))}})
    scene = load(builder)
    material = scene.materials[0]
    material.roughness, material.metallic, material.roughness_lift, material.metallic_lift = *factors, *lifts
    material.untextured = set() if is_textured else {"roughness"}
    values = checker()[..., 1:] / 255
    values[..., 0] = values[..., 0] if is_textured else 1
    values *= factors
    copy = again(scene, out).materials[0]
    texture = copy.metallic_roughness_texture
    texels = texture.image.pixels()[..., 1:3] / 255 if texture else np.ones((8, 8, 2))
    assert_allclose(texels * (copy.roughness, copy.metallic), values + lifts * (1 - values), atol=0.51 / 255)
    assert len(read_glb(out)[0].get("images", ())) == bool(texture)


def test_baked_lifts_look_as_they_were_shown(load, out, draw):
    builder = Builder()
    builder.quad({"pbrMetallicRoughness": {"metallicRoughnessTexture": builder.texture(encode(checker()))}})
    scene = load(builder)
    before = draw(scene)
    scene.materials[0].roughness_lift, scene.materials[0].metallic_lift = 0.4, 0.6
    assert np.abs(draw(again(scene, out)) - draw(scene)).max() <= 1 < np.abs(draw(scene) - before).mean()


@pytest.mark.parametrize("mode", ["OPAQUE", "BLEND"])
def test_a_plain_base_colour_replaces_the_vertex_colours(load, out, draw, mode):
    builder = Builder()
    pbr = {"baseColorTexture": builder.texture(encode(checker())), "metallicFactor": 0}
    builder.quad(
        {"pbrMetallicRoughness": pbr, "alphaMode": mode}, COLOR_0=np.c_[QUAD / 3 + 0.5, [0.3, 0.5, 0.7, 1]].tolist()
    )
    scene = load(builder)
    material = scene.materials[0]
    material.base_color, material.untextured, material.emissive = (0.2, 0.4, 0.9), {"base_color"}, (0.1, 0, 0)
    copy = again(scene, out)
    assert np.abs(draw(copy) - draw(scene)).max() <= 1
    assert (copy.nodes[0].meshes[0].colors is None) == ("images" not in read_glb(out)[0]) == (mode == "OPAQUE")


def three_images():
    """Each image lies before some of the geometry."""
    builder, contents = Builder(), [encode(checker(size)) for size in (9, 30, 17)]
    base, glow, coat = map(builder.texture, contents)
    layers = {"KHR_materials_clearcoat": {"clearcoatFactor": 1, "clearcoatNormalTexture": coat}}
    builder.use(*layers)
    glowing = {"emissiveTexture": glow, "emissiveFactor": [0.3] * 3, "extensions": layers}
    builder.quad({"pbrMetallicRoughness": {"baseColorTexture": base, "metallicFactor": 0}, **glowing})
    return builder, contents


def test_images_that_nothing_uses_any_more_are_left_out(load, tmp_path, out, draw):
    builder, contents = three_images()
    (tmp_path / "new.jpg").write_bytes(photo := encode(checker(12)[::-1], "JPEG"))
    scene = load(builder)
    material = scene.materials[0]
    material.base_color_texture = replace(material.base_color_texture, image=read_image(tmp_path / "new.jpg"))
    material.clearcoat, material.emissive = 0, (0.6, 0.1, 0.3)
    assert_array_equal(draw(again(scene, out)), draw(scene))
    root, binary = read_glb(out)
    assert [content in binary for content in (*contents, photo)] == [False, True, False, True]
    assert len(binary) < len(builder.binary) + len(photo) - len(contents[0]) - len(contents[2]) + 8
    assert (len(root["images"]), len(root["textures"]), root.get("extensionsUsed")) == (2, 2, None)


def test_nothing_is_renumbered_under_an_extension_that_may_hold_indices(load, out):
    builder, contents = three_images()
    builder.root["extensions"] = {"VRM": {"meta": {"texture": 1}}}
    scene = load(builder)
    scene.materials[0].base_color_texture = scene.materials[0].emissive_texture = None
    assert again(scene, out).materials[0].emissive_texture is None
    assert read_glb(out)[0]["textures"] == builder.root["textures"]
    assert contents[1] in out.read_bytes()


def test_a_dropped_texture_takes_its_animation_along(load, out):
    builder, _ = three_images()
    builder.root["materials"][0]["emissiveTexture"]["extensions"] = {"KHR_texture_transform": {}}
    builder.animate("/materials/0/emissiveTexture/extensions/KHR_texture_transform/rotation", [0, 1], [0, 1])
    builder.animate("/materials/0/emissiveFactor", [0], [[1, 1, 1]])
    scene = load(builder)
    scene.materials[0].untextured = {"emissive"}
    assert [channel.attribute for channel in again(scene, out).animations[0].channels] == ["emissive"]


@pytest.mark.parametrize(
    ("edits", "extensions"),
    [
        ({"ior": 2}, ["pbrSpecularGlossiness"]),
        ({"clearcoat": 1}, ["clearcoat", "specular"]),
        ({"sheen_color": (1, 0, 0), "untextured": {"glossiness"}}, ["sheen", "specular"]),
        ({"unlit": True, "clearcoat": 1, "emissive": (3, 0, 0)}, ["unlit"]),
    ],
)
def test_no_forbidden_combination_of_extensions_is_written(load, out, draw, edits, extensions):
    builder = Builder()
    texture = builder.texture(encode(np.dstack([checker(), checker()[..., 0]])))
    gloss = {"diffuseFactor": [0.1, 0.5, 0.2, 1], "glossinessFactor": 0.8, "specularGlossinessTexture": texture}
    builder.quad({"extensions": {"KHR_materials_pbrSpecularGlossiness": gloss}})
    scene = load(builder)
    for name, value in edits.items():
        setattr(scene.materials[0], name, value)
    assert np.abs(draw(again(scene, out)) - draw(scene)).max() <= 2
    assert sorted(read_glb(out)[0]["materials"][0]["extensions"]) == [f"KHR_materials_{name}" for name in extensions]


def test_files_that_extensions_name_are_embedded(tmp_path, out):
    folder, builder = tmp_path / "model", Builder()
    folder.mkdir()
    uris = ["spot%20light.ies", "../wind.mp3", "data.acme", "../notes.txt", ".secret", "lost.ies"]
    for uri in uris[:-1]:
        (folder / uri.replace("%20", " ")).write_text(uri)
    builder.quad()
    builder.add("textures", extensions={"ACME_texture": {"source": builder.add("images", uri="data.acme")}})
    builder.root["extensions"] = {"ACME_things": {"things": [{"uri": uri} for uri in uris]}}
    export_glb(pbrview.load(builder.save(folder / "model.gltf")), out)
    root = read_glb(out)[0]
    written = [thing["uri"] for thing in root["extensions"]["ACME_things"]["things"]]
    assert [base64.b64decode(uri.partition(",")[2]).decode() for uri in written[:3]] == uris[:3]
    assert written[3:] == uris[3:]
    assert root["images"][0]["uri"] == written[2]


@pytest.mark.parametrize("content", [b"", b"text", encode(checker(64))[:90]])
def test_a_broken_image_file_is_refused_when_it_is_read(tmp_path, content):
    (tmp_path / "wood.png").write_bytes(content)
    with pytest.raises(pbrview.FileError, match=r"wood\.png: is "):
        read_image(tmp_path / "wood.png")
