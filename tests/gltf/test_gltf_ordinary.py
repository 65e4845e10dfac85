"""However a file was saved, it gives the clean file's picture."""

import json
import re
import unicodedata
from pathlib import Path

import numpy as np
import pytest
from gltf_builder import QUAD_NORMALS, Builder, checker, encode, full_model, read_glb, ring_model
from numpy.testing import assert_allclose, assert_array_equal

import pbrview
from pbrview.formats.gltf.describe import describe, source_files

FIXTURES = sorted((Path(__file__).parent / "fixtures").glob("*.glb"))


def with_empty_arrays(text):
    root = json.loads(text) | {"extensionsRequired": []}
    for node in root["nodes"]:
        node.update({key: [] for key in ("children", "matrix", "rotation", "weights") if key not in node})
    return json.dumps(root).encode()


SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "floats": lambda text: json.dumps(json.loads(text, parse_int=float)).encode(),
    "nan-bounds": lambda text: re.sub(r'"min": \[[^]]*]', '"min": [NaN, -Infinity]', text).encode(),
    "padded": lambda text: text.encode() + b"\0\0",
    "empty-arrays": with_empty_arrays,
    "no-default-scene": lambda text: text.replace('"scene": 0,', "").encode(),
    "unpadded-base64": lambda text: text.replace("=", "").encode(),
}


@pytest.mark.parametrize("kind", SAVED)
def test_ways_to_save_the_text(tmp_path, draw, kind):
    builder, path = full_model(), tmp_path / "model.gltf"
    clean = pbrview.load(builder.save(path))
    path.write_bytes(SAVED[kind](builder.text()))
    scene = pbrview.load(path, strict=True)
    assert describe(scene) == describe(clean)
    assert_array_equal(draw(scene), draw(clean))


def test_a_legacy_code_page_is_read_with_a_warning(tmp_path):
    (path := tmp_path / "model.gltf").write_bytes(
        full_model().text().encode("cp1252").replace(b"other", "über".encode())
    )
    scene = pbrview.load(path)
    assert [material.name for material in scene.materials[:2]] == ["café", "über"]
    assert "not UTF-8" in scene.warnings[0]


@pytest.mark.parametrize("confine", [False, True])
@pytest.mark.parametrize(
    ("uri", "name"),
    [
        ("d%C3%A9j%C3%A0%20vu.bin", "déjà vu.bin"),
        ("模型 1.bin", "模型 1.bin"),
        (unicodedata.normalize("NFD", "é.bin"), "é.bin"),
        ("50%25.bin", "50%.bin"),
        ("a%20b.bin", "a%20b.bin"),
        ("a#1+2.bin", "a#1+2.bin"),
        ("a.bin?v=2", "a.bin"),
        (".\\data\\a.bin", "data/a.bin"),
        ("DATA/A.Bin", "Data/a.bin"),
        ("C:\\Users\\ada\\a.bin", "a.bin"),
        ("file:///C:/models/a.bin", "a.bin"),
    ],
)
def test_ways_to_name_a_file(tmp_path, uri, name, confine):
    builder = Builder()
    builder.quad()
    (stored := tmp_path / name).parent.mkdir(exist_ok=True)
    stored.write_bytes(builder.binary)
    (path := tmp_path / "model.gltf").write_text(builder.text(uri), "utf-8")
    scene = pbrview.load(path, strict=True, confine=confine)
    assert_array_equal(scene.bounds(), [[-1, -1, 0], [1, 1, 0]])
    assert source_files(scene)[1].samefile(stored)


def bumpy(**attributes):
    builder = Builder()
    flat = builder.texture(encode(np.full((2, 2, 3), (128, 128, 255))))
    pbr = {"baseColorTexture": builder.texture(encode(checker())), "metallicFactor": 0}
    builder.quad({"normalTexture": flat, "pbrMetallicRoughness": pbr}, **attributes)
    return builder


@pytest.mark.parametrize(
    "normals", [QUAD_NORMALS * 0, QUAD_NORMALS * 9, QUAD_NORMALS * np.float32([[1], [0], [1], [0]])]
)
def test_odd_normals(load, draw, normals):
    assert_allclose(draw(load(bumpy(NORMAL=normals))), draw(load(bumpy())), atol=1)


def test_degenerate_uvs(load, draw):
    mapped, plain = (bumpy(TEXCOORD_0=np.zeros((4, 2), np.float32)) for _ in range(2))
    del plain.root["materials"][0]["normalTexture"]
    assert_allclose(draw(load(mapped)), draw(load(plain)), atol=2)


@pytest.mark.parametrize(("scale", "shift"), [(1e-5, 0), (1e4, 0), (1, 6e6)])
def test_size_and_place_do_not_change_the_framed_picture(load, draw, scale, shift):
    builder = ring_model()
    clean = draw(load(builder), None)
    builder.root["nodes"][0] |= {"scale": [scale] * 3, "translation": [shift] * 3}
    assert np.abs(draw(load(builder), None) - clean).mean() < 0.2


@pytest.mark.parametrize("scale", [(1, 1, 0), (-1, 1, 1)])
def test_zero_and_negative_scale(load, draw, scale):
    builder = Builder()
    builder.quad({"pbrMetallicRoughness": {"metallicFactor": 0}})
    clean = draw(load(builder))
    builder.root["nodes"][0]["scale"] = scale
    assert_allclose(draw(load(builder)), clean, atol=1)


@pytest.mark.parametrize("path", FIXTURES, ids=lambda path: path.stem)
def test_compressed_copies_match_the_original(load, draw, path):
    original, copy = load(ring_model(swells="edgebreaker" not in path.stem)), pbrview.load(path, strict=True)
    assert describe(copy)["counts"]["triangles"] == describe(original)["counts"]["triangles"]
    for time in (0, 1):
        original.pose(0, time)
        copy.pose(0, time)
        assert_allclose(copy.bounds(), original.bounds(), atol=2e-3)
        assert np.abs(draw(copy) - draw(original)).mean() < 0.5


def test_the_copies_cover_every_kind_of_compression():
    text = json.dumps([read_glb(path)[0] for path in FIXTURES])
    extensions = ["EXT_meshopt", "KHR_meshopt", "KHR_draco", "KHR_mesh_quantization", "EXT_texture_webp"]
    for word in [*extensions, '"OCTAHEDRAL"', '"QUATERNION"', '"EXPONENTIAL"', '"COLOR"']:
        assert word in text
