"""The viewer as a photo studio: refinement, the lens, softboxes, the crop guide and turntables."""

import math
import threading
import time

import numpy as np
import pytest
from PIL import Image, ImageSequence
from scenes import quad
from viewer.controlled import SIZE, do, settle
from viewer.remote import LEFT, QUICK

import pbrview
from pbrview.cli import main
from pbrview.formats import movies
from pbrview.formats.pictures import read_picture
from pbrview.viewer import turntable


def headless(viewer, path, *words):
    viewer.session.save_view(view := path.with_name("saved.view.json"))
    assert main(["render", str(view), "-q", *words, "-o", str(path)]) == 0


@pytest.mark.parametrize("quality", ["fast", "high"])
def test_it_refines_at_rest_to_the_headless_picture_and_then_sleeps(opened, panels, tmp_path, quality):
    viewer = opened(panels)
    do(viewer, "configure", quality=quality, indirect=False)
    plain, picture, seen = viewer.picture.pixels(), viewer.picture, set()
    viewer.state.send("configure", refine=4)
    while not (viewer.is_current and picture.drawn.sides[0].refine == 4 and not picture.is_draft):
        viewer.tick(SIZE)
    for _ in range(5):
        viewer.tick(SIZE, has_input=True)
    assert picture.canvases[0].progress == 0.25
    while not picture.is_finished:
        seen.add(picture.canvases[0].progress)
        viewer.tick(SIZE)
    assert seen == {0.25, 0.5, 0.75} and viewer.next_tick_at() == math.inf
    assert (np.abs(picture.pixels() - plain.astype(int)) > 20).sum() > 50  # along the edges
    headless(viewer, tmp_path / "a.png")
    np.testing.assert_allclose(read_picture(tmp_path / "a.png")[..., :3], picture.pixels()[..., :3], atol=1)


def test_a_focused_point_stays_sharp_and_is_undone(opened, panels):
    viewer = opened(panels)
    session, point = viewer.session, np.array([0.9, 0.2, 0])
    do(viewer, "focus on", point)
    for _ in range(2):
        assert session.camera.focus == pytest.approx((point - session.camera.eye) @ session.camera.forward)
        assert 0.02 < session.camera.aperture / session.camera.focus < 0.08
        session.look(session.orbit.turned(40, 10))
    do(viewer, "Undo")
    assert (session.camera.aperture, session.camera.focus) == (0, None)


def test_a_new_softbox_lights_white_paper_fully(opened, tmp_path):
    pbrview.Scene(quad(pbrview.Material(metallic=0, specular=0), half=30)).save(tmp_path / "paper.glb")
    viewer = opened(tmp_path / "paper.glb")
    do(viewer, "change", env="none")
    do(viewer, "add light", "area")
    do(viewer, "edit light", viewer.state.light, position=(0, 0, viewer.session.reach))
    assert viewer.session.doc.view.lights[0].direction == pytest.approx((0, 0, -1))
    assert viewer.picture.probe((SIZE[0] / 2, SIZE[1] / 2), 0) == pytest.approx([1, 1, 1], rel=0.06)


def begin_turntable(viewer, path, frames, spin=True):
    do(viewer, "Export a turntable movie...")
    options = viewer.state.screenshot_options
    options.spin, options.typed_frames[False] = spin, str(frames)
    return viewer.state.dialog._finish(path)


def frames_of(path):
    with Image.open(path) as movie:
        return np.array([np.array(frame.convert("RGB")) for frame in ImageSequence.Iterator(movie)]).astype(int)


@pytest.mark.parametrize("spin", [False, True])
def test_a_turntable_is_the_commands_and_leaves_the_scene_alone(opened, panels, tmp_path, spin):
    viewer = opened(panels)
    viewer.session.hold_camera()
    do(viewer, "add light", "point")
    do(viewer, "configure", double_sided=True, refine=2)
    before = viewer.picture.pixels()
    assert begin_turntable(viewer, tmp_path / "a.webp", 3, spin) and settle(viewer)
    assert viewer.session.notice == "Saved a.webp" and (viewer.picture.pixels() == before).all()
    headless(viewer, tmp_path / "b.webp", "--frames=3", "--spin" if spin else "--turntable")
    made = frames_of(tmp_path / "a.webp")
    assert made.shape == (3, *SIZE[::-1], 3) and np.abs(made[1] - made[0]).mean() > 5
    assert np.abs(made - frames_of(tmp_path / "b.webp")).mean() < 0.2


@pytest.mark.parametrize("is_encoding", [False, True])
def test_a_cancelled_turntable_leaves_nothing(opened, panels, tmp_path, monkeypatch, is_encoding):
    viewer, may_finish, write = opened(panels), threading.Event(), movies._write_gif
    monkeypatch.setattr(movies, "_write_gif", lambda *arguments: may_finish.wait(60) and write(*arguments))
    (tmp_path / "out").mkdir()
    assert begin_turntable(viewer, tmp_path / "out/a.gif", 4)
    viewer.run_commands()
    shot = viewer.state.screenshot
    while shot.taken < (4 if is_encoding else 2):
        viewer.tick(SIZE)
    while not (shot._waiting.empty() and any((tmp_path / "out").iterdir())):
        time.sleep(0.01)
    viewer.state.end_screenshot()
    may_finish.set()
    shot._encoder.join()
    assert not any((tmp_path / "out").iterdir())
    assert all(root.matrix is None for root in viewer.session.doc.model.scene.roots)


def test_a_turntable_that_cannot_be_made_says_why(opened, panels, tmp_path, monkeypatch):
    def fail(path, *_):
        raise pbrview.FileError(path, "cannot be written: no space left on device")

    viewer = opened(panels)
    assert (
        not begin_turntable(viewer, tmp_path / "a.gif", "many") and "frames, not 'many'" in viewer.state.dialog.message
    )
    monkeypatch.setattr(turntable, "write_movie", fail)
    assert begin_turntable(viewer, tmp_path / "a.gif", 100) and settle(viewer)
    assert "the turntable was not saved" in viewer.session.error and "no space left" in viewer.session.error


def test_the_softboxs_handle_click_to_focus_and_the_crop_guide(launch, panels, tmp_path):
    with launch(panels, *QUICK, "--no-model-lights", "--eye=0,0,6", "--size=900x720", "--exposure=0") as window:
        window.click("Light##tab")
        window.click("+ Area")
        first = window("vars(view.lights[0])")
        window.drag("light", 0.5, (4, 0.5), (9, 0.5))
        position, direction = np.array(window("view.lights[0].position, view.lights[0].direction"))
        distance = np.linalg.norm(first["position"])
        assert first["position"][0] < 0 < position[0] and -direction * distance == pytest.approx(position)
        window.drag("corner 2", 0.5, (1, 0), (1.5, -0.5))
        assert (np.array(window("view.lights[0].size")) > 1.1 * np.array(first["size"])).all()
        window.keys("ctrl+z")
        assert window("view.lights[0].size") == first["size"] and window("view.lights[0].position") == list(position)

        window.click("Render##tab")
        window.click("Click...##focus")
        window.click("picture", LEFT[0] + 0.1, 0.5)
        assert window("session.camera.focus") == pytest.approx(6, abs=1e-3) and window("view.focus")[0] < 0
        window.click("aperture", 0.4)
        assert window("session.camera.aperture") == pytest.approx(0.4 * 6 / 8, abs=0.02)
        window.click("Ground")
        for name in ("ground_opacity", "ground_reflection", "bloom"):
            window.click(name, 0.25)
            assert window(f"view.settings.{name}") == pytest.approx(0.25, abs=0.03)
        window.keys(*["ctrl+z"] * 6)
        assert window("view.settings.ground, view.settings.bloom, view.aperture") == [False, 0, None]

        window("setattr(state, 'shows_axes', False)")
        window.keys("r")
        window.click("pixels")
        window.enter("580x200")
        assert window("view.settings.size") == [580, 200] and "580 x 200" in window("texts")
        shown = window.picture()
        inside = shown[(len(shown) - 200) // 2 :][:200]
        window.keys("F12", "Return")
        assert window("session.notice") == "Saved panels.png"
    differs = (np.abs(read_picture(tmp_path / "panels.png")[..., :3] - inside) > 1).any(axis=2)
    assert differs.sum() <= 2 * (580 + 200) and len(np.unique(shown[:100].reshape(-1, 3), axis=0)) == 1  # the thirds
