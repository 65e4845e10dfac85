import base64
import io
import json
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from viewer.controlled import PLAIN, SIZE, settle
from viewer.remote import Remote, x_server

from pbrview.formats.view import View
from pbrview.gl.context import Context
from pbrview.gl.device import Gpu
from pbrview.viewer.controller import Controller
from pbrview.viewer.picture import Picture
from pbrview.viewer.session import Session
from pbrview.viewer.state import State

SMALL = ("--size", "640x720", "--msaa", "0", "--refine", "1")


def write_panels(path, names=("Paint", "Tiles ## %s %n\x1b é"), color=(0.8, 0.1, 0.1), texels=None, change=None):
    """Two unit squares that face +Z, at x = -0.6 and 0.6. The right one is textured, and can slide up.

    `change` may alter the document before it is written.
    """
    positions = np.array([[-0.5, -0.5, 0], [0.5, -0.5, 0], [0.5, 0.5, 0], [-0.5, 0.5, 0]], "<f4")
    arrays = [
        (positions, "VEC3", 5126),
        (positions[:, :2] + 0.5, "VEC2", 5126),
        (np.array([0, 1, 2, 0, 2, 3], "<u4"), "SCALAR", 5125),
        (np.array([0, 100], "<f4"), "SCALAR", 5126),
        (np.array([[0.6, 0, 0], [0.6, 1, 0]], "<f4"), "VEC3", 5126),
    ]
    picture = io.BytesIO()
    plain = np.full((2, 2, 3), (200, 120, 0))  # no blue, so metallic is 0 whatever its factor
    Image.fromarray(np.uint8(plain if texels is None else texels)).save(picture, "PNG")

    def uri(kind, content):
        return f"data:{kind};base64,{base64.b64encode(content).decode()}"

    def primitive(material):
        return {"attributes": {"POSITION": 0, "TEXCOORD_0": 1}, "indices": 2, "material": material}

    variants = {"KHR_materials_variants": {"mappings": [{"material": 1, "variants": [0]}]}}
    document = {
        "asset": {"version": "2.0"},
        "extensionsUsed": ["KHR_materials_variants", "KHR_lights_punctual"],
        "extensions": {
            "KHR_materials_variants": {"variants": [{"name": "Tiled"}]},
            "KHR_lights_punctual": {"lights": [{"type": "point", "name": "Bulb", "intensity": 0.5}]},
        },
        "scene": 0,
        "scenes": [{"nodes": [0, 1, 2, 3]}],
        "nodes": [
            {"name": "Left", "mesh": 0, "translation": [-0.6, 0, 0]},
            {"name": "Right", "mesh": 1, "translation": [0.6, 0, 0]},
            {"name": "Close", "camera": 0, "translation": [-0.6, 0, 1]},
            {
                "name": "Lamp",
                "translation": [0, 0.7, 0.5],
                "rotation": [0, 0.6, 0, 0.8],
                "scale": [2, 2, 2],
                "extensions": {"KHR_lights_punctual": {"light": 0}},
            },
        ],
        "cameras": [{"type": "perspective", "perspective": {"yfov": 0.5, "znear": 0.1}}],
        "meshes": [{"primitives": [primitive(0) | {"extensions": variants}]}, {"primitives": [primitive(1)]}],
        "materials": [
            {"name": names[0], "pbrMetallicRoughness": {"baseColorFactor": [*color, 1], "metallicFactor": 0}},
            {
                "name": names[1],
                "pbrMetallicRoughness": {"baseColorTexture": {"index": 0}, "metallicRoughnessTexture": {"index": 0}},
            },
        ],
        "textures": [{"source": 0}],
        "images": [{"name": "Glaze", "uri": uri("image/png", picture.getvalue())}],
        "animations": [
            {
                "name": "Rise",
                "samplers": [{"input": 3, "output": 4}],
                "channels": [{"sampler": 0, "target": {"node": 1, "path": "translation"}}],
            }
        ],
        "buffers": [{"uri": uri("application/octet-stream", a.tobytes()), "byteLength": a.nbytes} for a, *_ in arrays],
        "bufferViews": [{"buffer": i, "byteLength": a.nbytes} for i, (a, *_) in enumerate(arrays)],
        "accessors": [
            {"bufferView": i, "type": kind, "componentType": component, "count": len(a)}
            | {"min": np.atleast_1d(a.min(axis=0)).tolist(), "max": np.atleast_1d(a.max(axis=0)).tolist()}
            for i, (a, kind, component) in enumerate(arrays)
        ],
    }
    if change:
        change(document)
    path.write_text(json.dumps(document))
    return path


@pytest.fixture
def panels(tmp_path):
    return write_panels(tmp_path / "panels.gltf")


@pytest.fixture
def make_panels():
    return write_panels


@pytest.fixture(scope="session")
def display():
    with x_server() as name:
        yield name


@pytest.fixture
def state_folder(tmp_path_factory, monkeypatch):
    """No files were opened before this test."""
    monkeypatch.setenv("PBRVIEW_STATE", str(folder := tmp_path_factory.mktemp("state")))
    return folder


@pytest.fixture(scope="module")
def gpu():
    with Context.create() as context, context.current():
        yield Gpu(context)


@pytest.fixture
def opened(gpu, state_folder):
    def start(*models):
        views = [View(model=model, settings=replace(PLAIN, size=SIZE)) for model in models]
        controller = Controller(State(Session(views, False, False, lambda: None), Picture(gpu)))
        assert "model" in settle(controller)
        return controller

    return start


@pytest.fixture
def launch(display, tmp_path, state_folder):
    """Starts `pbrview ARGUMENTS` in a small window."""
    return lambda *arguments, **variables: Remote(display, [*SMALL, *arguments], tmp_path, **variables)
