import json
from pathlib import Path

import pytest


def test_a_files_scenes_are_listed_and_one_can_be_described(cli, cube):
    model = cube(scenes=[{"name": "empty", "nodes": [0]}, {"name": "boxed", "nodes": [1]}], scene=1)
    text = cli("info", model).out
    assert "0: name empty\n" in text and "1: name boxed, shown\n" in text
    facts = json.loads(cli("info", model, "--scene", "empty", "--json").out)["model"]
    assert [scene["shown"] for scene in facts["scenes"]] == [True, False] and facts["counts"]["triangles"] == 0


@pytest.mark.parametrize(
    ("name", "text"),
    [("a.obj", "v 0 0 0\nv 2 0 0\nv 0 3 0\nf 1 2 3\n"), ("a.off", "OFF\n3 1 0\n0 0 0\n2 0 0\n0 3 0\n3 0 1 2\n")],
    ids=["obj", "off"],
)
def test_other_formats_are_described(cli, name, text):
    Path(name).write_text(text)
    facts = json.loads(cli("info", name, "--json").out)["model"]
    assert facts["counts"]["triangles"] == 1 and facts["bounds"]["high"] == [2, 3, 0]
    assert "triangles" in cli("info", name).out
