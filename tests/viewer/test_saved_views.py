import json
import math
import os
import shutil
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from pbrview import BakeSettings, FileError, Mesh, RenderSettings, Scene
from pbrview.cli.window import views_of
from pbrview.formats.builtin import ROOM
from pbrview.formats.view import (
    Edit,
    LookAt,
    Part,
    View,
    build_camera,
    build_scene,
    is_view_file,
    read_view,
    write_view,
)

FIXTURE = Path(__file__).with_name("version-1.view.json")
TEXT = FIXTURE.read_text("utf-8")
SECOND, THIRD = (FIXTURE.with_name(f"version-{version}.view.json") for version in (2, 3))


def comparable(view):
    """Lights compare by identity, and paths may be spelt in several ways."""
    return replace(view, lights=(), model=view.model and view.model.resolve()), [astuple(each) for each in view.lights]


def test_version_1_opens_whole(tmp_path, make_panels):
    (tmp_path / "models").mkdir()
    view = read_view(shutil.copy(FIXTURE, tmp_path))
    bake = BakeSettings(
        size=32, levels=4, samples=16, u=0.9, smaller_levels=False, lod_fetch=False, lod_bias=1, sh_samples=64
    )
    drawing = RenderSettings(
        **{"size": (96, 64), "msaa": 2, "anisotropy": 4, "quality": "fast", "passes": 8, "shading": "gltf"},
        **{"tonemap": "agx", "exposure": 0.5, "background": "#102030", "background_blur": 0.25, "ground": True},
        **{"view": "direct", "level": 1, "metallic": 0.1, "roughness": 0.2, "ior": 1.3, "base_color": (0.1, 0.2, 0.3)},
        bake=bake,
    )
    paint = {"base_color": (0, 1, 0), "alpha_mode": "blend", "layers": {"sheen"}, "untextured": {"metallic"}}
    expected = View(
        model=make_panels(tmp_path / "models" / "panels.gltf"),
        light_scale=1,
        env="sunny",
        env_intensity=1.5,
        env_rotation=-30,
        camera=LookAt((0, 5, 0), (0, 0, 0), 20, (0, 0, -1), 3),
        settings=drawing,
        variant="Tiled",
        animation=0,
        time=25,
        z_up=True,
        material_edits=(Edit(0, "Paint", paint | {"unlit": True}),),
        light_edits=(Edit(0, "Bulb", {"intensity": 2, "removed": True}),),
        node_edits=(Edit(0, "Left", {"visible": False}),),
    )
    assert comparable(view)[0] == expected
    assert comparable(view)[1] == [
        ("spot", (1, 0.5, 0.25), 7, (1, 2, 3), (0, -1, 0), 9, 10, 20, 3, False, "Clé", (1, 1))
    ]

    scene = build_scene(view)
    assert [light.name for light in scene.lights] == ["Clé"]
    assert scene.materials[0].base_color == (0, 1, 0) and scene.nodes[0].meshes[0].material is scene.materials[1]
    # The right panel alone, a quarter of the way up, and then laid on its back.
    assert scene.bounds() == pytest.approx(np.array([[0.1, 0, -0.75], [1.1, 0, 0.25]]))


def test_version_1_takes_photometric_lights_as_written(tmp_path, make_panels):
    def in_candela(document):
        document["extensions"]["KHR_lights_punctual"]["lights"][0]["intensity"] = 50_000

    make_panels(tmp_path / "lamp.gltf", change=in_candela)
    intensities = []
    for version in (1, 2):
        (tmp_path / "a.view.json").write_text(json.dumps({"pbrview_view": version, "model": "lamp.gltf"}))
        intensities.append(build_scene(read_view(tmp_path / "a.view.json")).lights[0].intensity)
    assert intensities[0] == 50_000 and intensities[1] < 1000


def test_version_2_opens_whole(tmp_path, make_panels):
    model = make_panels(tmp_path / "panels.gltf")
    view = read_view(shutil.copy(SECOND, tmp_path))
    assert (view.model, view.scene, view.model_lights, view.light_scale) == (model, 0, True, 0.5)
    assert (view.hidden, view.isolated) == ((Part("material", 0, "Paint"),), Part("node", 1, "Right"))
    assert view.settings == RenderSettings(
        background=tmp_path / "Photo.png", double_sided=True, point_size=3, section=(1, 0, 0, 0.75), denoise="off"
    )
    assert "tiles.png: no such file" in build_scene(view).warnings[-1]

    Image.new("RGB", (3, 1), (1, 2, 3)).save(tmp_path / "tiles.png")
    scene = build_scene(view, strict=True)
    tiles = scene.materials[1]
    assert (tiles.base_color_texture.image.size, tiles.metallic_lift, tiles.roughness_lift) == ((3, 1), 0.25, 0.5)
    assert [len(node.meshes) for node in scene.nodes[:2]] == [0, 1]
    assert [(node.light.name, node.visible) for node in scene.nodes if node.light] == [("Key", True), ("Fill", False)]


def test_version_3_opens_whole(tmp_path, make_panels):
    make_panels(tmp_path / "panels.gltf")
    view = read_view(shutil.copy(THIRD, tmp_path))
    studio = {"refine": 4, "bloom": 0.25, "ground_opacity": 0.5, "ground_reflection": 0.75}
    assert view.settings == RenderSettings(indirect=False, update="incremental", exposure="auto", **studio)
    assert (view.aperture, view.focus, view.lights[0].kind, view.lights[0].size) == (0.05, (0, 1, 0.5), "area", (2, 1))
    assert view.animation == ("Rise", 0) and build_scene(view, strict=True).nodes[0].casts_shadow is False


def test_the_window_refines_a_view_unless_that_says_how_far(tmp_path):
    write_view(View(), saved := tmp_path / "a.view.json")
    (bare := tmp_path / "b.view.json").write_text('{"pbrview_view": 2}')
    assert [view.settings.refine for view in views_of((saved, bare, Path("spheres")), {})] == [1, 16, 16]
    assert [view.settings.refine for view in views_of((saved, bare), {"refine": 2})] == [2, 2]
    assert read_view(bare).settings.refine == 1


@pytest.mark.parametrize("fixture", [FIXTURE, SECOND, THIRD], ids=["1", "2", "3"])
def test_writing_loses_nothing_and_keeps_every_path_relative(tmp_path, fixture):
    view = read_view(shutil.copy(fixture, tmp_path))
    write_view(view, copy := tmp_path / "copy.view.json")
    assert comparable(read_view(copy)) == comparable(view)
    assert tmp_path.name not in copy.read_text("utf-8")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_view_saved_by_another_editor(tmp_path, encoding):
    (tmp_path / "clean.view.json").write_text(TEXT, "utf-8")
    text = TEXT.replace("\n", "\r\n").replace("models/", "models\\\\").replace("[96, 64]", "[96.0, 6.4e1]")
    (path := tmp_path / "OTHER.JSON").write_bytes(text.encode(encoding))
    assert is_view_file(path)
    assert comparable(read_view(path)) == comparable(read_view(tmp_path / "clean.view.json"))


def test_other_json_is_not_a_view(tmp_path):
    (tmp_path / "transforms.json").write_text('{"frames": []}')
    assert not is_view_file(tmp_path / "transforms.json") and not is_view_file(tmp_path / "missing.json")


@pytest.mark.parametrize("name", ["sky.hdr", "studio", os.fsdecode(b"caf\xe9.hdr"), "[\n1, 2]"])
def test_files_move_with_their_view(tmp_path, name):
    old, new = tmp_path / "old", tmp_path / "new"
    write_view(View(model=old / "models" / "a.glb", env=str(old / name)), old / "a.view.json")
    view = read_view(old.rename(new) / "a.view.json")
    assert (view.model, view.env) == (new / "models" / "a.glb", str(new / name))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('view": 1', 'view": 4', "version 4.*update pbrview"),
        ('"pbrview_view": 1,', "", "not a saved view"),
        ('"exposure"', '"exposur"', "settings has no 'exposur'"),
        ('"z_up": true', '"z_up": "no"', "z_up must be true or false"),
        ('"time": 25.0', '"time": NaN', "time must be a finite number"),
        ('"alpha_mode": "blend"', '"base_color_texture": 3', "base_color_texture must be a path"),
        ('"index": 0', '"index": -1', "index"),
        ('"time": 25.0,', '"time": 25.0', r"not valid JSON.*line \d+"),
        ('"time": 25.0', '"time": ' + "[" * 100_000, "not valid JSON"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_view_is_refused_with_its_cause(tmp_path, old, new, cause):
    (path := tmp_path / "bad.view.json").write_text(TEXT.replace(old, new), "utf-8")
    with pytest.raises(FileError, match=f"bad.view.json: .*{cause}"):
        read_view(path)


def test_a_legacy_code_page_is_named_not_guessed(tmp_path):
    (path := tmp_path / "a.view.json").write_bytes(TEXT.encode("cp1252"))
    with pytest.raises(FileError, match="save it as UTF-8"):
        read_view(path)


def places(value):
    members = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    return [place for key, member in members for place in [(value, key), *places(member)]]


@settings(max_examples=15)
@given(
    st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
        lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=1), inner, max_size=3),
        max_leaves=4,
    )
)
def test_any_value_in_any_place_is_read_or_refused(tmp_path_factory, value):
    path = tmp_path_factory.getbasetemp() / "fuzzed.view.json"
    documents = [json.loads(fixture.read_bytes()) for fixture in (FIXTURE, SECOND)]
    for document, (holder, key) in [(each, place) for each in documents for place in places(each)]:
        kept, holder[key] = holder[key], value
        path.write_text(json.dumps(document))
        holder[key] = kept
        try:
            assert isinstance(read_view(path), View)
        except FileError as error:
            assert "\n" not in str(error)


def test_an_edit_of_something_missing_warns_or_fails_when_strict(panels):
    view = View(model=panels, material_edits=(Edit(0, "Chrome", {"metallic": 1}),))
    scene = build_scene(view)
    assert scene.materials[0].metallic == 0 and "Chrome" in scene.warnings[-1]
    with pytest.raises(FileError, match="Chrome"):
        build_scene(view, strict=True)


def test_a_camera_fills_in_what_the_view_leaves_out():
    scene, view = Scene([Mesh(np.eye(3) * 2)]), View(model="any.glb")
    camera = build_camera(replace(view, camera=LookAt(eye=(1, 1, 5), fov=60, ortho_height=0)), scene)
    assert camera.forward == pytest.approx([0, 0, -1])
    assert camera.ortho_height == pytest.approx(8 * math.tan(math.pi / 6))
    camera = build_camera(replace(view, camera=LookAt(target=(9, 0, 0))), scene)
    assert np.cross(camera.forward, (9, 0, 0) - camera.eye) == pytest.approx([0, 0, 0], abs=1e-9)


def test_a_built_in_scene_is_stored_by_name(tmp_path):
    write_view(View(model=ROOM), path := tmp_path / "a.view.json")
    assert json.loads(path.read_text())["model"] == "room"
    assert read_view(path) == View(model=ROOM, camera=0)
    (tmp_path / "room").touch()
    assert read_view(path).model == tmp_path / "room"
