from pathlib import Path

import numpy as np
import pytest
from gltf_builder import Builder, checker, encode, full_model, read_glb
from numpy.testing import assert_array_equal

import pbrview
from pbrview.formats.gltf.export import export_glb
from pbrview.scene.material import PARAMETERS, SLOTS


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
    unused = ("metallic", "roughness", "metallic_roughness_texture")
    unused = unused if layers else ("gloss_specular", "glossiness", "specular_glossiness_texture")
    for i, (name, parameter) in enumerate(PARAMETERS.items()):
        value = 1.25 if name.endswith("ior") else (i + 1) / 64
        setattr(material, name, (value, 0.5, 0.25) if parameter.is_color else value)
    for i, name in enumerate(SLOTS):
        setattr(material, name, pbrview.Texture(checker() + i, wrap="mirror", offset=(i, 0)))
    copy = again(scene, out).materials[1]
    for name in {*PARAMETERS, "layers", "alpha_mode", "double_sided"}.difference(unused):
        assert getattr(copy, name) == getattr(material, name), name
    for name in set(SLOTS).difference(unused):
        old, new = getattr(material, name), getattr(copy, name)
        assert (new.wrap, new.offset) == (old.wrap, old.offset)
        assert_array_equal(new.image.pixels()[..., :3], old.image.pixels())
    assert "KHR_materials_sheen" in read_glb(out)[0]["extensionsUsed"]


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


def test_what_cannot_be_exported(load, out):
    with pytest.raises(pbrview.UsageError, match="loaded from a glTF file"):
        export_glb(pbrview.Scene(), out)
    with pytest.raises(pbrview.FileError, match=r"must end in \.glb"):
        export_glb(load(full_model()), out.with_suffix(".gltf"))
