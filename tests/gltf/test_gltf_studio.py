"""Area lights and thin lenses in glTF files, and under a change of units."""

import json
import math

import numpy as np
import pytest
from gltf_builder import Builder
from scenes import floor

import pbrview
from pbrview import Camera, Light, Scene
from pbrview.formats.gltf.describe import describe
from pbrview.formats.view import View, build_camera, build_scene
from pbrview.scene.keyframes import Channel
from pbrview.scene.photometry import rectangle_sides

AREA = "EXT_lights_area"


def rectangle(scene):
    """The centre and the two sides of its area light, in the world."""
    layout = scene._layout()
    [(index, light)] = [(i, n.light) for i, n in enumerate(scene.nodes) if n.light and n.light.kind == "area"]
    return np.vstack([(layout.world[index] @ (*light.position, 1))[:3], rectangle_sides(light, layout.world[index])])


@pytest.fixture
def studio(tmp_path):
    softbox = Light("area", position=(1, 2, 0), direction=(-1, -2, 0), size=(2, 0.5), intensity=4, color=(2, 1, 0))
    camera = Camera.look_at((0, 3, 4), (0, 0, 0), aperture=0.25)
    scene = Scene([floor(), softbox, Light("point", position=(0, 3, 0)), camera])
    channel = Channel(softbox, "intensity", np.array([0.0, 1]), np.array([[4.0], [6]]), "linear")
    scene.animations = (pbrview.scene.animation.Animation("brighter", (channel,)),)
    scene.save(tmp_path / "studio.glb")
    return scene, tmp_path / "studio.glb"


def test_a_saved_scene_keeps_its_area_light_and_its_lens(studio):
    scene, path = studio
    again = pbrview.load(path, strict=True)
    stored = json.loads(bytes(again._source.text))
    assert [light["type"] for light in stored["extensions"]["KHR_lights_punctual"]["lights"]] == ["point"]
    assert AREA in stored["extensionsUsed"] and "extensionsRequired" not in stored
    [softbox] = stored["extensions"][AREA]["lights"]
    assert softbox == softbox | {"type": "rect", "size": 0.5, "rect": {"aspect": 4}, "intensity": 8}
    np.testing.assert_allclose(rectangle(again), rectangle(scene), atol=1e-12)
    facts = describe(again)
    assert facts["lights"][0]["size"] == [2, 0.5] and "size" not in facts["lights"][1]
    assert (facts["cameras"][0]["aperture"], facts["cameras"][0]["focus"]) == pytest.approx((0.25, 5))
    again.pose(0, 1)
    assert again.lights[0].intensity == 6


def test_units_scale_the_rectangle_and_the_lens_but_not_radiance(studio):
    scene, path = studio
    small = build_scene(view := View(model=path, units="cm", camera=0))
    np.testing.assert_allclose(rectangle(small), rectangle(scene) / 100, atol=1e-12)
    assert [light.intensity for light in small.lights] == pytest.approx([8, 1e-4])
    camera = build_camera(view, small)
    assert (camera.aperture, camera.focus) == pytest.approx((0.0025, 0.05))


def lit_by(light, extension=AREA):
    """A quad that faces +Z, with a light 10 m in front of it."""
    builder = Builder()
    builder.quad()
    node = builder.add("nodes", translation=[0, 0, 10], extensions={extension: {"light": 0}})
    builder.root["scenes"][0]["nodes"].append(node)
    builder.root |= {"extensionsUsed": [extension], "extensions": {extension: {"lights": [light]}}}
    return builder


def test_nits_are_metered_by_the_light_that_arrives(load):
    [light] = load(lit_by({"type": "disk", "size": 2, "intensity": 1e6})).lights
    assert math.prod(light.size) == pytest.approx(math.pi)
    assert light.intensity * math.pi / (10**2 + 1) == pytest.approx(2.5, rel=0.03)  # lux on the disk's axis


def test_a_punctual_light_cannot_be_an_area(load):
    scene = load(lit_by({"type": "area"}, "KHR_lights_punctual"))
    assert not scene.lights and "unknown type area" in scene.warnings[0]
