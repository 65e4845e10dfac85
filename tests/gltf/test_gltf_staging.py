"""A file's scenes, cameras and lights."""

import math

import numpy as np
import pytest
from gltf_builder import QUAD, Builder, read_glb, torus
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pbrview
from pbrview.errors import Notice
from pbrview.formats import builtin
from pbrview.formats.gltf.describe import describe
from pbrview.formats.gltf.export import export_glb

LIGHTS = "KHR_lights_punctual"
MATTE = {"pbrMetallicRoughness": {"baseColorFactor": [0.7, 0.7, 0.7, 1], "metallicFactor": 0}}


def two_scenes():
    builder = Builder()
    builder.quad()
    builder.add("scenes", name="Night", nodes=[builder.add("nodes", name="moon", mesh=0)])
    return builder


@pytest.mark.parametrize("key", [1, "1", "Night", " night"])
def test_a_scene_by_name_or_index(load, tmp_path, key):
    scene = load(two_scenes(), scene=key)
    assert ([node.name for node in scene.nodes], scene.scene_names) == (["moon"], ("", "Night"))
    assert describe(scene)["scenes"] == [{"name": "", "shown": False}, {"name": "Night", "shown": True}]
    export_glb(scene, tmp_path / "out.glb")
    assert pbrview.load(tmp_path / "out.glb").nodes[0].name == "moon"


@pytest.mark.parametrize("key", [2, -1, "Day"])
def test_an_unknown_scene_lists_the_known(load, key):
    with pytest.raises(pbrview.FileError, match=r"no scene .*; it has: 0, 1 'Night'"):
        load(two_scenes(), scene=key)


def with_camera(kind, **lens):
    builder = Builder()
    builder.quad()
    builder.node(camera=builder.add("cameras", type=kind, **{kind: lens}))
    return builder


@pytest.mark.parametrize(
    ("kind", "lens", "expected"),
    [
        ("perspective", {"yfov": 1, "aspectRatio": 2, "znear": 0.5, "zfar": 9}, (2, 0.5, 9)),
        ("perspective", {"yfov": 1, "znear": 0.5}, (None, 0.5, None)),
        ("perspective", {"yfov": 1, "aspectRatio": 0, "znear": 0, "zfar": -1}, (None, None, None)),
        ("perspective", {"yfov": 1, "znear": 5, "zfar": 1}, (None, 5, None)),
        ("orthographic", {"xmag": -3, "ymag": 2, "znear": 0, "zfar": 1e200}, (1.5, None, 1e30)),
    ],
)
def test_a_cameras_frame_and_clip_planes(load, kind, lens, expected):
    camera = load(with_camera(kind, **lens)).camera(0)
    assert (camera.aspect, camera.near, camera.far) == expected


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(0.2, 5), st.tuples(*[st.integers(16, 900)] * 2), st.booleans())
def test_a_frame_is_neither_cropped_nor_stretched(aspect, size, is_orthographic):
    camera = pbrview.Camera(np.eye(4), fov=2 * math.degrees(math.atan(0.5)), aspect=aspect)
    if is_orthographic:
        camera = pbrview.Camera(np.eye(4), ortho_height=1, aspect=aspect)
    projection = camera._projection(size, 0.5, 2)
    x, y, _, w = projection @ (aspect / 2, 0.5, -1, 1)  # the frame's corner
    assert max(x / w, y / w) == pytest.approx(1)
    assert x * size[0] / (y * size[1]) == pytest.approx(aspect)
    assert_allclose(camera._fitted(size)._projection(size, 0.5, 2), projection, atol=1e-9)
    if not is_orthographic:
        assert camera.to_opencv(size)[0][1, 1] == pytest.approx(y / w * size[1])


def test_far_must_be_beyond_near():
    with pytest.raises(pbrview.UsageError, match="far must be beyond near"):
        pbrview.Camera(np.eye(4), near=2, far=1)


def test_an_orthographic_cameras_sides_and_planes_are_animated_apart(load):
    builder = with_camera("orthographic", xmag=2, ymag=1, znear=1, zfar=2)
    for name, value in {"ymag": 4, "znear": 5, "zfar": 7}.items():
        builder.animate(f"/cameras/0/orthographic/{name}", [0], [value])
    scene = load(builder)
    scene.pose()
    camera = scene.camera(0)
    assert (camera.ortho_height, camera.aspect, camera.near, camera.far) == (8, 0.5, 5, 7)


def add_light(builder, kind, intensity, place=(0, 0, 0), **fields):
    lights = builder.root.setdefault("extensions", {LIGHTS: {"lights": []}})[LIGHTS]["lights"]
    lights.append({"type": kind, "intensity": intensity, **fields})
    builder.node(translation=list(place), extensions={LIGHTS: {"light": len(lights) - 1}})
    return builder


def wall(size=1.0):
    builder = Builder()
    builder.quad(MATTE, positions=QUAD * size)
    return builder


@pytest.mark.parametrize(
    ("kind", "intensity", "distance", "size"),
    [
        ("directional", 100_000, 1, 1),  # sunlight
        ("directional", 400, 1, 1),  # an office
        ("point", 54_351, 8, 1),  # 1000 W in Blender
        ("point", 120, 2, 0.5),  # a household bulb
        ("point", 5, 0.1, 0.02),
        ("spot", 3e7, 300, 50),
    ],
)
def test_photometric_lights_expose_the_model_well(load, kind, intensity, distance, size):
    scene = load(add_light(wall(size), kind, intensity, (0, 0, distance)), strict=True)
    illuminance = scene.lights[0].intensity / (1 if kind == "directional" else distance**2)
    assert 0.5 <= illuminance <= math.pi
    assert [type(line) for line in scene.warnings] == [Notice]
    assert "--light-scale" in scene.warnings[0]


def test_blenders_watts_come_back_and_lights_keep_their_ratio(load):
    scene = load(add_light(add_light(wall(), "directional", 3 * 683), "directional", 683 / 2))
    assert [light.intensity for light in scene.lights] == pytest.approx([3, 0.5])


def test_a_wide_floor_does_not_hide_an_overexposed_subject(load):
    builder, (positions, _, _, faces) = wall(5000), torus()
    builder.node(mesh=builder.mesh(positions, faces, material=0))
    assert load(add_light(builder, "point", 54_351, (0, 0, 6))).lights[0].intensity < 200


def test_nor_do_fine_surroundings_hide_a_plain_one(load):
    builder, (positions, _, _, faces) = wall(), torus(48, 24)
    builder.node(mesh=builder.mesh(positions * 200, faces, material=0))
    assert load(add_light(builder, "point", 54_351, (0, 0, 6))).lights[0].intensity < 250


def lamp(unit=1):
    """A finely modelled shade, 10 cm from its light, and a wall."""
    builder, (positions, _, _, faces) = wall(2 * unit), torus(48, 24)
    builder.node(mesh=builder.mesh(positions * 0.15 * unit, faces, material=0), translation=(0, 0, 1.5 * unit))
    return add_light(builder, "point", 4 * unit**2, (0, 0, 1.5 * unit))


def hidden():
    builder = add_light(wall(), "directional", 1e5)
    builder.root["nodes"][-1]["extensions"]["KHR_node_visibility"] = {"visible": False}
    return builder


@pytest.mark.parametrize(
    "make",
    [
        lambda: add_light(wall(), "directional", 8),
        lambda: add_light(wall(300), "point", 3e5, (0, 0, 400)),  # a model in centimetres
        lambda: add_light(wall(), "point", 1e4, (0, 0, 3), range=2),
        lambda: add_light(wall(), "point", 1e4, (0, 0, -3)),  # behind it
        lambda: add_light(Builder(), "point", 1e4),
        lamp,
        lambda: lamp(unit=100),
        hidden,
    ],
)
def test_lights_that_look_right_are_left_alone(load, make):
    builder = make()
    scene = load(builder)
    assert scene.lights[0].intensity == builder.root["extensions"][LIGHTS]["lights"][0]["intensity"]
    assert not scene.warnings


def test_the_built_in_scene_is_left_alone():
    assert not builtin.default_scene().warnings


def test_keyframes_are_metered_and_scaled_but_exported_as_they_were(load, tmp_path):
    builder = add_light(wall(), "directional", 0)
    builder.animate(f"/extensions/{LIGHTS}/lights/0/intensity", [0, 1], [0, 2 * 683])
    scene = load(builder)
    scene.pose(0, 0.5)
    assert scene.lights[0].intensity == pytest.approx(1)
    export_glb(scene, tmp_path / "out.glb")
    assert read_glb(tmp_path / "out.glb")[0] == builder.document()


def test_a_flash_does_not_darken_the_rest(load):
    builder = add_light(wall(), "directional", 2)
    builder.animate(f"/extensions/{LIGHTS}/lights/0/intensity", [0, 1], [2, 40])
    assert load(builder).lights[0].intensity == 2


def test_the_caller_decides(load):
    builder = add_light(wall(), "directional", 1000)
    scene = load(builder, light_scale=0.5)
    assert (scene.lights[0].intensity, scene.warnings) == (500, [])
    assert load(builder, lights=False).lights == ()
    with pytest.raises(pbrview.UsageError, match="light_scale"):
        load(builder, light_scale=-1)
