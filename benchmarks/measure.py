"""What the speed benchmarks share: the choice of cases, a way to draw, and scenes of any size."""

import json
import math
import sys
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np
from PIL import Image

import pbrview
from benchmarks.views import Vector, View, chosen

Case = TypeVar("Case")


def sized_views(options: Namespace) -> list[View]:
    return [replace(view, size=options.size) for view in chosen(options)]


def narrowed(cases: dict[str, Case], options: Namespace) -> dict[str, Case]:
    """Those that `--only` names, for a part that has cases of its own in place of views."""
    if unknown := set(options.only) - set(cases):
        sys.exit(f"no such case: {', '.join(sorted(unknown))}; there are {', '.join(cases)}")
    return {name: cases[name] for name in options.only or cases}


def drawing(
    renderer: pbrview.Renderer, scene: pbrview.Scene, env: pbrview.Environment, target: Vector, fov: float
) -> Callable[[Vector], pbrview.Frame]:
    """A function that draws from an eye, and reads back."""
    return lambda eye: renderer.render(scene, pbrview.Camera.look_at(eye, target, fov), env)


def torus(triangles: int) -> dict[str, np.ndarray]:
    """The arguments of a Mesh with about that many triangles."""
    side = max(round(math.sqrt(triangles / 2)), 3)
    u, v = (part.ravel() for part in np.meshgrid(*[np.linspace(0, 1, side + 1, dtype=np.float32)] * 2))
    ring = np.column_stack([np.cos(2 * np.pi * u), np.sin(2 * np.pi * u), 0 * u])
    normals = ring * np.cos(2 * np.pi * v)[:, None]
    normals[:, 2] = np.sin(2 * np.pi * v)
    first = (np.arange(side, dtype=np.uint32)[:, None] * (side + 1) + np.arange(side, dtype=np.uint32)).reshape(-1, 1)
    faces = (first + np.array([0, 1, side + 2, 0, side + 2, side + 1], np.uint32)).reshape(-1, 3)
    return {"positions": ring + 0.4 * normals, "faces": faces, "normals": normals, "uvs": np.column_stack([u, v])}


def write_model(
    path: Path, triangles: int = 2000, nodes: int = 1, lights: int = 0, texels: int = 0, seed: int = 0
) -> None:
    """A .gltf with its .bin: `nodes` tori that share three materials."""
    rng, arrays = np.random.default_rng(seed), torus(triangles)
    views, accessors, offset = [], [], 0
    for index, array in enumerate(arrays.values()):
        views.append({"buffer": 0, "byteOffset": offset, "byteLength": array.nbytes})
        shape = {"componentType": 5126, "count": len(array), "type": f"VEC{array.shape[1]}"}
        if array.dtype == np.uint32:
            shape = {"componentType": 5125, "count": array.size, "type": "SCALAR"}
        accessors.append({"bufferView": index, **shape})
        offset += array.nbytes
    path.with_suffix(".bin").write_bytes(b"".join(array.tobytes() for array in arrays.values()))
    pbr = [{"baseColorFactor": [*rng.random(3), 1], "metallicFactor": i % 2, "roughnessFactor": 0.4} for i in range(3)]
    primitive = {"attributes": {"POSITION": 0, "NORMAL": 2, "TEXCOORD_0": 3}, "indices": 1}
    spread = 1.5 * (nodes ** (1 / 3) - 1)
    placed = [{"mesh": i % 3, "translation": rng.uniform(-spread, spread, 3).tolist()} for i in range(nodes)]
    lamp = {"extensions": {"KHR_lights_punctual": {"light": 0}}}
    placed += [{"translation": (rng.uniform(-2, 2, 3) + np.array([0, 0, 4])).tolist(), **lamp} for _ in range(lights)]
    document = {
        "asset": {"version": "2.0"},
        "buffers": [{"uri": path.with_suffix(".bin").name, "byteLength": offset}],
        "bufferViews": views,
        "accessors": accessors,
        "materials": [{"pbrMetallicRoughness": each} for each in pbr],
        "meshes": [{"primitives": [primitive | {"material": i}]} for i in range(3)],
        "nodes": placed,
        "scenes": [{"nodes": list(range(len(placed)))}],
        "extensions": {"KHR_lights_punctual": {"lights": [{"type": "point"}]}},
    }
    if texels:
        side = round(math.sqrt(texels / 256)) * 16
        Image.fromarray(rng.integers(0, 256, (64, 64, 3), np.uint8)).resize((side, side)).save(path.with_suffix(".jpg"))
        document |= {"images": [{"uri": path.with_suffix(".jpg").name}], "textures": [{"source": 0}]}
        pbr[0]["baseColorTexture"] = {"index": 0}
    path.write_text(json.dumps(document))
