"""Polygons, winding, normals and colours of OBJ, STL, PLY and OFF files."""

import struct

import model_files as files
import numpy as np
import pytest
import trimesh
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from model_files import CUBE, QUADS, TRIANGLES, area, area_vectors, meshes, volume

from pbrview.formats.converters.topology import connected_components, unique_rows

quick = settings(max_examples=25, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
GREY_128 = 0.21586  # linear


@pytest.mark.parametrize(
    ("suffix", "kind"), [("obj", "obj"), ("STL", "stl"), ("stl", "stl_ascii"), ("Ply", "ply"), ("off", "off")]
)
def test_what_trimesh_writes_comes_back_in_order_smooth_and_matte(load, suffix, kind):
    ball = trimesh.creation.icosphere(2).apply_translation((1, 2, 3))
    scene = load(f"ball.{suffix}", ball.export(file_type=kind))
    [mesh] = meshes(scene)
    np.testing.assert_allclose(mesh.positions[mesh.faces], ball.triangles, atol=1e-6)
    np.testing.assert_allclose(mesh.normals, mesh.positions - (1, 2, 3), atol=0.02)
    assert len(mesh.positions) == len(ball.vertices) and scene.nodes[0].name == "ball"
    assert (mesh.material.metallic, mesh.material.double_sided) == (0, True) and mesh.material.roughness > 0.5


@pytest.mark.parametrize("reversed_share", [0, 0.5, 1])
def test_a_cylinder_is_round_with_sharp_rims_however_it_is_wound(load, reversed_share):
    triangles = trimesh.creation.cylinder(1, 3, sections=16).triangles.copy()
    chosen = np.random.default_rng(0).random(len(triangles)) < reversed_share
    triangles[chosen] = triangles[chosen, ::-1]
    scene = load("a.stl", files.binary_stl(triangles))
    [mesh] = meshes(scene)
    points, normals = mesh.positions[mesh.faces], mesh.normals[mesh.faces]
    is_cap = np.ptp(points[..., 2], axis=1) == 0
    np.testing.assert_allclose(normals[is_cap], points[is_cap] * (0, 0, 1 / 1.5), atol=1e-5)
    np.testing.assert_allclose(normals[~is_cap], points[~is_cap] * (1, 1, 0), atol=1e-5)
    assert volume(scene) == pytest.approx(3 * 8 * np.sin(np.pi / 8))


@pytest.mark.parametrize("back", ["front", "back"])
def test_faces_that_lie_back_to_back(load, back):
    ball = trimesh.creation.icosphere(2)
    inside = files.lines("f ", ball.faces[:, ::-1] + 1 + len(ball.vertices))
    text = files.obj([*ball.vertices] * 2, ball.faces, "usemtl front\n") + f"usemtl {back}\n{inside}"
    found = meshes(load("a.obj", text))
    assert [mesh.material.double_sided for mesh in found] == ([True] if back == "front" else [False, False])
    for mesh in found:
        outwards = -1 if mesh.material.name == "back" else 1
        np.testing.assert_allclose(mesh.normals, mesh.positions * outwards, atol=0.02)
        assert ((area_vectors(mesh) * mesh.normals[mesh.faces[:, 0]]).sum(axis=1) > 0).all()


@pytest.mark.parametrize("scale", [1e-15, 1e15])
def test_normals_do_not_depend_on_the_unit(load, scale):
    [mesh] = meshes(load("a.off", files.off(CUBE * scale)))
    assert len(mesh.positions) == 24 and (np.abs(mesh.normals).max(axis=1) == 1).all()


def test_a_files_own_normals_are_kept_and_decide_the_winding(load):
    text = "v 0 0 0\nv 1 0 0\nv 0 1 0\nvn 0 3 4\nvn 0 0 0\nf 3//1 2//1 1//1\nf 1//2 2//2 3//2\n"
    [mesh] = meshes(load("a.obj", text))
    np.testing.assert_allclose(mesh.normals[mesh.faces[:, 0]], [(0, 0.6, 0.8), (0, 0, 1)])
    assert (area_vectors(mesh)[:, 2] > 0).all()


def test_smoothing_groups_part_at_any_angle(load):
    roof = "v 0 0 0\nv 0 0 1\nv 1 -0.1 0\nv -1 -0.1 0\ns 1\nf 1 2 3\ns {}\nf 2 1 4\n"
    assert [len(meshes(load("a.obj", roof.format(group)))[0].positions) for group in (1, 2)] == [4, 6]


@quick
@given(st.lists(st.lists(st.floats(0.2, 1), min_size=4, max_size=12), min_size=1, max_size=4), st.integers(0, 99))
def test_concave_polygons_keep_their_area_and_winding(load, stars, seed):
    turn = trimesh.transformations.random_rotation_matrix(np.random.default_rng(seed).random(3))[:3, :3]
    points, faces, expected = [], [], 0
    for height, radii in enumerate(map(np.array, stars)):
        angles = np.linspace(0, 2 * np.pi, len(radii), endpoint=False)
        faces.append(range(len(points), len(points) + len(radii)))
        points += list(np.column_stack([radii * np.cos(angles), radii * np.sin(angles), 0 * radii + height]) @ turn.T)
        expected += (radii * np.roll(radii, 1)).sum() * np.sin(angles[1]) / 2
    scene = load("a.obj", files.obj(points, faces))
    assert area(scene) == pytest.approx(expected, rel=1e-4)
    assert (area_vectors(meshes(scene)[0]) @ turn[:, 2]).sum() == pytest.approx(expected, rel=1e-4)


def test_a_polygon_with_a_hole_cut_through_to_its_rim(load):
    points = [(0, 0, 0), (3, 0, 0), (3, 3, 0), (0, 3, 0), (1, 1, 0), (1, 2, 0), (2, 2, 0), (2, 1, 0)]
    assert area(load("a.obj", files.obj(points, [[0, 1, 2, 3, 0, 4, 5, 6, 7, 4]]))) == pytest.approx(8)


def test_obj_objects_with_relative_indices_lines_and_points(load):
    part = "o {0}\nv {1} 0 0\nv {1} 1 0\n  v\t{1} 0 1 # a note\nvt 0.25 0.25\nf -3/-1 -2/-1 \\\n -1/-1\n"
    scene = load("a.obj", part.format("Left #1", -2) + part.format("Right", 5) + "o Wire\nl 1 2 4\np 3 6\n")
    assert [node.name for node in scene.nodes] == ["Left #1", "Right", "Wire"]
    left, right, wire, dots = meshes(scene)
    assert (left.positions[:, 0] == -2).all() and (right.positions[:, 0] == 5).all()
    assert (right.uvs[0] == (0.25, 0.75)).all()
    assert wire.positions[wire.faces][..., 0].tolist() == [[-2, -2], [-2, 5]] and dots.faces.shape == (2, 1)


@pytest.mark.parametrize("kind", ["ascii", "binary_little_endian", "binary_big_endian"])
@pytest.mark.parametrize("faces", [QUADS, [*QUADS[:3], *TRIANGLES[6:]], [*TRIANGLES[:6], *QUADS[3:]]])
def test_ply_with_mixed_polygons_and_face_colours(load, kind, faces):
    scene = load("a.ply", files.ply(faces=faces, kind=kind))
    assert (area(scene), volume(scene)) == pytest.approx((6, 1))
    [mesh] = meshes(scene)
    assert mesh.colors[mesh.faces[-1], 0] == pytest.approx([(len(faces) - 1) / 255 / 12.92] * 3)


def test_ply_faces_with_numbers_that_the_header_does_not_declare(load):
    head, body = files.ply(faces=[]).replace("face 0", "face 1").split("end_header")
    [mesh] = meshes(load("a.ply", f"{head}end_header{body}-1 3 0 1 3 9 1 1 1 1 1 1 1 1 1\n"))
    assert len(mesh.faces) == 1 and mesh.colors is None


def test_ply_strips_and_edges(load):
    head = "ply\nformat ascii 1.0\nelement vertex 8\nproperty float x\nproperty float y\nproperty float z\n"
    points = "end_header\n" + files.lines("", CUBE)
    strips = f"{head}element tristrips 1\nproperty list int int vertex_indices\n{points}9 0 1 2 3 -1 4 5 6 7\n"
    assert area(load("a.ply", strips)) == pytest.approx(2)
    [mesh] = meshes(load("a.ply", f"{head}element edge 1\nproperty int vertex1\nproperty int vertex2\n{points}0 7\n"))
    assert np.array_equal(mesh.positions[mesh.faces], [CUBE[[0, 7]]])


@pytest.mark.parametrize(("kind", "code", "grey"), [("uchar", "B", 128), ("ushort", "H", 32896), ("float", "f", 0.502)])
def test_a_surveyed_point_cloud_keeps_its_millimetres_and_colours(load, kind, code, grey):
    head = "ply\nformat binary_little_endian 1.0\nelement vertex 3\n" + "".join(f"property double {a}\n" for a in "xyz")
    head += "".join(f"property {kind} {name}\n" for name in ("red", "green", "blue", "alpha")) + "end_header\n"
    points = [(5e6 + 0.001, 4e5, 10), (5e6 + 0.003, 4e5 + 2, 11), (np.nan, 0, 0)]
    scene = load("a.ply", head.encode() + b"".join(struct.pack(f"<3d4{code}", *p, grey, 0, 0, 0) for p in points))
    [mesh] = meshes(scene)
    np.testing.assert_allclose(mesh.positions.astype(float) + scene.nodes[0].translation, points[:2], rtol=0, atol=1e-6)
    np.testing.assert_allclose(mesh.colors, [(GREY_128, 0, 0, 1)] * 2, atol=1e-4)
    assert (mesh.faces.shape, mesh.material.alpha_mode, mesh.material.base_color) == ((2, 1), "opaque", (1, 1, 1))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.obj", files.obj(np.hstack([CUBE, np.tile((1, 0, 0), (8, 1))]))),
        ("a.off", files.off(np.hstack([CUBE, np.tile((255, 0, 0, 255), (8, 1))]), keyword="COFF\n# red\n")),
        ("a.off", files.off(np.hstack([CUBE, CUBE, np.tile((1, 0, 0, 1), (8, 1))]), keyword="CNOFF ")),
        ("a.off", "OFF3 1 0\n0 0 0\n1 0 0\n\n0 1 0\n3 0 1 2 255 0 0\n"),
        ("a.stl", files.binary_stl(attribute=0x8000 | 31 << 10)),
        ("a.stl", files.binary_stl(header=b"COLOR=\0\0\xff\xff", attribute=31)),
        ("a.stl", files.binary_stl(header=b"COLOR=\xff\0\0\xff", attribute=0)),
    ],
    ids=["obj", "coff", "cnoff", "off-faces", "viscam", "materialise", "materialise-header"],
)
def test_each_way_to_say_red(load, name, content):
    assert (meshes(load(name, content))[0].colors == (1, 0, 0, 1)).all()


def test_stl_solids_are_nodes(load):
    scene = load("a.stl", files.stl(name="Vertex Solid") + files.stl(CUBE[TRIANGLES] + 3, "b").upper())
    assert [node.name for node in scene.nodes] == ["Vertex Solid", "B"] and area(scene) == pytest.approx(12)


@pytest.mark.parametrize("change", [lambda b: b + b"\r\n", lambda b: b[:80] + bytes(4) + b[84:]])
def test_a_binary_stl_with_a_wrong_length(load, change):
    assert volume(load("a.stl", change(files.binary_stl()))) == pytest.approx(1)


@quick
@given(st.lists(st.tuples(st.integers(-1, 11), st.integers(0, 11)), min_size=1, max_size=20))
def test_topology_agrees_with_plain_python(pairs):
    a, b = np.array(pairs).T
    distinct = list(dict.fromkeys(pairs))
    firsts, numbers = unique_rows([a, b])
    assert [pairs[i] for i in firsts] == distinct and numbers.tolist() == [distinct.index(pair) for pair in pairs]
    labels = list(range(12))
    for first, second in pairs:
        low, high = sorted((labels[first % 12], labels[second]))
        labels = [low if label == high else label for label in labels]
    assert connected_components(12, a % 12, b).tolist() == labels
