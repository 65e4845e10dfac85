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

    def script(name, *words):
        monkeypatch.setattr(sys, "argv", [name, "cube.obj", *words])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")

    return script


def test_the_product_shot(run):
    run("product_shot.py", "shot.png", "--width", "64")
    shot = read_picture("shot.png")[..., :3].astype(int)
    assert shot.shape == (48, 64, 3) and shot[0, 0].min() > 250 and shot[24, 32, 0] > shot[24, 32, 1] + 80
    assert ((np.ptp(shot, axis=2) < 8) & (shot[..., 0] < 230)).sum() > 20  # its shadow


def test_the_labelled_data_set(run):
    run("labelled_data_set.py", "set", "--count", "2", "--side", "48")
    labels, depth = json.loads(Path("set/0001.json").read_text()), np.load("set/0001_depth.npy")
    rows, columns = np.nonzero(read_picture("set/0001_ids.png"))
    box = [columns.min(), rows.min(), columns.max(), rows.max()]
    assert labels["objects"] == [{"id": 1, "name": "Crate", "box": box}] and Path("set/0000.png").exists()
    seen = np.linalg.inv(labels["intrinsics"]) @ [columns, rows, np.ones(len(rows))] * depth[rows, columns]
    points = np.linalg.inv(labels["extrinsics"]) @ [*seen, np.ones(len(rows))]
    np.testing.assert_allclose(np.abs(points[:3]).max(axis=0), 0.5, atol=0.01)


def test_the_visual_test_passes_and_can_fail(tmp_path, monkeypatch):
    test = runpy.run_path(shutil.copy(EXAMPLES / "visual_test.py", tmp_path))["test_the_model_looks_as_it_did"]
    for update in "10":
        monkeypatch.setenv("PBRVIEW_UPDATE", update)
        test()
    write_picture(tmp_path / "expected/model.png", read_picture(tmp_path / "expected/model.png")[::-1])
    with pytest.raises(AssertionError, match="differ"):
        test()
