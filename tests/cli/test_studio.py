"""The lens, area lights, and turntables that spin the model."""

import json
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from scenes import box

from pbrview import Light, Material, Scene
from pbrview.cli import values
from pbrview.cli.job_runner import JobRunner
from pbrview.cli.render import plan_jobs
from pbrview.formats.pictures import read_picture
from pbrview.scene.turntable import Spinner, turn_about


def load(path):
    return json.loads(Path(path).read_text())


def pictures(pattern):
    return np.array([read_picture(path) for path in sorted(Path().glob(pattern))]).astype(float)


@pytest.mark.parametrize(("text", "size"), [("2,0.5", (2, 0.5)), ("2x0.5", (2, 0.5)), ("3", (3, 3))])
def test_an_area_lights_spec(text, size):
    light = values.light(f"area:position=0,2,0:target=0,0,0:size={text}")
    assert (light.kind, light.size, light.direction) == ("area", size, (0, -2, 0))


@pytest.mark.parametrize(
    "words",
    [
        ["--light=area:size=0,1"],
        ["--aperture=-1"],
        ["--aperture=1", "--ortho"],
        ["--focus=0"],
        ["--focus=1,2"],
        ["--spin", "--views=2"],
    ],
    ids=str,
)
def test_bad_values_are_refused(refused, cube, words):
    assert words[0].partition("=")[0] in refused(cube(), *words, "-o", "a.png")


@pytest.mark.parametrize(
    ("words", "focus"),
    [
        ("--eye=0,0,5 --target=0,0,1", [4]),
        ("--eye=0,0,5 --focus=2", [2]),
        ("--camera=front", [3]),
        ("--views=2 --distance=7", [7, 7]),
        ("--distance=6 --intrinsics=40,40,24,16 --distortion=0.1,0,0,0", [6]),
        ("--extrinsics=1,0,0,0,0,-1,0,0,0,0,-1,8", [8]),
        ("--eye=0,0,5 --frames=2 --focus=0,0,1", [4, 6]),
        ("--eye=0,0,5 --frames=2 --focus=0,0,1 --spin", [4, 4]),
    ],
)
def test_every_camera_takes_the_lens_and_its_file_keeps_it(render, cube, words, focus):
    render(cube(), *words.split(), "--aperture=0.2", "-o", "a/a.png", "--save=transforms")
    render("cube.gltf", "--cameras=a/transforms.json", "-o", "b/{frame}.png", "--save=camera")
    cameras = [load(path) for path in sorted(Path("b").glob("*.json"))]
    assert [each["focus_distance"] for each in cameras] == pytest.approx(focus)
    assert {each["aperture_diameter"] for each in cameras} == {0.2}
    render("cube.gltf", "--cameras=b/0000_camera.json", "--aperture=0", "-o", "c.png", "--save=camera")
    assert "aperture_diameter" not in load("c_camera.json")


@pytest.fixture
def corner():
    """Two white boxes, away from the origin."""
    white = Material(metallic=0)
    Scene(
        [box(half=(1, 0.3, 0.3), centre=(5, 0, 0), material=white), box(half=0.3, centre=(5.7, 0.6, 0), material=white)]
    ).save("l.glb")
    return "l.glb"


def test_a_spin_shows_what_an_orbit_does_under_still_lights(render, corner):
    shared = corner, "--frames=4", "--azimuth=0", "--light=directional:intensity=2", "--save=ids,flow,transforms"
    shared += ("--section=1,0,0,5.8",)
    render(*shared, "--turntable", "-o", "orbit/{frame}.png")
    render(
        *shared, "--turntable", "--spin", "-o", "spin/{frame}.png", "--jobs=1", "--save=transforms=spin/transforms.json"
    )
    assert (pictures("orbit/*_ids.png") != pictures("spin/*_ids.png")).mean() < 0.002
    flows = [np.load(f"{folder}/0001_flow.npy") for folder in ("orbit", "spin")]
    assert np.abs(flows[0]).max() > 5 and np.quantile(np.abs(flows[0] - flows[1]), 0.99) < 0.01
    orbit, spin = (pictures(f"{folder}/????.png")[:, 20, 24, 0] for folder in ("orbit", "spin"))
    assert orbit[2] == 0 and spin[2] == pytest.approx(spin[0], abs=2) and spin[0] == orbit[0] > 150

    orbit, spin = (load(f"{folder}/transforms.json") for folder in ("orbit", "spin"))
    assert spin["offset"] == orbit["offset"]
    for moved, still in zip(orbit["frames"], spin["frames"], strict=True):
        assert still["transform_matrix"] == spin["frames"][0]["transform_matrix"]
        relative = np.linalg.inv(still["spin_matrix"]) @ still["transform_matrix"]
        np.testing.assert_allclose(relative, moved["transform_matrix"], atol=1e-9)
    render(corner, "--cameras=spin/transforms.json", shared[3], shared[-1], "-o", "again/{frame}.png")
    np.testing.assert_allclose(pictures("again/*.png"), pictures("spin/????.png"), atol=1)


def test_a_lamps_bulb_spins_with_it_and_studio_lights_do_not():
    scene = Scene([box(half=1), Light("point", position=(0.5, 0, 0)), Light("point", position=(3, 0, 0))])
    scene.add(Light("directional"))
    scene.add(Light("spot", position=(0, 0, 3)), parent=scene.roots[0])
    added = scene.add(Light("point"))
    spinner = Spinner(scene, [added])
    spinner.place(turn_about(np.zeros(3), 0.25))
    turned = [not np.allclose(matrix, np.eye(4)) for matrix in scene._layout().world]
    assert turned == [True, True, True, False, False, False]
    spinner.place(None)
    assert all(root.matrix is None for root in scene.roots)


def test_progress_counts_every_refined_frame(cube):
    given = {"frames": 2, "refine": 3, "size": (16, 16), "quality": "fast", "env": "none"}
    [job], reports = plan_jobs([Path(cube())], "a.gif", [], given, is_batch=False), []
    with closing(JobRunner()) as runner:
        runner.run(job, lambda *report: reports.append(report))
    assert list(dict.fromkeys(reports)) == [(done, 6) for done in range(7)]
