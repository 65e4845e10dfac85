import numpy as np
import pytest
from gltf_builder import QUAD, QUAD_FACES, QUAD_NORMALS, QUAD_UVS, torus
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from pbrview import Mesh, Texture
from pbrview.scene.mesh import MorphTargets
from pbrview.scene.tangents import TangentSpace, flat_shaded, take_vertices, with_tangents


@pytest.mark.parametrize(
    ("flip", "expected"), [((1, 1), [1, 0, 0, 1]), ((-1, 1), [-1, 0, 0, -1]), ((1, -1), [1, 0, 0, -1])]
)
@pytest.mark.parametrize("size", [1e-12, 1, 1e12])
def test_the_tangent_follows_u_and_the_bitangent_points_up_the_image(flip, expected, size):
    mesh = with_tangents(Mesh(QUAD * size, QUAD_FACES, normals=QUAD_NORMALS, uvs=QUAD_UVS * flip), TangentSpace())
    assert_allclose(mesh.tangents, [expected] * 4, atol=1e-6)


def test_a_torus_has_its_analytic_tangents_however_it_is_indexed():
    positions, normals, uvs, faces = torus(96, 48)
    mesh = Mesh(positions, faces, normals=normals, uvs=uvs)
    tangents, angle = with_tangents(mesh, TangentSpace()).tangents, 2 * np.pi * uvs[:, 0]
    assert_allclose(tangents, np.column_stack([-np.sin(angle), np.cos(angle), 0 * angle, 0 * angle + 1]), atol=0.035)
    loose = take_vertices(mesh, faces.ravel(), np.arange(faces.size))
    assert_allclose(with_tangents(loose, TangentSpace()).tangents, tangents[faces.ravel()], atol=1e-5)


def test_a_mirrored_seam_is_split_with_its_skin_and_targets():
    mesh = Mesh(
        QUAD,
        QUAD_FACES,
        normals=QUAD_NORMALS,
        uvs=[[0, 1], [1, 1], [1, 0], [1, 1]],
        joints=np.arange(16).reshape(4, 4),
        joint_weights=np.eye(4),
        targets=MorphTargets(1, QUAD[None] * 2),
    )
    split = with_tangents(mesh, TangentSpace())
    assert len(split.positions) == 6
    assert split.tangents[split.faces, 3].tolist() == [[1, 1, 1], [-1, -1, -1]]
    assert_array_equal(split.joints[split.faces], mesh.joints[mesh.faces])
    assert_array_equal(split.targets.positions[0], split.positions * 2)


@given(arrays(np.int8, (6, 3), elements=st.integers(-2, 2)), arrays(np.int8, (6, 2)), st.integers(0, 1))
def test_any_triangles_get_an_orthonormal_frame(positions, uvs, uv_set):
    mesh = with_tangents(Mesh(positions, uvs=uvs), TangentSpace(uv_set))
    assert_allclose(np.linalg.norm([mesh.normals, mesh.tangents[:, :3]], axis=2), 1, atol=1e-5)
    assert_allclose((mesh.normals * mesh.tangents[:, :3]).sum(axis=1), 0, atol=1e-5)
    assert set(mesh.tangents[:, 3]) <= {-1, 1}


def test_flat_normals_follow_a_morph_target():
    tilt = np.float32([[[0, 0, -x] for x, _, _ in QUAD]])
    mesh = flat_shaded(Mesh(QUAD, QUAD_FACES, targets=MorphTargets(1, tilt)))
    assert_allclose(mesh.normals, [[0, 0, 1]] * 6)
    assert_allclose(mesh.normals + mesh.targets.normals[0], [[0.5**0.5, 0, 0.5**0.5]] * 6, atol=1e-6)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(-4, 4), st.tuples(*[st.sampled_from([-3, -1, 0.5, 1, 2])] * 2))
def test_tangents_follow_a_texture_transform_as_if_it_were_baked(rotation, scale):
    positions, normals, uvs, faces = torus()
    cos, sin = np.cos(rotation), np.sin(rotation)
    baked = Mesh(positions, faces, normals=normals, uvs=uvs * scale @ np.array([[cos, -sin], [sin, cos]]))
    space = TangentSpace.of(Texture(np.zeros((1, 1)), rotation=rotation, scale=scale))
    made = with_tangents(Mesh(positions, faces, normals=normals, uvs=uvs), space)
    assert_allclose(made.tangents, with_tangents(baked, TangentSpace()).tangents, atol=1e-4)


def test_scrolling_and_tiling_need_no_new_tangents():
    assert TangentSpace.of(Texture(np.zeros((1, 1)), offset=(0.3, 2), scale=(4, 7))) == TangentSpace()


def test_each_morph_target_has_the_tangents_of_its_shape():
    positions, normals, uvs, faces = torus()
    turn, still = np.float32([[0, 1, 0], [-1, 0, 0], [0, 0, 1]]), np.zeros_like(positions)
    dent = np.where(positions[:, :1] > 1.2, np.float32([0, 0.1, 0.2]), still)
    moves = np.stack([positions @ turn - positions, dent, still]), np.stack([normals @ turn - normals, still, still])
    slides = np.stack([0 * uvs, 0 * uvs, uvs[:, ::-1] * np.float32([0.5, 0])])
    targets = MorphTargets(3, *moves, uvs={0: slides})
    mesh = with_tangents(Mesh(positions, faces, normals=normals, uvs=uvs, targets=targets), TangentSpace())
    for i in range(3):
        shape = Mesh(positions + moves[0][i], faces, normals=normals + moves[1][i], uvs=uvs + slides[i])
        assert_allclose(
            mesh.tangents[:, :3] + mesh.targets.tangents[i],
            with_tangents(shape, TangentSpace()).tangents[:, :3],
            atol=1e-4,
        )
