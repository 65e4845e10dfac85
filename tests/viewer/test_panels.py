"""What the panels work out, without a window."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pbrview import Mesh, Node, Scene, UsageError
from pbrview.formats.pictures import write_picture
from pbrview.formats.view import EditedScene, Part
from pbrview.scene.texture import Image
from pbrview.viewer import guides, section, thumbnails, widgets
from pbrview.viewer.panels.screenshot_options import ScreenshotOptions
from pbrview.viewer.recent import Recent
from pbrview.viewer.selection import objects_of


@given(st.lists(st.integers(0, 100), min_size=1, max_size=12), st.integers(0, 100))
def test_a_node_s_objects_are_those_of_its_descendants(parents, chosen):
    scene, nodes = Scene(), [None]
    for parent in parents:
        nodes.append(scene.add(Node(meshes=Mesh(np.eye(3))), parent=nodes[parent % len(nodes)]))
    model = EditedScene(scene)
    part = Part("node", chosen % len(parents))
    flagged = {model.nodes[i] for i in np.flatnonzero(objects_of(model, part))}
    assert flagged == {node for node, _ in model.surfaces(part)}


@given(st.tuples(*[st.floats(-9, 9)] * 4).filter(lambda plane: max(map(abs, plane[:3])) > 0.01), st.floats(-9, 9))
def test_a_section_s_position_is_a_distance_that_flipping_keeps(plane, to):
    moved = section.moved(plane, to)
    assert abs(moved[3]) / np.linalg.norm(moved[:3]) == pytest.approx(abs(to))
    assert section.position(tuple(-part for part in moved)) == pytest.approx(to)


@pytest.mark.parametrize(("metres", "text"), [(0, "0 m"), (0.99999, "1 m"), (0.0254, "25.4 mm"), (1500, "1.5 km")])
def test_lengths_take_a_fitting_unit(metres, text):
    assert guides.length_text(metres) == text


def test_search_ignores_case_order_and_the_way_that_accents_are_stored():
    assert widgets.matching(["Old cafe\u0301 door", "Door, CAFÉ", "Door"], "door café") == [1, 0]


@pytest.mark.parametrize("typed", ["", "0x5", "12", "3x4x5", "-3x4", "1e3x4", "99999x1"])
def test_a_bad_screenshot_size_is_refused(typed):
    with pytest.raises(UsageError):
        ScreenshotOptions(5, typed).size((1, 1), 8192)


def test_a_thumbnail_of_16_bits_with_alpha():
    image = Image.from_array(np.full((300, 600, 4), (0xFFFF, 0x8000, 0, 0x4000), np.uint16))
    assert thumbnails.shrunk(image, 60, "RGB").tolist() == [[[255, 128, 0]] * 60] * 30
    assert (thumbnails.shrunk(image, 60, "A") == 64).all()


def test_six_faces_look_like_their_panorama_in_a_thumbnail(tmp_path):
    for name in ("px", "nx", "py", "ny", "pz", "nz"):
        color = [name == "nx", name == "py", name == "pz"]
        write_picture(tmp_path / f"{name}.hdr", np.full((4, 4, 3), color, np.float32))
    preview = thumbnails.environment_preview(str(tmp_path))
    # +X, which `nx` shows, is in the middle, +Y at the top and +Z three quarters across.
    assert (np.array([preview[32, 64], preview[0, 5], preview[32, 96]]) > 0).tolist() == np.eye(3).tolist()


def test_recent_files_outlast_the_window_and_join_another_s(state_folder, tmp_path):
    stored = {"pbrview_recent": 1, "files": ["/old.glb"], "environments": ["/sky.hdr"]}
    (state_folder / "recent.json").write_text(json.dumps(stored))
    one, other = Recent(), Recent()
    one.add_file(tmp_path / "a\udce9.glb")
    other.add_file(tmp_path / "b.glb")
    assert [path.name for path in Recent().files] == ["b.glb", "a\udce9.glb", "old.glb"]
    assert Recent().environments == ["/sky.hdr"]


@pytest.mark.parametrize("text", ["", "[]", '{"pbrview_recent": 1, "files": 3}', '{"pbrview_recent": 2}'])
def test_a_damaged_list_starts_anew_and_a_newer_one_is_left_alone(state_folder, tmp_path, text):
    (path := state_folder / "recent.json").write_text(text)
    (recent := Recent()).add_file(tmp_path)
    assert recent.files == [tmp_path] and (path.read_text() == text) == ("2" in text)
