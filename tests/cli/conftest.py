import base64
import json
import os
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from pbrview.cli import main

QUICK = ["--size", "48x32", "--quality", "fast", "--msaa", "0", "--env", "none", "--bake-size", "32"]
QUICK += ["--background", "transparent", "--tonemap", "none"]

# Worker processes import this at start-up. It gives a model's name the effect of a fault in a driver or decoder.
FAULTS = """
import os, signal, sys, time

def hook(event, arguments):
    if event not in ("open", "os.rename"):
        return
    name = os.path.basename(str(arguments[event == "os.rename"]))
    if name.endswith(".gltf"):
        with open(os.path.join(os.path.dirname(__file__), "pids"), "a") as file:
            print(os.getpid(), file=file)
    if name == "stdin.gltf" and not os.path.samestat(os.fstat(0), os.stat(os.devnull)):
        raise RuntimeError("the jobs come through stdin")
    if name in ("crash.gltf", "torn.png"):
        os.kill(os.getpid(), signal.SIGKILL)
    if name in ("hang.gltf", "stall.png"):
        time.sleep(600)
    if name == "once.png" and not os.path.exists(mark := os.path.join(os.path.dirname(__file__), "once")):
        with open(mark, "w") as file:
            file.write(str(os.getppid()))
        time.sleep(600)

if "pbrview.cli.worker" in sys.orig_argv:
    sys.addaudithook(hook)
"""


class Outcome(NamedTuple):
    status: int
    out: str
    errors: list[str]  # stderr's lines, without the one about software rendering


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")


@pytest.fixture
def cli(capsys):
    def run(*words):
        status = main([str(word) for word in words])
        out, err = capsys.readouterr()
        return Outcome(status, out, [line for line in err.splitlines() if "drawn in software" not in line])

    return run


@pytest.fixture
def quick():
    return QUICK


@pytest.fixture
def render(cli):
    """`pbrview render`, small and quick, which must exit with `status`."""

    def run(*words, status=0):
        outcome = cli("render", *QUICK, *words)
        assert outcome.status == status, outcome.errors
        return outcome

    return run


@pytest.fixture
def refused(render):
    """The one line of a render that fails and leaves the folder as it was."""

    def run(*words, status=2):
        before = {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}
        [line] = render(*words, status=status).errors
        assert {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")} == before
        assert line.startswith("pbrview: error: ")
        assert "unexpected" not in line
        return line

    return run


@pytest.fixture
def files():
    return lambda folder=".": sorted(p.relative_to(folder).as_posix() for p in Path(folder).rglob("*") if p.is_file())


@pytest.fixture
def cube():
    """Writes a glowing cube from -0.5 to 0.5. It has a camera, and slides 4 m along +X in 0.4 s."""

    def write(path="cube.gltf", color=(1, 0, 0), **changes):
        points = np.array([[x, y, z] for x in (-0.5, 0.5) for y in (-0.5, 0.5) for z in (-0.5, 0.5)], "<f4")
        quads = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])
        corners = points[quads[:, [0, 1, 2, 0, 2, 3]].ravel()]
        data = corners.tobytes() + np.array([0, 0.4, 0, 0, 0, 4, 0, 0], "<f4").tobytes()

        def accessor(offset, count, kind, **limits):
            return {"bufferView": 0, "byteOffset": offset, "componentType": 5126, "count": count, "type": kind} | limits

        slide = {"sampler": 0, "target": {"node": 1, "path": "translation"}}
        document = {
            "asset": {"version": "2.0"},
            "scenes": [{"nodes": [0, 1]}],
            "nodes": [{"camera": 0, "name": "front", "translation": [0, 0, 3]}, {"mesh": 0, "name": "box"}],
            "cameras": [{"type": "perspective", "perspective": {"yfov": np.radians(60), "znear": 0.1}}],
            "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "material": 0}]}],
            "materials": [{"emissiveFactor": color, "pbrMetallicRoughness": {"metallicFactor": 0}}],
            "animations": [{"name": "slide", "channels": [slide], "samplers": [{"input": 1, "output": 2}]}],
            "accessors": [
                accessor(0, 36, "VEC3", min=[-0.5] * 3, max=[0.5] * 3),
                accessor(432, 2, "SCALAR", min=[0], max=[0.4]),
                accessor(440, 2, "VEC3"),
            ],
            "bufferViews": [{"buffer": 0, "byteLength": len(data)}],
            "buffers": [
                {
                    "byteLength": len(data),
                    "uri": f"data:application/octet-stream;base64,{base64.b64encode(data).decode()}",
                }
            ],
        }
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        Path(path).write_text(json.dumps(document | changes))
        return path

    return write


@pytest.fixture
def faults(tmp_path, monkeypatch):
    """The folder of `FAULTS`, where it also logs the process that opens each model."""
    folder = tmp_path / "faults"
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(FAULTS)
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(folder), *filter(None, [os.environ.get("PYTHONPATH")])]))
    return folder


@pytest.fixture
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + 120
        while not (value := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return value

    return wait


@pytest.fixture
def is_running():
    def check(pid):
        try:
            return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
        except OSError:
            return False

    return check


@pytest.fixture
def report():
    def read(path="out/pbrview-report.jsonl"):
        lines = [json.loads(line) for line in Path(path).read_text().splitlines()]
        by_name = {Path(line["model"]).stem: line for line in lines}
        assert len(by_name) == len(lines)
        return by_name

    return read
