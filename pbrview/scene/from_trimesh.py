"""trimesh's objects as nodes. They are told apart by their attributes, so trimesh is never imported."""

from typing import Any

import numpy as np

from pbrview.errors import UsageError
from pbrview.scene.material import Material
from pbrview.scene.mesh import Mesh
from pbrview.scene.node import Node
from pbrview.scene.tangents import vertex_normals
from pbrview.scene.texture import Image, Texture

_TEXTURES = {
    "baseColorTexture": "base_color_texture",
    "metallicRoughnessTexture": "metallic_roughness_texture",
    "normalTexture": "normal_texture",
    "occlusionTexture": "occlusion_texture",
    "emissiveTexture": "emissive_texture",
}
_FACTORS = {
    "metallicFactor": "metallic",
    "roughnessFactor": "roughness",
    "emissiveFactor": "emissive",
    "alphaCutoff": "alpha_cutoff",
}
_CREASE = np.cos(np.radians(30))


def is_trimesh(item: Any) -> bool:
    return any(kind.__module__.startswith("trimesh.") for kind in type(item).__mro__)


def node_from_trimesh(item: Any) -> Node:
    """From a Trimesh, PointCloud, Path or trimesh.Scene. Meshes that a scene places twice are shared."""
    converter = _Converter()
    if not hasattr(item, "graph"):
        name = str(getattr(item, "metadata", {}).get("name") or "")
        return Node(name, meshes=(converter.mesh(item, name),))
    meshes = {name: converter.mesh(geometry, str(name)) for name, geometry in item.geometry.items()}
    frames = item.graph.transforms
    nodes = {
        name: Node(str(name), meshes=(meshes[data["geometry"]],) if data.get("geometry") in meshes else ())
        for name, data in frames.node_data.items()
    }
    children: dict[Any, list[Node]] = {}
    for name, parent in frames.parents.items():
        nodes[name].matrix = frames.edge_data[parent, name].get("matrix")
        children.setdefault(parent, []).append(nodes[name])
    for name, members in children.items():
        nodes[name].children = tuple(members)
    return Node(children=tuple(node for name, node in nodes.items() if name not in frames.parents))


class _Converter:
    def __init__(self) -> None:
        self._materials: dict[int, Material] = {}
        self._images: dict[int, Image] = {}

    def mesh(self, item: Any, name: str) -> Mesh:
        if hasattr(item, "faces"):
            return self._surface(item, name)
        if hasattr(item, "entities"):
            return _lines(item, name)
        if not hasattr(item, "vertices"):
            raise UsageError(f"a scene cannot hold trimesh's {type(item).__name__}; convert it to a Trimesh")
        count = len(item.vertices)
        colors = np.asarray(item.colors) if np.shape(item.colors)[:1] == (count,) and count else None
        return Mesh(item.vertices, np.arange(count)[:, None], colors=colors, material=_plain(colors), name=name)

    def _surface(self, item: Any, name: str) -> Mesh:
        visual, faces = item.visual, np.asarray(item.faces, np.int64).reshape(-1, 3)
        arrays: dict[str, Any] = {"positions": np.reshape(item.vertices, (-1, 3))}
        material = None
        if visual.kind == "texture":
            material = self._material(visual.material)
            if visual.uv is not None and len(visual.uv) == len(item.vertices):
                arrays["uvs"] = np.asarray(visual.uv)[:, :2] * (1, -1) + (0, 1)  # trimesh's v points up
            if (colors := visual.vertex_attributes.get("color")) is not None and len(colors) == len(item.vertices):
                colors = np.asarray(colors)  # glTF's COLOR_0, which is linear whatever its type
                arrays["colors"] = colors / np.iinfo(colors.dtype).max if colors.dtype.kind == "u" else colors
        elif visual.kind == "vertex":
            arrays["colors"] = np.asarray(visual.vertex_colors)
        corner_normals = None
        if "vertex_normals" in item._cache:  # given by the caller or a file; trimesh's exporters ask the same way
            arrays["normals"] = normals = np.asarray(item.vertex_normals)
            if not hasattr(getattr(visual, "material", None), "doubleSided"):  # they say which side is the front
                is_reversed = np.einsum("fci,fi->f", normals[faces], item.face_normals) < 0
                faces = np.where(is_reversed[:, None], faces[:, ::-1], faces)
        elif len(faces):
            arrays["normals"], corner_normals = _smooth_normals(arrays["positions"], faces, item.face_normals)
        if len(faces) and (corner_normals is not None or visual.kind == "face"):
            arrays = {key: values[faces.ravel()] for key, values in arrays.items()}
            faces = np.arange(faces.size).reshape(-1, 3)
            if corner_normals is not None:
                arrays["normals"] = corner_normals
            if visual.kind == "face":
                arrays["colors"] = np.repeat(visual.face_colors, 3, axis=0)
        return Mesh(faces=faces, material=material or _plain(arrays.get("colors")), name=name, **arrays)

    def _material(self, stored: Any) -> Material:
        if id(stored) not in self._materials:
            is_pbr = hasattr(stored, "baseColorFactor")
            self._materials[id(stored)] = material = self._pbr(stored) if is_pbr else self._simple(stored)
            material.name = getattr(stored, "name", None) or ""
        return self._materials[id(stored)]

    def _pbr(self, stored: Any) -> Material:
        fields = {name: value for key, name in _FACTORS.items() if (value := getattr(stored, key)) is not None}
        fields |= {name: self._texture(getattr(stored, key)) for key, name in _TEXTURES.items()}
        if stored.baseColorFactor is not None:  # glTF's linear factor, in bytes
            *fields["base_color"], fields["alpha"] = np.asarray(stored.baseColorFactor) / 255
        mode = (stored.alphaMode or "opaque").lower()
        return Material(alpha_mode=mode, double_sided=bool(stored.doubleSided), **fields)

    def _simple(self, stored: Any) -> Material:
        material = _plain(None)
        material.base_color_texture = self._texture(getattr(stored, "image", None))
        # trimesh gives a dark grey to a material that has only an image.
        diffuse = getattr(stored, "diffuse", None)
        if diffuse is not None and not (material.base_color_texture and tuple(diffuse) == (102, 102, 102, 255)):
            material.base_color, material.alpha = tuple(diffuse[:3] / 255), diffuse[3] / 255
            material.alpha_mode = "blend" if material.alpha < 1 else "opaque"
        if (exponent := getattr(stored, "glossiness", 1.0)) > 1:
            material.roughness = (2 / (exponent + 2)) ** 0.25  # Walter et al. 2007: Phong's exponent to alpha
        return material

    def _texture(self, picture: Any) -> Texture | None:
        if picture is None:
            return None
        if id(picture) not in self._images:
            self._images[id(picture)] = Image.from_array(picture.convert("RGBA"))
        return Texture(self._images[id(picture)])


def _smooth_normals(
    positions: np.ndarray, faces: np.ndarray, face_normals: np.ndarray
) -> tuple[np.ndarray, np.ndarray | None]:
    """A normal for each vertex; and one for each corner too, if there are creases or the winding is mixed."""
    has_area = np.any(face_normals, axis=1)
    sides = np.zeros(positions.shape)
    sides[faces[has_area]] = face_normals[has_area, None]
    normals = vertex_normals(positions, faces, sides)
    agreement = np.where(has_area[:, None], np.einsum("fci,fi->fc", normals[faces], face_normals), 1)
    if (agreement >= _CREASE).all():
        return normals, None
    creased = np.zeros(len(positions), bool)  # a mean over a sharp edge would shade a box like a ball
    creased[faces[np.abs(agreement) < _CREASE]] = True
    smooth = normals[faces] * np.sign(agreement)[..., None]
    return normals, np.where(creased[faces, None], face_normals[:, None], smooth).reshape(-1, 3)


def _plain(colors: np.ndarray | None) -> Material:
    """Double-sided: outside glTF, nothing promises that faces are wound one way."""
    is_clear = colors is not None and colors.shape[1] == 4 and colors[:, 3].min(initial=255) < 255
    return Material(metallic=0.0, roughness=0.5, double_sided=True, alpha_mode="blend" if is_clear else "opaque")


def _lines(path: Any, name: str) -> Mesh:
    curves = [np.asarray(entity.discrete(path.vertices)) for entity in path.entities]
    lengths = np.array([len(curve) for curve in curves], int)
    points = np.concatenate([curve for curve in curves if len(curve)] or [np.zeros((0, 3))])
    starts = np.setdiff1d(np.arange(len(points)), np.cumsum(lengths) - 1)
    colors = None
    if any(entity.color is not None for entity in path.entities):
        each = [(255,) * 4 if entity.color is None else (*entity.color, 255)[:4] for entity in path.entities]
        colors = np.repeat(np.array(each, np.uint8), lengths, axis=0)
    positions = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    return Mesh(positions, np.column_stack([starts, starts + 1]), colors=colors, material=_plain(colors), name=name)
