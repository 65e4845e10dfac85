"""Writes shapes, their materials, lights and a camera as one .glb."""

import json
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pbrview.formats.gltf import container
from pbrview.scene.transforms import frame_along

from .shapes import Shape, joined

Json = dict[str, Any]


def paint(color: tuple[float, float, float], roughness: float = 0.8, metallic: float = 0.0) -> Json:
    factors = {"baseColorFactor": [*color, 1], "metallicFactor": metallic, "roughnessFactor": roughness}
    return {"pbrMetallicRoughness": factors}


def glow(color: tuple[float, float, float], strength: float) -> Json:
    extensions = {"KHR_materials_emissive_strength": {"emissiveStrength": strength}}
    return paint((0, 0, 0)) | {"emissiveFactor": color, "extensions": extensions}


def glass(tint: tuple[float, float, float], distance: float, roughness: float = 0.0) -> Json:
    """Solid; white light turns to `tint` over `distance`."""
    volume = {"thicknessFactor": distance, "attenuationColor": tint, "attenuationDistance": distance}
    extensions = {"KHR_materials_transmission": {"transmissionFactor": 1}, "KHR_materials_volume": volume}
    return paint((1, 1, 1), roughness) | {"extensions": extensions}


class Document:
    def __init__(self) -> None:
        self._tree: Json = {"asset": {"version": "2.0", "generator": "pbrview scripts/make_assets"}}
        self._binary = b""

    def _append(self, kind: str, item: Json) -> int:
        self._tree.setdefault(kind, []).append(item)
        return len(self._tree[kind]) - 1

    def _accessor(self, array: np.ndarray) -> int:
        view = self._append("bufferViews", {"buffer": 0, "byteOffset": len(self._binary), "byteLength": array.nbytes})
        self._binary += array.tobytes()
        shape: Json = {"componentType": 5125, "type": "SCALAR"}
        if array.ndim == 2:
            shape = {"componentType": 5126, "type": "VEC3", "min": array.min(0).tolist(), "max": array.max(0).tolist()}
        return self._append("accessors", {"bufferView": view, "count": len(array), **shape})

    def add(self, name: str, material: Json, *shapes: Shape) -> None:
        shape = joined(shapes)
        arrays = {"POSITION": shape.positions, "NORMAL": shape.normals}
        primitive = {
            "attributes": {key: self._accessor(array.round(6).astype("<f4")) for key, array in arrays.items()},
            "indices": self._accessor(shape.faces.ravel().astype("<u4")),
            "material": self._append("materials", {"name": name, **material}),
        }
        self._append("nodes", {"name": name, "mesh": self._append("meshes", {"primitives": [primitive]})})

    def _aimed(self, position: ArrayLike, target: ArrayLike, **fields: Any) -> None:
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = frame_along(np.subtract(target, position), np.array([0, 1, 0])), position
        self._append("nodes", {"matrix": matrix.T.round(7).ravel().tolist(), **fields})

    def light(self, position: ArrayLike, target: ArrayLike, **light: Any) -> None:
        lights = self._tree.setdefault("extensions", {"KHR_lights_punctual": {"lights": []}})["KHR_lights_punctual"]
        self._aimed(position, target, extensions={"KHR_lights_punctual": {"light": len(lights["lights"])}})
        lights["lights"].append(light)

    def camera(self, name: str, eye: ArrayLike, target: ArrayLike, fov: float) -> None:
        lens = {"name": name, "type": "perspective", "perspective": {"yfov": float(np.radians(fov)), "znear": 0.05}}
        self._aimed(eye, target, camera=self._append("cameras", lens))

    def glb(self) -> bytes:
        tree: Json = self._tree | {"scene": 0, "scenes": [{"nodes": list(range(len(self._tree["nodes"])))}]}
        tree["buffers"] = [{"byteLength": len(self._binary)}]
        if used := sorted({name for part in (tree, *tree["materials"]) for name in part.get("extensions", ())}):
            tree["extensionsUsed"] = used
        return b"".join(container.join(json.dumps(tree, separators=(",", ":")).encode(), [self._binary]))
