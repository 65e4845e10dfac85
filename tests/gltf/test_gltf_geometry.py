import math

import numpy as np
import pytest
from gltf_builder import QUAD, QUAD_FACES, QUAD_NORMALS, QUAD_UVS, Builder, full_model
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pbrview
from pbrview.formats.gltf.describe import describe, source_files
from pbrview.formats.gltf.nodes import decompose_matrix
from pbrview.scene.transforms import compose


def mesh_of(scene):
    return next(node.meshes[0] for node in scene.nodes if node.meshes)


@pytest.mark.parametrize(
    ("mode", "faces"),
    list(
        enumerate(
            [
                [[0], [1], [2], [3], [4]],
                [[0, 1], [2, 3]],
                [[0, 1], [1, 2], [2, 3], [3, 4], [4, 0]],
                [[0, 1], [1, 2], [2, 3], [3, 4]],
                [[0, 1, 2]],
                [[0, 1, 2], [1, 3, 2], [2, 3, 4]],
                [[1, 2, 0], [2, 3, 0], [3, 4, 0]],
            ]
        )
    ),
)
@pytest.mark.parametrize("index_type", [None, np.uint8, np.uint16, np.uint32])
def test_primitive_modes(load, mode, faces, index_type):
    builder = Builder()
    indices = index_type and np.arange(5, dtype=index_type)
    builder.node(mesh=builder.mesh(np.eye(5, 3, dtype=np.float32), indices, mode=mode))
    assert mesh_of(load(builder)).faces.tolist() == faces


@pytest.mark.parametrize(("kind", "top"), [(np.int8, 127), (np.uint8, 255), (np.int16, 32767), (np.uint16, 65535)])
@pytest.mark.parametrize("normalized", [False, True])
def test_integer_attributes(load, kind, top, normalized):
    builder = Builder()
    values = np.array([[np.iinfo(kind).min, top, 5]] * 4, kind)
    builder.node(mesh=builder.mesh(builder.accessor(values, normalized=normalized)))
    assert_allclose(mesh_of(load(builder)).positions, np.maximum(values / top, -1) if normalized else values, rtol=1e-6)


def test_a_strided_view_may_end_with_its_last_element(load):
    builder = Builder()
    view = builder.view(np.hstack([QUAD, QUAD_UVS, QUAD]).tobytes()[:-12], byteStride=32)
    uvs = builder.accessor(QUAD_UVS, bufferView=view, byteOffset=12)
    builder.node(mesh=builder.mesh(builder.accessor(QUAD, bufferView=view), TEXCOORD_1=uvs))
    mesh = mesh_of(load(builder))
    assert_array_equal(mesh.positions, QUAD)
    assert_array_equal(mesh.uvs[1], QUAD_UVS)


def test_primitives_share_their_arrays(load):
    builder = Builder()
    positions = builder.accessor(np.int16(QUAD))
    builder.node(mesh=builder.add("meshes", primitives=[builder.primitive(positions, f) for f in QUAD_FACES]))
    first, second = load(builder).nodes[0].meshes
    assert first.positions is second.positions
    assert not first.positions.flags.writeable


@pytest.mark.parametrize("bad", [0, np.nan, np.inf])
def test_normals_and_tangents_without_direction_are_mended(load, bad):
    builder = Builder()
    normals, tangents = QUAD_NORMALS * 3, np.float32([[2, 0, 0, 0]] * 4)
    normals[1], tangents[2] = bad, bad
    builder.quad(NORMAL=normals, TANGENT=tangents)
    mesh = mesh_of(load(builder, strict=True))
    assert_allclose(mesh.normals, QUAD_NORMALS)
    assert_allclose(mesh.tangents, [[1, 0, 0, 1]] * 4)


def test_all_zero_normals_mean_flat_shading(load):
    builder = Builder()
    builder.quad(NORMAL=QUAD * 0, TANGENT=[[1, 0, 0, 1]] * 4)
    mesh = mesh_of(load(builder))
    assert (mesh.normals, mesh.tangents) == (None, None)


def test_faces_at_nan_are_left_out(load):
    builder = Builder()
    builder.node(mesh=builder.mesh(np.float32([*QUAD[:3], [np.nan, 0, 0]])))
    scene = load(builder)
    assert mesh_of(scene).faces.tolist() == [[0, 1, 2]]
    assert "not finite" in scene.warnings[0]


def test_the_strongest_eight_influences_are_kept(load):
    builder = Builder()
    sets = {f"JOINTS_{i}": np.uint8([np.arange(4) + 4 * i] * 4) for i in range(3)}
    sets |= {f"WEIGHTS_{i}": [np.arange(4) + 4 * i] * 4 for i in range(3)}
    joints = [builder.node() for _ in range(12)]
    builder.node(mesh=builder.mesh(**sets), skin=builder.add("skins", joints=joints))
    mesh = mesh_of(load(builder))
    assert mesh.joints[0].tolist() == list(range(11, 3, -1))
    assert_allclose(mesh.joint_weights[0], np.arange(11, 3, -1) / 60, rtol=1e-6)


def test_a_joint_without_weight_may_be_any_number(load):
    builder = Builder()
    mesh = builder.mesh(JOINTS_0=np.uint8([[0, 255, 9, 9]] * 4), WEIGHTS_0=[[0.5, 0, 0, 0]] * 4)
    moved = np.eye(4, dtype=np.float32)
    moved[3, 0] = 2  # column-major
    joint = builder.node(translation=[0, 5, 0])
    skin = builder.add("skins", joints=[joint], inverseBindMatrices=builder.accessor(moved[None]))
    builder.node(mesh=mesh, skin=skin, translation=[100, 0, 0])
    assert_allclose(load(builder).bounds(), [[1, 4, 0], [3, 6, 0]])


@pytest.mark.parametrize("suffix", [".glb", ".gltf"])
def test_every_kind_of_object(tmp_path, suffix):
    path = full_model().save(tmp_path / f"full{suffix}")
    scene = pbrview.load(path, strict=True)
    mesh = mesh_of(scene)
    assert mesh.targets.positions.tolist() == [[[0, 0, 0], [0, 0, 0], [0, 0, 1], [0, 0, 0]]]
    assert [material.name for material in scene.materials] == ["café", "other", "default"]
    assert scene.cameras[0].fov == pytest.approx(math.degrees(0.8))
    assert_allclose(scene.cameras[0].eye, [0, 0, 9])
    assert scene.lights[0].outer_angle == pytest.approx(math.degrees(0.5))
    assert_allclose(scene.bounds()[:, 0], [-4, 4])
    scene.select_variant("green")
    assert mesh.material.name == "other"
    scene.select_variant(None)
    assert mesh.material.name == "café"
    facts = describe(scene)
    assert facts["xmp"] == {"asset": {"dc:creator": ["Ada"]}}
    assert facts["counts"]["triangles"] == 2 + 2 * 4
    assert source_files(scene) == [path]


def test_a_hidden_node_hides_its_children(load):
    builder = Builder()
    builder.quad()
    child = builder.add("nodes", mesh=0, translation=[9, 0, 0])
    builder.node(children=[child], extensions={"KHR_node_visibility": {"visible": False}})
    assert load(builder).bounds()[1, 0] == 1


@pytest.mark.parametrize("removed", [["scene"], ["scene", "scenes"], ["scene", "scenes", "nodes"]])
def test_a_file_without_a_scene_shows_what_it_has(load, removed):
    builder = Builder()
    builder.quad()
    for key in removed:
        del builder.root[key]
    assert_array_equal(mesh_of(load(builder, strict=True)).positions, QUAD)


def test_a_scene_that_lists_children_too_draws_them_once(load):
    builder = Builder()
    builder.node(children=[builder.quad()], translation=[1, 0, 0])
    scene = load(builder)
    assert len(scene.nodes) == 2
    assert_allclose(scene.bounds()[:, 0], [0, 2])


def test_animating_a_matrix_node_replaces_only_that_property(load):
    builder = Builder()
    node = builder.node(mesh=builder.mesh(), matrix=[0, 2, 0, 0, -1, 0, 0, 0, 0, 0, 1, 0, 7, 0, 0, 1])
    builder.animate((node, "translation"), [0], [[0, 0, 3]])
    scene = load(builder)
    assert_allclose(scene.bounds(), [[6, -2, 0], [8, 2, 0]], atol=1e-9)
    scene.pose(0, 0)
    assert_allclose(scene.bounds(), [[-1, -2, 3], [1, 2, 3]], atol=1e-9)


_SCALE = st.floats(0.01, 100) | st.floats(-100, -0.01)


@given(st.tuples(*[st.integers(-5, 5)] * 4), st.tuples(_SCALE, _SCALE, _SCALE))
def test_a_matrix_comes_apart_and_together_again(rotation, scale):
    node = pbrview.Node(matrix=(matrix := compose(np.array([1, 2, 3]), np.array(rotation), np.array(scale))))
    decompose_matrix(node)
    assert_allclose(compose(node.translation, node.rotation, node.scale), matrix, atol=1e-9)


def test_a_hundred_thousand_nodes(load):
    builder = Builder()
    mesh = builder.mesh()
    builder.node(children=[builder.add("nodes", mesh=mesh, translation=[i, 0, 0]) for i in range(100_000)])
    assert load(builder).bounds()[1, 0] == 100_000


def test_every_sample_loads(samples):
    paths = [path for path in (samples / "models").rglob("*") if path.suffix in (".glb", ".gltf")]
    assert paths
    for path in paths:
        scene = pbrview.load(path)
        assert np.isfinite(scene.bounds()).all()
        assert not [line for line in scene.warnings if "image" in line or "extension" in line], path
