from dataclasses import replace

import numpy as np
import pytest
from gltf_builder import QUAD, Builder, checker, encode
from hypothesis import given, settings
from hypothesis import strategies as st

import pbrview

TRANSFORM = "/materials/0/emissiveTexture/extensions/KHR_texture_transform/"
CLIPS = [
    {"/nodes/0/weights/0": [0, 1], TRANSFORM + "offset": [[0, 0], [0.5, 0]]},
    {"/nodes/0/weights/1": [0, 1], TRANSFORM + "rotation": [0, 1], "/cameras/0/orthographic/xmag": [1, 3]},
    {"/nodes/0/weights": [0, 0, 1, 1], "/cameras/0/orthographic/ymag": [1, 7]},
    {"/nodes/0/weights": [1, 1, 0, 0], "/nodes/0/weights/1": [2, 3], "/cameras/0/orthographic/znear": [1, 20]},
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    builder, clips = Builder(), []
    builder.quad(
        {"emissiveTexture": builder.texture(encode(checker()))}, targets=[{"POSITION": builder.accessor(QUAD)}] * 2
    )
    builder.node(camera=builder.add("cameras", orthographic={"xmag": 2, "ymag": 1, "znear": 1, "zfar": 9}))
    for clip in CLIPS:
        for pointer, values in clip.items():
            builder.animate(pointer, [0, 1], values)
        clips += builder.root.pop("animations")
    builder.root["animations"] = clips
    return builder.save(tmp_path_factory.mktemp("poses") / "model.glb")


def state(scene):
    texture, camera = scene.materials[0].emissive_texture, scene.camera(0)
    lens = camera.aspect, camera.ortho_height, camera.near, camera.far
    return scene.nodes[0].weights, texture.offset, texture.rotation, lens


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.sampled_from([None, *range(len(CLIPS))]), st.floats(0, 1)), min_size=2, max_size=4))
def test_a_pose_never_depends_on_those_before(path, poses):
    fresh, used = pbrview.load(path), pbrview.load(path)
    for pose in poses:
        used.pose(*pose)
    fresh.pose(*poses[-1])
    assert state(used) == state(fresh)


def test_the_same_pose_again_edits_nothing(path):
    scene = pbrview.load(path)
    scene.pose(1, 0.5)
    layout = scene._layout()
    scene.pose(1, 0.5)
    assert scene._layout() is layout


def test_an_edit_to_an_animated_texture_lasts(path):
    scene = pbrview.load(path)
    scene.pose(0, 1)
    material = scene.materials[0]
    material.emissive_texture = replace(material.emissive_texture, scale=(3, 3))
    scene.pose(1, 1)
    texture = material.emissive_texture
    assert (texture.scale, texture.offset, texture.rotation) == ((3, 3), (0, 0), 1)


@pytest.mark.parametrize("values", [np.uint8([0, 255]), np.uint8([0, 2]), np.float32([0, 0.5])])
def test_any_key_but_zero_is_visible(load, values):
    builder = Builder()
    builder.quad()
    builder.animate("/nodes/0/extensions/KHR_node_visibility/visible", [0, 1], values)
    scene, seen = load(builder), []
    for time in (0.9, 1):
        scene.pose(0, time)
        seen.append(scene.nodes[0].visible)
    assert seen == [False, True]


@pytest.mark.parametrize(
    ("name", "warnings"), [("KHR_node_selectability", 0), ("EXT_structural_metadata", 0), ("KHR_interactivity", 1)]
)
def test_a_required_extension_that_draws_nothing_does_not_stop_a_model(load, name, warnings):
    builder = Builder()
    builder.quad()
    builder.use(name)
    builder.root["extensionsRequired"] = [name]
    builder.animate("/nodes/0/extensions/KHR_node_hoverability/hoverable", [0], np.uint8([1]))
    assert len(load(builder).warnings) == warnings
