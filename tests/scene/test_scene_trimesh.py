import numpy as np
import pytest
import trimesh
from gltf_builder import QUAD, QUAD_FACES, QUAD_UVS, checker
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from trimesh.visual.material import PBRMaterial

from pbrview import Mesh, Scene


def mesh_of(item):
    return Scene().add(item).meshes[0]


def test_a_box_keeps_its_edges_and_a_sphere_is_smooth():
    box, sphere = mesh_of(trimesh.creation.box()), mesh_of(trimesh.creation.icosphere(3))
    assert_allclose(np.abs(box.normals).max(axis=1), 1)
    assert_allclose(sphere.normals, sphere.positions, atol=0.02)


def test_given_normals_are_kept():
    normals = [[0.8, 0, 0.6]] * 4
    assert_allclose(mesh_of(trimesh.Trimesh(QUAD, QUAD_FACES, vertex_normals=normals)).normals, normals)


def test_face_colours_are_srgb_and_stay_on_their_faces():
    mesh = mesh_of(trimesh.Trimesh(QUAD, QUAD_FACES, face_colors=[[188, 0, 0, 255], [0, 255, 0, 51]]))
    assert_allclose(mesh.colors[mesh.faces], [[[0.503, 0, 0, 1]] * 3, [[0, 1, 0, 0.2]] * 3], atol=1e-3)
    assert mesh.material.alpha_mode == "blend"


@pytest.mark.parametrize("pbr", [False, True])
def test_textures(pbr):
    picture = Image.fromarray(checker())
    look = {"material": PBRMaterial(baseColorTexture=picture, metallicFactor=0)} if pbr else {"image": picture}
    visual = trimesh.visual.TextureVisuals(uv=(QUAD[:, :2] + 1) / 2, **look)
    mesh = mesh_of(trimesh.Trimesh(QUAD, QUAD_FACES, visual=visual))
    assert_array_equal(mesh.uvs[0], QUAD_UVS)
    assert_array_equal(mesh.material.base_color_texture.image.pixels()[..., :3], checker())
    assert (mesh.material.base_color, mesh.material.metallic) == ((1, 1, 1), 0)


def test_a_scene_keeps_its_tree_and_shares_meshes():
    source, shift = trimesh.Scene(), trimesh.transformations.translation_matrix
    source.add_geometry(trimesh.creation.box(), node_name="a", geom_name="box", transform=shift([2, 0, 0]))
    source.graph.update("b", "a", matrix=shift([0, 3, 0]), geometry="box")
    scene = Scene([source])
    assert_allclose(scene.bounds(), [[1.5, -0.5, -0.5], [2.5, 3.5, 0.5]])
    assert scene.node("a").children == (scene.node("b"),)
    assert scene.node("a").meshes == scene.node("b").meshes


@pytest.mark.parametrize("colors", [None, [255, 0, 0, 255]])
def test_points(colors):
    mesh = mesh_of(trimesh.PointCloud(QUAD, colors=colors))
    assert mesh.faces.tolist() == [[0], [1], [2], [3]]
    assert mesh.colors is None if colors is None else mesh.colors.tolist() == [[1, 0, 0, 1]] * 4


def test_paths():
    lines = [trimesh.path.entities.Line([0, 1, 2], color=[0, 0, 255, 255]), trimesh.path.entities.Line([3, 0])]
    mesh = mesh_of(trimesh.path.Path3D(lines, QUAD, process=False))
    assert_array_equal(mesh.positions[mesh.faces], QUAD[[[0, 1], [1, 2], [3, 0]]])
    assert mesh.colors[0].tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize("with_normals", [False, True])
def test_mixed_winding_is_as_smooth_as_clean(with_normals):
    ball = trimesh.creation.icosphere(3)
    flipped = np.random.default_rng(0).random((len(ball.faces), 1)) < 0.5
    normals = ball.vertices if with_normals else None
    faces = np.where(flipped, ball.faces[:, ::-1], ball.faces)
    mesh = mesh_of(trimesh.Trimesh(ball.vertices, faces, vertex_normals=normals, process=False))
    points = mesh.positions[mesh.faces]
    outward = np.sign(np.linalg.det(points))[:, None, None]  # a back face is shaded with its normals reversed
    assert_allclose(mesh.normals[mesh.faces] * outward, points, atol=0.02)
    assert mesh.material.double_sided


@pytest.mark.parametrize("color", [np.uint8([51, 0, 255, 255]), np.uint16([13107, 0, 65535]), np.float32([0.2, 0, 1])])
def test_vertex_colours_beside_a_material_are_linear(color):
    visual = trimesh.visual.TextureVisuals(material=PBRMaterial())
    visual.vertex_attributes["color"] = np.tile(color, (4, 1))
    assert_allclose(mesh_of(trimesh.Trimesh(QUAD, QUAD_FACES, visual=visual)).colors, [[0.2, 0, 1, 1]] * 4)


@pytest.mark.parametrize("item", [trimesh.creation.box(), trimesh.PointCloud(QUAD), Mesh(QUAD), Scene([Mesh(QUAD)])])
def test_one_object_needs_no_list(item):
    assert len(Scene(item).roots) == 1
