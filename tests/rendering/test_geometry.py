"""Deformation, instancing and placement, against copies that NumPy has moved."""

import numpy as np
import pytest
from reference.brdf import unit
from scenes import CLOSE, assert_same_picture, box, compass_map, floor, moved, paint, sphere, sun, transform

from pbrview import Camera, Light, Mesh, Node, Scene
from pbrview.scene.mesh import MorphTargets
from pbrview.scene.node import Skin

QUALITIES = pytest.mark.parametrize("quality", ["fast", "high"])


@pytest.fixture
def look(draw):
    def picture(items, quality="fast", camera=CLOSE):
        return draw([*items, sun((1, 2, 2), 2)], camera, compass_map(), quality=quality, size=(48, 48), passes=8)

    return picture


def assert_alike(a, b, quality):
    """Occlusion is gathered at vertices, which a deformed mesh need not share with its copy."""
    assert_same_picture(a, b, *((2, 0.003) if quality == "fast" else (8, 0.02)))


@pytest.mark.parametrize("quality", ["fast", "high", "best"])
@pytest.mark.parametrize(("joints", "influences"), [(3, 4), (700, 8)])
def test_a_skin(look, quality, joints, influences):
    random, ball = np.random.default_rng(0), sphere(rings=12, radius=0.6)
    heights = np.linspace(-1, 1, joints)
    poses = np.array([transform((0.3 * y * y, 0, 0), (0, 1, 0.3), 40 * y) for y in heights])
    binds = np.array([transform(random.normal(size=3), random.normal(size=3), 50) for _ in heights])
    near = (ball.positions[:, 1:2] + 1) / 2 * (joints - 1) + np.arange(influences) * joints / 50
    indices, shares = np.minimum(near.astype(int), joints - 1), np.arange(1, influences + 1)
    weights = np.broadcast_to(shares / shares.sum(), indices.shape)
    blended = np.einsum("vk,vkij->vij", weights, poses[indices])
    positions = np.einsum("vij,vj->vi", blended[:, :3, :3], ball.positions) + blended[:, :3, 3]
    normals = np.einsum("vji,vj->vi", np.linalg.inv(blended[:, :3, :3]), ball.normals)  # the inverse transpose
    copy = Mesh(positions, ball.faces, normals=unit(normals))
    ball.joints, ball.joint_weights = indices, weights
    bones = [Node(matrix=pose @ bind) for pose, bind in zip(poses, binds, strict=True)]
    skinned = Node(meshes=ball, skin=Skin(tuple(bones), np.linalg.inv(binds)), translation=(9, 9, 9))  # ignored
    copy.material = ball.material
    assert_alike(look([skinned, *bones], quality), look([copy], quality), quality)


@QUALITIES
@pytest.mark.parametrize("count", [2, 70])
def test_morph_targets(look, quality, count):
    random, ball = np.random.default_rng(0), sphere(rings=12, radius=0.6)
    ball.colors = np.full((len(ball.positions), 4), 0.6)
    shifts = (ball.positions @ random.normal(size=(count, 3, 3)) * 0.3 / count**0.5).astype(np.float32)
    tints = np.pad(shifts, [(0, 0), (0, 0), (0, 1)]) / 2
    weights = random.uniform(-0.5, 1, count)
    shift, tint = np.tensordot(weights, shifts, 1), np.tensordot(weights, tints, 1)
    fields = {"normals": unit(ball.normals + shift), "colors": ball.colors + tint, "material": ball.material}
    copy = Mesh(ball.positions + shift, ball.faces, **fields)
    ball.targets = MorphTargets(count, positions=shifts, normals=shifts, colors=tints)
    assert_alike(look([Node(meshes=ball, weights=weights)], quality), look([copy], quality), quality)


def scattered(count):
    """On a grid, so that none touch; some are mirrored and all are stretched."""
    random, side = np.random.default_rng(count), int(np.ceil(count**0.5))
    places = [((i % side + 0.5) / side * 2 - 1, (i // side + 0.5) / side * 2 - 1, 0) for i in range(count)]
    scales = random.uniform(0.3, 0.55, (count, 3)) * random.choice([-1, 1], (count, 3)) / side
    return np.array([transform(p, random.normal(size=3), 70, s) for p, s in zip(places, scales, strict=True)])


@QUALITIES
@pytest.mark.parametrize("how", ["instances", "shared mesh", "own meshes"])
@pytest.mark.parametrize("count", [9, 300])
def test_many_objects_equal_one_mesh(look, quality, how, count):
    cube, matrices, parent = box(), scattered(count), transform(degrees=15, scale=0.9)
    children = {
        "instances": lambda: [Node(meshes=cube, instances=matrices)],
        "shared mesh": lambda: [Node(meshes=cube, matrix=matrix) for matrix in matrices],
        "own meshes": lambda: [Node(meshes=box(cube.material), matrix=matrix) for matrix in matrices],
    }[how]()
    expected = look([moved(cube, parent @ matrices)], quality)
    assert_alike(look([Node(children=children, matrix=parent)], quality), expected, quality)


@pytest.mark.parametrize("shared", [True, False], ids=["instanced", "merged"])
def test_each_of_many_objects_keeps_its_id_and_can_be_hidden(draw, shared):
    cube = box(half=0.03)
    places = [((i % 32 - 15.5) / 16, (15.5 - i // 32) / 16, 0) for i in range(1024)]
    scene = Scene(Node(meshes=cube if shared else box(cube.material, 0.03), translation=p) for p in places)
    expected = np.arange(1, 1025).reshape(32, 32)
    assert (draw(scene, outputs=["ids"]).ids == expected).all()
    corner = Camera.look_at((0.5, 0.5, 5), (0.5, 0.5, 0), ortho_height=1)
    assert (draw(scene, corner, outputs=["ids"], size=(16, 16)).ids == expected[:16, 16:]).all()
    for node in scene.nodes[::3]:
        node.visible = False
    assert (draw(scene, outputs=["ids"]).ids == expected * (expected % 3 != 1)).all()


@pytest.mark.parametrize("quality", ["fast", "high", "best"])
@pytest.mark.parametrize("hidden", [{"visible": False}, {"scale": 0}], ids=str)
def test_what_is_hidden_or_of_no_size_leaves_no_trace(look, quality, hidden):
    children = [Node(meshes=box(half=0.5, centre=(0.5, 1, 1)))]
    if "visible" in hidden:
        children.append(Node(light=Light("point", position=(0, 0, 2), intensity=9)))
    ball = sphere(rings=12)
    assert_same_picture(look([ball, Node(children=children, **hidden)], quality), look([ball], quality), stray=0.003)


def test_a_mesh_that_is_scaled_flat_is_still_lit(look):
    flat = look([Node(meshes=box(half=0.7), scale=(1, 1, 0))])
    assert_same_picture(flat, look([Node(meshes=box(half=0.7), scale=(1, 1, 1e-4))]), stray=0.003)


@pytest.mark.parametrize("quality", ["fast", "high", "best"])
@pytest.mark.parametrize("baked", [False, True], ids=["by node", "in vertices"])
@pytest.mark.parametrize(("scale", "offset"), [(1e-4, 0), (1e4, 0), (1, 6e6), (-1, 0)])
def test_size_place_and_mirroring_do_not_change_the_picture(draw, quality, baked, scale, offset):
    if baked and offset:
        offset = 100  # all that float32 vertices can hold

    def picture(scale, offset):
        meshes = [sphere(paint(roughness=0.3), 0.4, (0, 0.45, 0), 12), floor()]
        matrix = transform(np.full(3, offset), scale=np.array([scale, abs(scale), abs(scale)]))
        node = Node(meshes=[moved(m, matrix) for m in meshes]) if baked else Node(meshes=meshes, matrix=matrix)
        lamp = Light("point", position=np.array([1, 2, 1]) * abs(scale) + offset, intensity=6 * scale**2)
        camera = Camera.look_at(np.array([1, 2, 3]) * abs(scale) + offset, np.full(3, offset))
        return draw([node, lamp], camera, compass_map() / 2, quality=quality, size=(48, 48), passes=16)

    assert_alike(picture(scale, offset), picture(1, 0), quality)


def test_nothing_is_clipped_with_the_camera_inside_a_vast_scene(draw):
    items = [floor(half=5000), box(half=0.01, centre=(0, 0.1, -0.05)), box(half=500, centre=(2000, 0, -4000))]
    ids = draw(items, Camera.look_at((0, 0.1, 0), (0, 0.1, -1), fov=80), outputs=["ids"]).ids
    assert (ids[31, 0], ids[15, 15], ids[15, 26]) == (1, 2, 3)
