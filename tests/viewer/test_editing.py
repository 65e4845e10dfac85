import math
import threading
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pbrview import Camera, FileError, Light, Material, Mesh, RenderSettings, Scene, UsageError
from pbrview.formats.pictures import write_picture
from pbrview.formats.view import EditedScene, LookAt, View, read_view
from pbrview.scene.animation import Animation
from pbrview.scene.keyframes import Channel
from pbrview.scene.material import LAYERS, PARAMETERS, active_layers
from pbrview.viewer import light_edits
from pbrview.viewer import material_edits as edits
from pbrview.viewer.document import Document
from pbrview.viewer.loading import FileWatcher
from pbrview.viewer.panels.file_dialog import FileDialog
from pbrview.viewer.session import Session

GREY = np.full((1, 1, 3), 0.5)
NUMBERS = [name for name, parameter in PARAMETERS.items() if not parameter.is_color]


def model_of(*materials):
    scene = Scene(Mesh(np.eye(3), material=material) for material in materials)
    scene.add(Light("spot", name="Own"), translation=(1, 2, 3), rotation=(0, 0.6, 0, 0.8), scale=2)
    return EditedScene(scene)


def document_of(*materials, **view):
    return Document(View(**view), model_of(*materials))


@given(st.lists(st.tuples(st.sampled_from([[0], [1], [0, 1]]), st.sampled_from(NUMBERS), st.floats(0, 1)), max_size=8))
def test_undo_and_redo_retrace_any_edits(steps):
    document = document_of(Material(metallic_roughness_texture=GREY, clearcoat=1), Material(unlit=True))
    history = [repr(document.model.materials)]
    for indices, name, value in steps:
        edits.set_parameter(document, indices, name, max(value, PARAMETERS[name].low))
        document.commit()
        history += [now] if (now := repr(document.model.materials)) != history[-1] else []
    for expected in reversed(history[:-1]):
        document.undo()
        assert repr(document.model.materials) == expected
    assert not document.can_undo and not document.is_dirty
    for expected in history[1:]:
        document.redo()
        assert repr(document.model.materials) == expected


def test_a_drag_is_one_step_and_undo_leaves_the_camera():
    document = document_of(material := Material())
    for value in (0.9, 0.5, 0.2):
        edits.set_parameter(document, [0], "roughness", value)
    document.commit()
    document.move(camera=LookAt((1, 2, 3)))
    document.undo()
    assert (material.roughness, document.view.camera.eye, document.can_undo) == (1, (1, 2, 3), False)


def effective(material, name, texel):
    value = getattr(material, name) * (1 if name in material.untextured else texel)
    return value + getattr(material, f"{name}_lift") * (1 - value)


@given(st.sampled_from(["metallic", "roughness"]), st.floats(0, 1), st.floats(0, 1), st.floats(0, 2), st.floats(0, 2))
def test_a_textured_slider_is_continuous_and_reaches_both_ends(name, factor, texel, first, second):
    document = document_of(material := Material(metallic_roughness_texture=GREY, **{name: factor}))
    values = []
    for position in (edits.shown_value(document, material, name), first, second, 0, 2):
        edits.set_parameter(document, [0], name, position)
        assert edits.shown_value(document, material, name) == pytest.approx(position, abs=1e-6)
        values.append(effective(material, name, texel))
    assert [values[0], *values[3:]] == pytest.approx([factor * texel, 0, 1])
    assert 0 <= (values[2] - values[1]) * np.sign(second - first) <= abs(second - first) + 1e-6
    assert not material.untextured


@given(st.lists(st.floats(0, 1), min_size=2, max_size=4), st.floats(0, 1), st.floats(0, 1))
def test_several_materials_slide_together_and_keep_their_order(starts, on_the_way, end):
    document = document_of(*(materials := [Material(roughness=start) for start in starts]))
    for share in (on_the_way, 0, end):  # they meet at 0, and must part again within the same drag
        edits.drag_together(document, range(len(starts)), "roughness", share)
    values = np.array([material.roughness for material in materials])
    assert values.mean() == pytest.approx(end, abs=1e-4)
    assert (np.diff(values[np.argsort(starts)]) >= 0).all()
    assert np.abs(values - starts).mean() == pytest.approx(abs(end - np.mean(starts)), abs=1e-4)


def test_several_colours_are_tinted_together():
    document = document_of(red := Material(base_color=(0.8, 0, 0.2)), blue := Material(base_color=(0.2, 0, 0.8)))
    edits.drag_together(document, [0, 1], "base_color", (0.25, 0.1, 0.5))
    assert (red.base_color, blue.base_color) == ((0.4, 0.1, 0.2), (0.1, 0.1, 0.8))


def test_only_a_click_drops_a_texture():
    document = document_of(material := Material(metallic_roughness_texture=GREY))
    edits.set_parameter(document, [0], "metallic", 1.5)
    edits.use_texture(document, [0], "metallic", False)
    edits.set_parameter(document, [0], "metallic", 0.4)
    assert effective(material, "metallic", 0) == 0.4
    edits.reset_parameter(document, [0], "metallic")
    assert document.view.material_edits == ()


def test_a_slider_starts_from_what_is_seen():
    document = document_of(dark := Material(), bright := Material(emissive=(1, 1, 1), emissive_strength=500))
    assert edits.shown_value(document, dark, "emissive_strength") == 0
    assert edits.slider_range(document, bright, "emissive_strength") == (0, 500)


def test_a_base_colour_option_goes_on_replacing_vertex_colours_as_an_edit():
    model = EditedScene(Scene([Mesh(np.eye(3), colors=np.eye(3))]))
    edits.take_over_all(Document(View(settings=RenderSettings(base_color=(1, 0, 0))), model))
    assert (model.materials[0].base_color, model.materials[0].untextured) == ((1, 0, 0), {"base_color"})


def test_an_image_in_an_empty_slot_shows_as_it_is_and_leaves_no_trace(tmp_path):
    write_picture(path := tmp_path / "glow.png", np.full((2, 2, 3), 9, np.uint8))
    with pytest.raises(UsageError, match="no texture coordinates"):
        edits.replace_texture(document_of(Material()), 0, "emissive_texture", path)
    document = Document(View(), EditedScene(Scene([mesh := Mesh(np.eye(3), uvs=np.eye(3)[:, :2])])))
    edits.replace_texture(document, 0, "emissive_texture", path)
    assert (mesh.material.emissive, mesh.material.emissive_texture.image.pixels()[0, 0, 0]) == ((1, 1, 1), 9)
    edits.restore_texture(document, 0, "emissive_texture")
    assert document.view.material_edits == () and mesh.material.emissive_texture is None


@pytest.mark.parametrize(
    ("start", "name", "expected"),
    [
        ({}, "alpha", {"alpha_mode": "blend"}),
        ({"base_color_texture": GREY}, "alpha", {"untextured": {"alpha"}}),
        ({"base_color_texture": GREY, "alpha_mode": "blend"}, "alpha", {"untextured": set()}),
        ({}, "emissive_strength", {"emissive": (1, 1, 1)}),
        ({"unlit": True}, "roughness", {"unlit": False}),
        ({}, "clearcoat", {"layers": {"clearcoat"}}),
        ({"layers": {edits.GLOSS}}, "roughness", {"glossiness": 0.75}),
        ({"layers": {edits.GLOSS}, "glossiness": 0.5}, "metallic", {"layers": set(), "roughness": 0.5}),
    ],
)
def test_an_edit_brings_what_makes_it_visible(start, name, expected):
    edits.set_parameter(document_of(material := Material(**start)), [0], name, 0.25)
    assert {key: getattr(material, key) for key in expected} == expected


@pytest.mark.parametrize("layer", [layer for layer in LAYERS if layer != edits.GLOSS])
def test_layers_come_and_go(layer):
    document = document_of(material := Material())
    edits.add_layer(document, [0], layer)
    assert layer in active_layers(material)
    edits.remove_layer(document, [0], layer)
    assert layer not in active_layers(material)


def test_an_override_becomes_edits_when_its_slider_moves():
    first, second = Material(), Material(metallic_roughness_texture=GREY)
    document = document_of(first, second, settings=RenderSettings(metallic=0.3))
    assert edits.shown_value(document, first, "metallic") == 0.3
    edits.set_parameter(document, [0], "metallic", 0.8)
    assert (first.metallic, second.metallic, second.untextured) == (0.8, 0.3, {"metallic"})
    assert document.view.settings.metallic is None
    document.undo()
    assert (second.metallic, document.view.settings.metallic) == (1, 0.3)


def test_an_edit_wins_over_an_animation_and_leaves_no_trace_in_it():
    document = document_of(material := Material(roughness=0.9))
    channel = Channel(material, "roughness", np.array([0.0, 1]), np.array([[0.0], [0.5]]))
    document.model.scene.animations = (Animation("", (channel,)),)
    edits.set_parameter(document, [0], "roughness", 0.7)
    document.move(animation=0, time=1)
    assert material.roughness == 0.7
    document.undo()
    assert material.roughness == 0.5
    document.move(animation=None)
    assert material.roughness == 0.9


def test_edits_follow_names_into_a_model_that_was_reordered():
    document = document_of(Material(name="a"), Material(name="b"), Material(name="gone"))
    edits.set_parameter(document, [0, 2], "roughness", 0.2)
    document.adopt(model_of(b := Material(name="b"), a := Material(name="a")), document.loading)
    assert (a.roughness, b.roughness) == (0.2, 1)
    assert "gone" in document.model.unmatched[0]


def test_a_model_s_light_is_moved_in_the_world_removed_and_restored():
    document = document_of(Material())
    light_edits.edit_light(document, (False, 0), position=(5, 0, 1), direction=(0, 0, 3))
    (placed,) = light_edits.placed_lights(document)
    assert [*placed.position, *placed.direction] == pytest.approx([5, 0, 1, 0, 0, 1])
    document.commit()
    light_edits.remove_light(document, placed.key)
    assert document.model.scene.lights == ()
    document.undo()
    assert document.model.scene.lights == (placed.light,)


def test_lights_that_are_off_stay_listed_and_keep_their_switches_when_another_is_removed():
    document, camera = document_of(Material()), Camera.look_at((0, 0, 1), (0, 0, 0))
    first, second = (light_edits.add_light(document, "point", camera) for _ in range(2))
    for key in ((False, 0), second):
        light_edits.switch_light(document, key, False)
    light_edits.remove_light(document, first)
    assert [(each.title, each.is_on) for each in light_edits.placed_lights(document)] == [
        ("Own", False),
        ("Point 2", False),
    ]
    light_edits.switch_light(document, (False, 0), True)
    assert document.view.light_edits == ()


@pytest.mark.parametrize("size", [1e-3, 1, 1e4])
def test_an_added_light_suits_the_model_s_size(size):
    document = Document(View(), EditedScene(Scene([Mesh(np.eye(3) * size)])))
    light_edits.add_light(document, "spot", Camera.look_at((0, 0, 1), (0, 0, 0)))
    (light,) = document.model.scene.lights
    to_centre = size / 2 - np.array(light.position)
    assert light.intensity / (to_centre @ to_centre) == pytest.approx(math.pi)
    assert light.direction == pytest.approx(to_centre / np.linalg.norm(to_centre))


def test_a_watch_waits_until_a_file_rests(tmp_path):
    (path := tmp_path / "file").write_text("1")
    watch = FileWatcher([path])
    assert not watch.poll()
    for content in ("12", "123"):
        path.write_text(content)
        assert not watch.poll()
    assert [watch.poll(), watch.poll()] == [True, False]


class Opened(Session):
    """Finishes each loader at once, as the window would."""

    def __init__(self, *views):
        self.read = threading.Semaphore(0)
        super().__init__(views, False, False, self.read.release)
        self.finish()

    def finish(self):
        while self.loader:
            self.read.acquire()
            self.reject(self.loader.error) if self.loader.error else self.accept()


def test_a_failing_first_model_is_fatal_only_when_it_is_alone(panels, tmp_path):
    missing = View(model=tmp_path / "missing.glb")
    with pytest.raises(FileError, match=r"missing\.glb"):
        Opened(missing)
    session = Opened(missing, View(model=panels))
    assert "missing.glb" in session.error and session.doc.view.model is None
    session.step(1)
    session.finish()
    assert (session.title, session.error) == ("panels.gltf", "")


def test_only_saved_work_is_dropped_without_a_question(panels, tmp_path):
    session = Opened(View(model=panels, env="none"))
    edits.set_parameter(session.doc, [0], "roughness", 0.2)
    light_edits.add_light(session.doc, "point", session.camera)
    session.export(tmp_path / "out.glb")
    session.quit()
    assert session.question and not session.finished  # the light is in no file yet
    session.save_view(tmp_path / "out.view.json")
    assert replace(read_view(tmp_path / "out.view.json"), lights=()) == replace(session.doc.view, lights=())
    session.quit()
    assert session.finished


def test_a_reload_lets_go_of_a_camera_and_an_animation_that_are_gone(panels):
    session = Opened(View(model=panels, env="none", camera="Close", animation="Rise", variant=0))
    panels.write_text(panels.read_text().replace("Close", "Far").replace("Rise", "Fall"))
    session.reload()
    session.finish()
    view = session.doc.view
    assert (view.camera, view.animation, view.variant, session.error) == (None, None, 0, "")


def test_the_save_dialog_adds_the_suffix_and_asks_before_replacing(tmp_path):
    (tmp_path / "old.glb").touch()
    written = []
    dialog = FileDialog("", tmp_path, (".glb",), written.append, "old")
    assert not dialog.submit() and "old.glb exists" in dialog.message and not written
    assert dialog.submit() and written == [tmp_path / "old.glb"]


def test_a_scene_that_cannot_be_read_leaves_the_open_one_with_its_edits(panels):
    session = Opened(View(model=panels, env="none"))
    session.doc.edit("node", {0: {"visible": False}})
    session.doc.commit()
    before = session.doc.view
    session.switch_scene(7)
    session.update(0)
    session.finish()
    assert "no scene 7" in session.error and session.doc.view == before


def test_the_built_in_room_starts_at_its_camera_and_returns_to_it(panels):
    session = Opened(View(model=panels, env="none"))
    session.open_builtin(room=True)
    session.finish()
    start = session.camera.eye
    assert session.walks and session.recent.files[0] == panels
    session.frame_all()
    session.go_home()
    assert session.camera.eye == pytest.approx(start) and session.doc.view.camera == 0


def test_an_environment_dropped_during_a_load_joins_it(panels, make_panels, tmp_path):
    session = Opened(View(env="none", model=panels))
    (tmp_path / "set" / "deep").mkdir(parents=True)
    first, _ = make_panels(tmp_path / "set" / "a.gltf"), make_panels(tmp_path / "set" / "deep" / "b.gltf")
    write_picture(sky := tmp_path / "sky.hdr", np.ones((4, 8, 3), np.float32))
    session.open([tmp_path / "set"])
    session.read.acquire()
    session.open([sky])
    session.finish()
    assert (session.doc.view.model, session.doc.view.env, len(session.playlist)) == (first, str(sky), 2)
