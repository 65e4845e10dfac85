"""The viewer's controller, with no GUI and no display."""

import json

import numpy as np
import pytest
from PIL import Image
from scenes import box, floor
from viewer.controlled import SIZE, do, settle

import pbrview
from pbrview.cli import main
from pbrview.formats.pictures import read_picture
from pbrview.viewer import commands, guides, placing
from pbrview.viewer.panels import placement


def test_commands_change_the_picture_and_are_undone(opened, panels):
    viewer = opened(panels)
    before = viewer.picture.pixels()
    assert do(viewer, "edit", "material", {0: {"base_color": (0, 1, 0)}}) == {"picture"}
    assert (viewer.picture.pixels() != before).any() and not settle(viewer)
    do(viewer, "Undo")
    assert (viewer.picture.pixels() == before).all()


@pytest.fixture
def furnished(opened, tmp_path):
    """A floor 1 m up, and on it a crate that was modelled in millimetres."""
    pbrview.Scene(floor(half=2, centre=(0, 1, 0))).save(tmp_path / "room.glb")
    pbrview.Scene(box(half=250, centre=(900, 0, 0))).save(tmp_path / "crate.glb")
    viewer = opened(tmp_path / "room.glb")
    do(viewer, "open", [tmp_path / "crate.glb"], adds=True)
    assert "500 m across" in viewer.session.notice
    placing.scale(viewer.session.doc, viewer.state.node, 0.001)
    do(viewer, "Drop to the floor")
    return viewer


def test_an_assembly_is_saved_rendered_exported_and_undone(furnished, tmp_path):
    viewer, session, document = furnished, furnished.session, furnished.session.doc
    np.testing.assert_allclose(
        placing.box_of(document, viewer.state.node), [[-0.25, 1, -0.25], [0.25, 1.5, 0.25]], atol=1e-4
    )
    for command in ("Duplicate", "Duplicate", "Remove"):
        do(viewer, command)
    session.save_view(tmp_path / "a.view.json")
    assert main(["render", str(tmp_path / "a.view.json"), "-o", str(tmp_path / "a.png")]) == 0
    np.testing.assert_allclose(read_picture(tmp_path / "a.png")[..., :3], viewer.picture.pixels()[..., :3], atol=1)

    with pytest.raises(pbrview.FileError, match="part of this scene"):
        session.export(tmp_path / "crate.glb")
    session.export(tmp_path / "all.glb", with_camera=True)
    exported = pbrview.load(tmp_path / "all.glb")
    assert sum(len(node.meshes) for node in exported.nodes) == 3
    again = pbrview.render(exported, 0, settings=document.view.settings).color
    assert np.abs(again.astype(int) - viewer.picture.pixels()).mean() < 0.1

    while document.can_undo:
        do(viewer, "Undo")
    assert len(document.model.scene.nodes) == 1 and viewer.state.node is None
    while document.can_redo:
        do(viewer, "Redo")
    np.testing.assert_allclose(read_picture(tmp_path / "a.png")[..., :3], viewer.picture.pixels()[..., :3], atol=1)


def test_a_part_moves_in_the_world_whatever_its_models_frame(opened, panels):
    viewer = opened(panels)
    do(viewer, "change", z_up=True, units="cm", place=(1, 2, 3, 0, 0.6, 0, 0.8, 2, 2, 2))
    document = viewer.session.doc
    before = placing.box_of(document, node := document.model.nodes[0])
    placing.transform(document, node, placing.shift(np.array([0.1, 0.2, 0.3])))
    np.testing.assert_allclose(placing.box_of(document, node) - before, [[0.1, 0.2, 0.3]] * 2, atol=1e-7)


@pytest.mark.parametrize("degrees", [(10, 170, -40), (-120, 0, 80), (0, 30, 90)])
def test_typed_angles_come_back(degrees):
    np.testing.assert_allclose(placement._angles(placement._quaternion(degrees)), degrees, atol=1e-3)


def test_a_setting_that_changes_while_a_model_loads_stays(opened, panels, make_panels, tmp_path):
    viewer = opened(panels, make_panels(tmp_path / "next.gltf"))
    viewer.state.send("Next model")
    do(viewer, "configure", ground=True)
    assert viewer.session.title == "next.gltf" and viewer.session.doc.view.settings.ground


def test_a_missing_image_is_read_when_it_comes(opened, make_panels, tmp_path):
    viewer = opened(make_panels(tmp_path / "a.gltf", change=lambda root: root.update(images=[{"uri": "late.png"}])))
    Image.new("RGB", (2, 2)).save(tmp_path / "late.png")
    viewer.poll(), viewer.poll(), settle(viewer)
    assert not viewer.session.doc.model.scene.warnings


def test_rounding_is_not_measured():
    assert guides.along_texts(np.zeros(3), np.array([1.5, 1e-17, 0.02])) == ["1.5 m", "0 m", "20 mm"]


def test_a_screenshot_is_announced_before_it_is_drawn(opened, panels, tmp_path):
    viewer = opened(panels)
    do(viewer, "Screenshot...")
    viewer.state.screenshot_options.preset = 1
    assert viewer.state.dialog._finish(tmp_path / "a.png")
    for _ in range(3):
        viewer.tick(SIZE)
    assert viewer.picture.pixels().shape[1] == SIZE[0]
    settle(viewer)
    assert read_picture(tmp_path / "a.png").shape[1] == 2 * SIZE[0]


def test_the_window_exports_a_spin_page(opened, panels, tmp_path):
    viewer = opened(panels)
    do(viewer, "Export a spin page...")
    assert viewer.state.dialog._finish(tmp_path / "a.html")
    settle(viewer)
    assert len({line for line in (tmp_path / "a.html").read_text().splitlines() if line.startswith("<img")}) > 20


def test_each_dialog_keeps_its_own_folder_and_completes_a_path(opened, panels, tmp_path):
    viewer = opened(panels)
    (tmp_path / "skies").mkdir()
    Image.new("RGB", (16, 8), "white").save(tmp_path / "skies/dawn.png")
    commands.open_environment(viewer.state)
    viewer.state.dialog.type(str(tmp_path / "skies/da"))
    assert viewer.state.dialog.submit() and settle(viewer) and viewer.session.environment.name == "dawn.png"
    commands.export(viewer.state)
    assert viewer.state.dialog.folder == tmp_path.resolve()


def test_a_lifted_jpeg_is_exported_as_one(opened, make_panels, tmp_path):
    Image.fromarray(np.random.default_rng(0).integers(0, 99, (64, 64, 3), np.uint8)).save(tmp_path / "a.jpg")
    viewer = opened(make_panels(tmp_path / "a.gltf", change=lambda root: root.update(images=[{"uri": "a.jpg"}])))
    do(viewer, "edit", "material", {1: {"metallic_lift": 0.5}})
    viewer.session.export(tmp_path / "a.glb")
    images = json.loads(bytes(pbrview.load(tmp_path / "a.glb")._source.text))["images"]
    assert [image["mimeType"] for image in images] == ["image/jpeg"] * 2


def test_walking_in_a_hall_has_a_wide_lens_and_a_walkers_pace(opened, tmp_path):
    pbrview.Scene(box(half=(15, 4, 10))).save(tmp_path / "hall.glb")
    viewer = opened(tmp_path / "hall.glb")
    do(viewer, "Walk")
    assert viewer.session.camera.fov == 60 and 1 < viewer.session.pace < 2
