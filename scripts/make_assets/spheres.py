"""The default scene: roughness grows to the right and metallic upwards, under one light of each kind."""

import json
import struct
from typing import Any

import numpy as np

COLUMNS, ROWS = 7, 4
RADIUS, PITCH = 0.05, 0.118  # metres
COLORS = [[0.015, 0.075, 0.36, 1], [0.01, 0.26, 0.28, 1], [0.66, 0.05, 0.035, 1], [1, 0.69, 0.29, 1]]  # by row, upwards
SEGMENTS, RINGS = 56, 28


def _sphere() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Unit normals, UVs and triangles."""
    v, u = np.mgrid[: RINGS + 1, : SEGMENTS + 1] / np.array([RINGS, SEGMENTS])[:, None, None]
    ring = np.sin(np.pi * v)
    normals = np.dstack([-ring * np.sin(2 * np.pi * u), np.cos(np.pi * v), -ring * np.cos(2 * np.pi * u)])
    grid = np.arange(u.size).reshape(u.shape)
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    triangles = np.concatenate([np.dstack([a, b, c])[:-1], np.dstack([a, c, d])[1:]])  # none has no area at a pole
    return normals.reshape(-1, 3).round(7) + 0.0, np.dstack([u, v]).reshape(-1, 2), triangles.ravel()


def _light_node(index: int, name: str, position: list[float], target: list[float]) -> dict[str, Any]:
    back = np.subtract(position, target)
    halfway = np.array([-back[1], back[0], 0, np.linalg.norm(back) + back[2]])  # turns +Z to `back`
    return {
        "name": name,
        "translation": position,
        "rotation": (halfway / np.linalg.norm(halfway)).round(7).tolist(),
        "extensions": {"KHR_lights_punctual": {"light": index}},
    }


def _lights() -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    cone = {"innerConeAngle": 0.15, "outerConeAngle": 0.5}
    lights: list[dict[str, Any]] = [
        {"name": "Point", "type": "point", "color": [1, 0.8, 0.6], "intensity": 0.1},
        {"name": "Spot", "type": "spot", "color": [0.55, 0.75, 1], "intensity": 0.9, "spot": cone},
        {"name": "Directional", "type": "directional", "color": [1, 0.97, 0.92], "intensity": 0.45},
    ]
    places: list[tuple[list[float], list[float]]] = [
        ([-0.5, -0.25, 0.35], [-0.5, -0.25, 0]),
        ([0.7, 0.3, 0.4], [0.15, 0, 0]),
        ([-0.35, 0.45, 0.4], [0, 0, 0]),
    ]
    return lights, [_light_node(i, f"{lights[i]['name']} light", *place) for i, place in enumerate(places)]


def glb() -> bytes:
    normals, uvs, indices = _sphere()
    arrays = [(normals * RADIUS).astype("<f4"), normals.astype("<f4"), uvs.astype("<f4"), indices.astype("<u2")]
    offsets = np.cumsum([0, *(array.nbytes for array in arrays)]).tolist()
    accessors: list[dict[str, Any]] = [
        {"bufferView": i, "componentType": 5123 if kind == "SCALAR" else 5126, "count": len(arrays[i]), "type": kind}
        for i, kind in enumerate(["VEC3", "VEC3", "VEC2", "SCALAR"])
    ]
    accessors[0] |= {"min": arrays[0].min(axis=0).tolist(), "max": arrays[0].max(axis=0).tolist()}
    geometry = {"attributes": {"POSITION": 0, "NORMAL": 1, "TEXCOORD_0": 2}, "indices": 3}

    materials, meshes = [], []
    nodes: list[dict[str, Any]] = []
    for index, (row, column) in enumerate(np.ndindex(ROWS, COLUMNS)):
        metallic, roughness = round(row / (ROWS - 1), 4), round(column / (COLUMNS - 1), 4)
        name = f"Metallic {metallic:.2f}, roughness {roughness:.2f}"
        factors = {"baseColorFactor": COLORS[row], "metallicFactor": metallic, "roughnessFactor": roughness}
        place = [round((column - (COLUMNS - 1) / 2) * PITCH, 6), round((row - (ROWS - 1) / 2) * PITCH, 6), 0]
        materials.append({"name": name, "pbrMetallicRoughness": factors})
        meshes.append({"name": name, "primitives": [geometry | {"material": index}]})
        nodes.append({"name": name, "mesh": index, "translation": place})
    lights, light_nodes = _lights()
    count = len(nodes)
    nodes += [{"name": "Spheres", "children": list(range(count))}, *light_nodes]

    document = {
        "asset": {"version": "2.0", "generator": "pbrview scripts/make_assets"},
        "extensionsUsed": ["KHR_lights_punctual"],
        "extensions": {"KHR_lights_punctual": {"lights": lights}},
        "scene": 0,
        "scenes": [{"name": "Metallic and roughness", "nodes": list(range(count, len(nodes)))}],
        "nodes": nodes,
        "meshes": meshes,
        "materials": materials,
        "accessors": accessors,
        "bufferViews": [
            {"buffer": 0, "byteOffset": offset, "byteLength": array.nbytes, "target": 34963 if i == 3 else 34962}
            for i, (offset, array) in enumerate(zip(offsets, arrays, strict=False))
        ],
        "buffers": [{"byteLength": offsets[-1]}],
    }
    text, binary = json.dumps(document, separators=(",", ":")).encode(), b"".join(a.tobytes() for a in arrays)
    chunks = [(b"JSON", text + b" " * (-len(text) % 4)), (b"BIN\0", binary + bytes(-len(binary) % 4))]
    body = b"".join(struct.pack("<I4s", len(data), kind) + data for kind, data in chunks)
    return struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body
