"""The scripts in examples/ do what they say."""

import json
import runpy
import shutil
import sys
from pathlib import Path

import model_files
import numpy as np
import pytest

from pbrview.formats.pictures import read_picture, write_picture

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a script on a red cube."""
    monkeypatch.chdir(tmp_path)
    Path("cube.obj").write_text(model_files.obj(head="mtllib cube.mtl\nusemtl red\no Crate\n"))
    Path("cube.mtl").write_text("newmtl red\nKd 0.6 0 0")

    def script(name, *words, model="cube.obj"):
        monkeypatch.setattr(sys, "argv", [name, str(model), *words])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")

    return script


def test_the_product_shot(run):
    run("product_shot.py", "shot.png", "--width", "64", "--refine", "4")
    shot = read_picture("shot.png")[..., :3].astype(int)
    assert shot.shape == (48, 64, 3) and shot[0, 0].min() > 250 and shot[24, 32, 0] > shot[24, 32, 1] + 80
    assert ((np.ptp(shot, axis=2) < 8) & (shot[..., 0] < 230)).sum() > 20  # its shadow


@pytest.mark.slow
def test_the_bop_set(run):
    for count in "12":
        run("bop_set.py", "set", count)
    truth = json.loads(Path("set/train_pbr/000000/scene_gt.json").read_text())
    assert [len(poses) for poses in truth.values()] == [10, 10] and Path("set/models/obj_000001.ply").exists()
    assert len((EXAMPLES / "bop_set.py").read_text().splitlines()) < 30


@pytest.mark.slow
def test_the_robot_arms_flow_leads_to_its_last_labels(run):
    run("robot_arm.py", "set", "2", model=EXAMPLES / "arm.urdf")
    before, after = (read_picture(f"set/000{index}_labels.png").squeeze() for index in range(2))
    rows, columns = np.nonzero(after)
    x, y = np.rint(np.load("set/0001_flow.npy")[rows, columns] + np.c_[columns, rows]).astype(int).T
    assert (before[y, x] == after[rows, columns]).mean() > 0.97 > (before == after)[rows, columns].mean()


def test_the_visual_test_passes_and_can_fail(tmp_path, monkeypatch):
    test = runpy.run_path(shutil.copy(EXAMPLES / "visual_test.py", tmp_path))["test_the_model_looks_as_it_did"]
    for update in "10":
        monkeypatch.setenv("PBRVIEW_UPDATE", update)
        test()
    write_picture(tmp_path / "expected/model.png", read_picture(tmp_path / "expected/model.png")[::-1])
    with pytest.raises(AssertionError, match="differ"):
        test()
