import numpy as np
import pytest
from gltf_builder import QUAD, QUAD_FACES, torus
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from pbrview import Camera, Mesh, Node, Scene
from pbrview.errors import Notice
from pbrview.scene.node import Skin

RING, _, _, RING_FACES = torus(96, 48)
SPECK = QUAD * 0.01


def ring():
    return Mesh(RING, RING_FACES)


def quads(*corners):
    return Mesh(np.concatenate(corners), np.concatenate([QUAD_FACES + 4 * i for i in range(len(corners))]))


def joined(*meshes, **fields):
    starts = np.cumsum([0, *(len(mesh.positions) for mesh in meshes)])
    faces = [mesh.faces + start for mesh, start in zip(meshes, starts, strict=False)]
    return Mesh(np.concatenate([mesh.positions for mesh in meshes]), np.concatenate(faces), **fields)


def at(mesh, *place):
    return Node(meshes=mesh, translation=place)


def skinned(mesh):
    count, joint = len(mesh.positions), Node()
    mesh.joints, mesh.joint_weights = np.zeros((count, 4), int), np.tile([1, 0, 0, 0], (count, 1))
    return [joint, Node(meshes=mesh, skin=Skin((joint,), np.eye(4)[None]))]


def moved(*places):
    matrices = np.tile(np.eye(4), (len(places), 1, 1))
    matrices[:, :3, 3] = places
    return matrices


STRAYS = {
    "an object": lambda: [ring(), at(quads(SPECK), 300, 0, 40)],
    "within the mesh": lambda: joined(ring(), quads(SPECK + np.array([0, -50, 0]))),
    "on every side": lambda: joined(ring(), quads(*(SPECK + far for far in np.vstack([np.eye(3), -np.eye(3)]) * 90))),
    "near and far": lambda: [joined(ring(), quads(SPECK + 30)), at(quads(SPECK), -1e6, 0, 0)],
    "half of a small mesh": lambda: [ring(), quads(SPECK, SPECK + 100)],
    "an instance": lambda: [ring(), Node(meshes=quads(SPECK), instances=moved(*[(0, 0, 0)] * 3000, (0, 0, 70)))],
    "a spike": lambda: joined(ring(), Mesh([*RING[:2], (0, 0, 90)] * np.float32([1, 0.1, 1]))),
    "a point": lambda: [ring(), Mesh([[500, 0, 0]], [[0]])],
    "a forgotten prop": lambda: [ring(), at(quads(QUAD / 2), 400, 0, 0)],
    "skinned": lambda: skinned(joined(ring(), quads(SPECK + 60))),
}
POLE = [QUAD * (0.001, 0.05, 0) + (0, y, 0) for y in np.arange(1, 30, 0.1)]
WHOLE = {
    "one triangle": lambda: Mesh(np.eye(3)),
    "nothing but a point": lambda: Mesh(np.zeros((3, 3))),
    "two equals": lambda: [ring(), at(ring(), 100, 0, 0)],
    "a floor": lambda: [ring(), quads(QUAD * 500)],
    "a floor in the same mesh": lambda: joined(ring(), quads(QUAD * 500)),
    "a thin mast": lambda: joined(ring(), quads(*POLE)),
    "a mast of its own": lambda: [ring(), quads(*POLE)],
    "a small neighbour": lambda: [ring(), at(quads(SPECK), 5, 0, 0)],
    "a moon": lambda: [ring(), at(quads(QUAD / 2), 20, 0, 0)],
    "scattered": lambda: Node(meshes=quads(SPECK), instances=moved(*np.random.default_rng(0).normal(0, 50, (300, 3)))),
}


@pytest.mark.parametrize("kind", STRAYS)
def test_strays_are_left_out_of_the_framing(kind):
    scene, clean = Scene(STRAYS[kind]()), Scene(skinned(ring()) if kind == "skinned" else ring())
    assert_allclose(scene._core_bounds(), clean.bounds(), atol=1e-6)
    assert not scene.warnings
    # Thousands of objects are framed by their boxes, which is looser.
    assert_allclose(Camera.framing(scene).pose, Camera.framing(clean).pose, atol=1 if kind == "an instance" else 1e-5)
    assert [type(line) for line in scene.warnings] == [Notice]
    assert np.ptp(scene.bounds()) > 30


@pytest.mark.parametrize("kind", WHOLE)
def test_what_belongs_to_the_model_stays(kind):
    scene = Scene(WHOLE[kind]())
    Camera.framing(scene)
    assert_array_equal(scene._core_bounds(), scene.bounds())
    assert not scene.warnings


def test_noise_around_a_point_cloud():
    points = np.concatenate([RING, np.random.default_rng(0).uniform(-200, 200, (40, 3))])
    scene = Scene(Mesh(points, np.arange(len(points))[:, None]))
    assert_allclose(scene._core_bounds(), Scene(ring()).bounds())


def test_the_box_is_cached_and_follows_edits():
    scene = Scene([ring(), speck := at(quads(SPECK), 300, 0, 0)])
    assert scene._core_bounds() is scene._core_bounds()
    speck.translation = (2, 0, 0)
    assert scene._core_bounds()[1, 0] == pytest.approx(2.01)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.floats(-6, 6), st.tuples(*[st.floats(-1, 1)] * 3), st.floats(2, 5))
def test_neither_units_nor_direction_matter(exponent, turn, distance):
    place = {"scale": 10**exponent, "rotation": (*turn, 0.5)}
    scene, clean = Scene(), Scene()
    scene.add(joined(ring(), quads(SPECK + 10**distance)), **place)
    clean.add(ring(), **place)
    assert_allclose(scene._core_bounds(), clean.bounds(), atol=1e-6 * 10**exponent)
