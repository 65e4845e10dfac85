import json
import os
import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gltf_builder import Builder, checker, encode, full_model, glb, read_glb

import pbrview
from pbrview.formats.gltf.describe import describe
from pbrview.formats.gltf.export import export_glb

FIXTURES = Path(__file__).parent / "fixtures"
_BUILT = full_model()
WHOLE = glb(_BUILT.document(), _BUILT.binary)


def put(root, pointer, value):
    *parents, last = (int(key) if key.isdigit() else key for key in pointer.split("/"))
    for key in parents:
        root = root[key]
    root[last] = value


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"solid cube", "not a glTF"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a glTF"),
        (WHOLE[:10], "truncated"),
        (WHOLE[:-9], "truncated"),
        (_BUILT.text().encode()[:500], "truncated"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:0\n", "Git LFS"),
        (b"glTF\1\0\0\0" + bytes(20), "glTF 1.0"),
        (b'{"asset": {"version": "1.0"}, "meshes": {"a": {}}}', "glTF 1.0"),
        (b'{"asset": {"version": "3.0"}}', "only 2.0"),
        (b'{"name": "a package"}', "not glTF"),
        (b'{"asset": {}, "extras": ' + b"[" * 100_000 + b"]" * 100_000 + b"}", "nested too deeply"),
        (_BUILT.text("gone.bin").encode(), r"buffers\[0\]: gone.bin is missing"),
        (_BUILT.text("data:;base64,AAAA").encode(), r"buffers\[0\].*truncated"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_broken_containers(tmp_path, content, cause):
    (path := tmp_path / "model.glb").write_bytes(content)
    with pytest.raises(pbrview.FileError, match=rf"model\.glb: .*{cause}"):
        pbrview.load(path)


@pytest.mark.parametrize(
    ("pointer", "value", "cause"),
    [
        ("extensionsRequired", ["ACME_magic"], "ACME_magic is required"),
        ("nodes/0/children", [1], "cycle"),
        ("nodes/0/children", [0], "cycle"),
        ("nodes/0/children", [99], "$.nodes[0].children: index 99"),
        ("nodes/0/translation", [1, 2], "$.nodes[0].translation: must be 3"),
        ("nodes/2/mesh", -1, "$.nodes[2].mesh: expected int >= 0"),
        ("nodes/2/mesh", 0.5, "$.nodes[2].mesh"),
        ("scene", 4, "$.scene: index 4"),
        ("skins/0/joints", [1], "joint 1 of mesh 0 is out of range"),
        ("accessors/1/count", 5, "$.accessors[1]: is out of range"),
        ("accessors/1/count", 3, "index 3 is out of range; there are 3 vertices"),
        ("accessors/2/count", 3, "NORMAL: has 3 elements for 4 positions"),
        ("accessors/1/type", "VEC2", "is VEC2, not VEC3"),
        ("accessors/1/componentType", 7, "$.accessors[1].componentType"),
        ("accessors/0/count", 2, "$.accessors[0].sparse.indices"),
        ("bufferViews/3/byteOffset", 1 << 20, "$.bufferViews[3]: ends at byte"),
        ("bufferViews/3/byteStride", 4, "stride of 4"),
        ("materials/0/normalTexture/index", 9, "$.materials[0].normalTexture.index: index 9"),
        ("materials/1/alphaCutoff", "high", "$.materials[1].alphaCutoff: must be a number"),
        ("animations/0/samplers/0/interpolation", "CUBICSPLINE", "$.animations[0].samplers[0].output"),
    ],
)
def test_broken_documents(load, pointer, value, cause):
    builder = full_model()
    put(builder.root, pointer, value)
    with pytest.raises(pbrview.FileError) as caught:
        load(builder)
    assert cause in str(caught.value)


@pytest.mark.parametrize("prefix", ["http://", "https://", "ftp://", "//", "\\\\", "file://", "%2F%2F"])
def test_a_uri_with_a_host_is_refused(tmp_path, monkeypatch, prefix):
    monkeypatch.setattr("socket.socket", lambda *_, **__: pytest.fail("a socket was opened"))
    (tmp_path / "a.bin").write_bytes(_BUILT.binary)
    (path := tmp_path / "model.gltf").write_text(_BUILT.text(f"{prefix}host.invalid/a.bin"), "utf-8")
    with pytest.raises(pbrview.FileError, match="not a local file"):
        pbrview.load(path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize(("make", "cause"), [("mkfifo", "not a regular file"), ("mkdir", "is a folder")])
def test_only_regular_files_are_read(tmp_path, make, cause):
    getattr(os, make)(tmp_path / "a.bin")
    (path := tmp_path / "model.gltf").write_text(_BUILT.text("a.bin"), "utf-8")
    with pytest.raises(pbrview.FileError, match=cause):
        pbrview.load(path)


@pytest.mark.parametrize("uri", ["../a.png", "..%2Fa.png", "..\\A.png", "link.png", "LINK.png", "up/a.png", "{}/a.png"])
def test_confine_keeps_reads_in_the_folder(tmp_path, uri):
    (folder := tmp_path / "model").mkdir()
    (tmp_path / "a.png").write_bytes(encode(checker()))
    (folder / "link.png").symlink_to(tmp_path / "a.png")
    (folder / "up").symlink_to(tmp_path)
    builder = Builder()
    builder.quad({"normalTexture": builder.texture(uri=uri.format(tmp_path))})
    path = builder.save(folder / "model.glb")
    assert pbrview.load(path).materials[0].normal_texture
    confined = pbrview.load(path, confine=True)
    assert confined.materials[0].normal_texture is None
    assert "outside the model's folder" in confined.warnings[0]


def bombs():
    """Small files that ask for a great deal."""

    def zeros(builder, count):
        return builder.add("accessors", componentType=5126, type="VEC3", count=count)

    for count in (1 << 27, 1 << 39):
        (builder := Builder()).node(mesh=builder.mesh(zeros(builder, count), None))
        yield builder
    positions = zeros(builder := Builder(), 1 << 20)
    builder.node(mesh=builder.mesh(positions, None, targets=[{"POSITION": positions}] * 2000))
    yield builder
    copies = {"attributes": {"SCALE": zeros(builder := Builder(), 1 << 24)}}
    builder.node(mesh=builder.mesh(), extensions={"EXT_mesh_gpu_instancing": copies})
    yield builder
    (builder := Builder()).add("meshes", primitives=[builder.primitive()] * 3000)
    builder.root["nodes"] = [{"mesh": 0}] * 3000
    yield builder
    (builder := Builder()).root["nodes"] = [{"children": [i + 1]} for i in range(20_000)] + [{}]
    yield builder
    (builder := Builder()).root["extras"] = [[]] * 9_000_000
    yield builder


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")
def test_limits_are_checked_before_allocating(tmp_path):
    paths = [tmp_path / f"{i}.glb" for i in range(7)]
    for path, builder in zip(paths, bombs(), strict=True):
        path.write_bytes(glb(builder.root | {"buffers": [{"byteLength": len(builder.binary)}]}, builder.binary))
    script = """
import resource, sys, pbrview.formats.gltf
cap = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + (200 << 20)
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sys.argv[1:]:
    try:
        pbrview.load(path)
    except pbrview.FileError as error:
        print(error)
"""
    done = subprocess.run([sys.executable, "-c", script, *paths], capture_output=True, text=True, timeout=120)
    assert ["over the limit" in line for line in done.stdout.splitlines()] == [True] * 7, done


def test_a_draco_header_cannot_claim_more_than_its_accessors(tmp_path):
    root, binary = read_glb(FIXTURES / "transform-draco-sequential.glb")
    at = binary.index(b"DRACO") + 11
    (path := tmp_path / "a.glb").write_bytes(glb(root, binary[:at] + b"\xff\xff\xff\x7f" + binary[at + 4 :]))
    with pytest.raises(pbrview.FileError, match="claims 268,435,455 elements"):
        pbrview.load(path)


ROUNDS = int(os.environ.get("PBRVIEW_FUZZ_ROUNDS", 150))
ODD = [None, True, -1, 0, 1, 2, 3, 5, 0.5, 255, 5121, 5126, 1 << 33, 10**40, 1e38, -1e99, 1e300, float("nan")]
ODD += ["", "nan", "VEC4", "SCALAR", "\0", "\ud800", [], [0], [[]], [0, 0, 0], [1e99] * 3, [0] * 16, {}, {"a": 1}]


def pointers_in(value, prefix=""):
    if isinstance(value, dict | list):
        for key, member in value.items() if isinstance(value, dict) else enumerate(value):
            if key not in ("min", "max"):
                yield f"{prefix}{key}"
                yield from pointers_in(member, f"{prefix}{key}/")


def survives(path):
    """Whether it loads. Any error but ours fails the test."""
    try:
        scene = pbrview.load(path)
        json.dumps(describe(scene))
        for index in range(len(scene.animations)):
            scene.pose(index, 0.4)
            assert np.isfinite(scene.bounds()).all()
        for image in scene._source.images.values():
            image.pixels()
        for mesh in (mesh for node in scene.nodes for mesh in node.meshes):
            mesh._check_lengths()
        for material in scene.materials:
            material.roughness, material.untextured = 0.3, {"base_color"}
        export_glb(scene, path.with_name("exported.glb"))
    except pbrview.PbrviewError as error:
        assert "\n" not in str(error)
        return False
    return True


@pytest.mark.parametrize("part", ["json", "bytes"])
@pytest.mark.parametrize("name", ["full", "gltfpack-khr", "transform-draco-edgebreaker", "transform-draco-sequential"])
def test_mutations_raise_only_our_errors(tmp_path, name, part):
    path, chance = tmp_path / "model.glb", random.Random(name)
    path.write_bytes(whole := WHOLE if name == "full" else (FIXTURES / f"{name}.glb").read_bytes())
    root, binary = read_glb(path)
    pointers, outcomes = list(pointers_in(root)), set()
    for _ in range(ROUNDS):
        if part == "json":
            put(mutated := json.loads(json.dumps(root)), chance.choice(pointers), chance.choice(ODD))
            content = glb(mutated, binary)
        else:
            content = bytearray(whole)
            for _ in range(chance.choice([1, 2, 8])):
                start = chance.choice([0, len(whole) - len(binary), len(whole) - len(binary)])
                content[chance.randrange(start, len(whole))] = chance.choice([0, 127, 255, chance.randrange(256)])
        path.write_bytes(content)
        outcomes.add(survives(path))
    assert outcomes == {True, False}
