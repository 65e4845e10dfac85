"""Writes glTF files for tests, with no code of the loader's."""

import base64
import copy
import io
import json
import struct

import numpy as np
from PIL import Image

COMPONENTS = {"int8": 5120, "uint8": 5121, "int16": 5122, "uint16": 5123, "uint32": 5125, "float32": 5126}
TYPES = {1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4", 16: "MAT4"}

QUAD = np.float32([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]])
QUAD_UVS = np.float32([[0, 1], [1, 1], [1, 0], [0, 0]])
QUAD_NORMALS = np.float32([[0, 0, 1]] * 4)
QUAD_FACES = np.uint16([[0, 1, 2], [0, 2, 3]])


def encode(picture, kind="PNG", **options):
    picture = picture if isinstance(picture, Image.Image) else Image.fromarray(np.asarray(picture, np.uint8))
    picture.save(stream := io.BytesIO(), kind, **options)
    return stream.getvalue()


def data_uri(content):
    return "data:application/octet-stream;base64," + base64.b64encode(content).decode()


def read_glb(path):
    """The JSON and the binary chunk."""
    content = path.read_bytes()
    (length,) = struct.unpack_from("<I", content, 12)
    return json.loads(content[20 : 20 + length]), content[28 + length :]


def glb(root, binary):
    text = json.dumps(root).encode()
    text += b" " * (-len(text) % 4)
    binary = bytes(binary) + bytes(-len(binary) % 4)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(binary), b"BIN\0") + binary
    return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


class Builder:
    def __init__(self):
        self.root = {"asset": {"version": "2.0"}}
        self.binary = bytearray()

    def add(self, kind, **item):
        self.root.setdefault(kind, []).append(item)
        return len(self.root[kind]) - 1

    def use(self, *extensions):
        self.root.setdefault("extensionsUsed", []).extend(extensions)

    def view(self, content, **fields):
        self.binary += bytes(-len(self.binary) % 4)
        index = self.add("bufferViews", buffer=0, byteOffset=len(self.binary), byteLength=len(content), **fields)
        self.binary += content
        return index

    def accessor(self, values, **fields):
        """A list becomes float32; an array keeps its type."""
        array = values if isinstance(values, np.ndarray) else np.float32(values)
        array = array.reshape(len(array), -1)
        described = {
            "componentType": COMPONENTS[array.dtype.name],
            "count": len(array),
            "type": TYPES[array.shape[1]],
            "min": array.min(axis=0).tolist(),
            "max": array.max(axis=0).tolist(),
        }
        if "bufferView" not in fields:
            described["bufferView"] = self.view(array.tobytes())
        return self.add("accessors", **described | fields)

    def primitive(self, positions=QUAD, faces=QUAD_FACES, **fields):
        """Capital names are attributes: values, or an accessor's index."""
        given = {"POSITION": positions} | {name: fields.pop(name) for name in list(fields) if name.isupper()}
        attributes = {name: v if isinstance(v, int) else self.accessor(v) for name, v in given.items()}
        indices = {} if faces is None else {"indices": self.accessor(faces.ravel())}
        return {"attributes": attributes, **indices, **fields}

    def mesh(self, *arguments, **fields):
        return self.add("meshes", primitives=[self.primitive(*arguments, **fields)])

    def node(self, **fields):
        """A root of the scene."""
        index = self.add("nodes", **fields)
        self.root.setdefault("scenes", [{"nodes": []}])[0]["nodes"].append(index)
        self.root["scene"] = 0
        return index

    def quad(self, material=None, **fields):
        if material is not None:
            fields["material"] = self.add("materials", **material)
        return self.node(mesh=self.mesh(**{"NORMAL": QUAD_NORMALS, "TEXCOORD_0": QUAD_UVS} | fields))

    def texture(self, content=None, uri=None, **fields):
        """A textureInfo."""
        image = {"uri": uri} if uri else {"bufferView": self.view(content), "mimeType": "image/png"}
        return {"index": self.add("textures", source=self.add("images", **image), **fields)}

    def animate(self, pointer, times, values, interpolation="LINEAR"):
        """Adds a channel to the first animation. `pointer` is a JSON pointer, or (node, path)."""
        if isinstance(pointer, str):
            target = {"path": "pointer", "extensions": {"KHR_animation_pointer": {"pointer": pointer}}}
        else:
            target = {"node": pointer[0], "path": pointer[1]}
        animation = self.root.setdefault("animations", [{"channels": [], "samplers": []}])[0]
        animation["channels"].append({"sampler": len(animation["samplers"]), "target": target})
        keys = {"input": self.accessor(times), "output": self.accessor(values), "interpolation": interpolation}
        animation["samplers"].append(keys)

    def document(self, uri=None):
        root = copy.deepcopy(self.root)
        if self.binary:
            root["buffers"] = [{"byteLength": len(self.binary), **({"uri": uri} if uri else {})}]
            root["buffers"] += self.root.get("buffers", [])
        return root

    def text(self, uri=None):
        return json.dumps(self.document(uri or data_uri(self.binary)), ensure_ascii=False, indent=1)

    def save(self, path):
        path.write_bytes(glb(self.document(), self.binary) if path.suffix == ".glb" else self.text().encode())
        return path


def checker(size=8):
    """RGB with no symmetry."""
    y, x = np.mgrid[:size, :size]
    return np.dstack([x * 255 // (size - 1), y * 255 // (size - 1), (x // 2 + y // 2) % 2 * 200 + 30]).astype(np.uint8)


def torus(around=24, across=12):
    """Positions, normals, UVs and faces."""
    u, v = (grid.ravel() for grid in np.meshgrid(np.linspace(0, 1, around + 1), np.linspace(0, 1, across + 1)))
    ring = np.column_stack([np.cos(2 * np.pi * u), np.sin(2 * np.pi * u), 0 * u])
    normals = ring * np.cos(2 * np.pi * v)[:, None] + np.outer(np.sin(2 * np.pi * v), [0, 0, 1])
    a = np.arange(len(u)).reshape(across + 1, around + 1)[:-1, :-1].ravel()
    faces = np.column_stack([a, a + 1, a + around + 2, a, a + around + 2, a + around + 1]).reshape(-1, 3)
    return np.float32(ring + 0.4 * normals), np.float32(normals), np.float32([u, 1 - v]).T.copy(), np.uint32(faces)


def ring_model(swells=True):
    """A textured, coloured torus that turns and swells."""
    builder = Builder()
    positions, normals, uvs, faces = torus()
    pbr = {"baseColorTexture": builder.texture(encode(checker(16))), "metallicFactor": 0, "roughnessFactor": 0.6}
    mesh = builder.mesh(
        positions,
        faces,
        NORMAL=normals,
        TEXCOORD_0=uvs,
        COLOR_0=normals * 0.2 + 0.8,
        material=builder.add("materials", name="paint", pbrMetallicRoughness=pbr),
    )
    node = builder.node(mesh=mesh, name="ring")
    builder.animate((node, "rotation"), [0, 1], [[0, 0, 0, 1], [0, 0.6, 0, 0.8]])
    if swells:
        builder.root["meshes"][mesh]["primitives"][0]["targets"] = [{"POSITION": builder.accessor(normals * 0.1)}]
        builder.animate((node, "weights"), [0, 1], [0, 1])
    return builder


def full_model():
    """Small, with every kind of object that the loader reads."""
    builder = Builder()
    builder.use("KHR_lights_punctual", "KHR_materials_variants", "KHR_texture_transform", "KHR_materials_clearcoat")
    builder.use("KHR_animation_pointer", "EXT_mesh_gpu_instancing", "KHR_node_visibility", "KHR_xmp_json_ld")
    texture = builder.texture(encode(checker(4)), sampler=builder.add("samplers", wrapS=33071, minFilter=9728))
    moved = texture | {"extensions": {"KHR_texture_transform": {"offset": [0.5, 0], "rotation": 1, "scale": [2, 2]}}}
    builder.add(
        "materials",
        name="café",
        pbrMetallicRoughness={"baseColorFactor": [1, 0.5, 0.2, 1], "baseColorTexture": moved, "metallicFactor": 0},
        normalTexture=texture | {"scale": 0.5},
        extensions={"KHR_materials_clearcoat": {"clearcoatFactor": 0.5}},
        extras={"keep": [1, {"me": None}]},
    )
    builder.add("materials", name="other", alphaMode="MASK", alphaCutoff=0.3, emissiveFactor=[0, 1, 0])
    patch = {
        "count": 1,
        "indices": {"bufferView": builder.view(b"\2"), "componentType": 5121},
        "values": {"bufferView": builder.view(np.float32([0, 0, 1]).tobytes())},
    }
    delta = builder.add("accessors", componentType=5126, count=4, type="VEC3", sparse=patch, min=[0] * 3, max=[0, 0, 1])
    skinned = builder.mesh(
        NORMAL=QUAD_NORMALS,
        TANGENT=[[1, 0, 0, 1]] * 4,
        TEXCOORD_0=QUAD_UVS,
        JOINTS_0=np.uint8([[0, 1, 0, 0]] * 4),
        WEIGHTS_0=[[0.5, 0.5, 0, 0]] * 4,
        material=0,
        targets=[{"POSITION": delta}],
        extensions={"KHR_materials_variants": {"mappings": [{"material": 1, "variants": [0]}]}},
    )
    tip = builder.add("nodes", translation=[0, 1, 0], name="tip")
    base = builder.node(children=[tip], scale=[1, 1, 2])
    binds = builder.accessor(np.float32([np.eye(4)] * 2))
    builder.node(mesh=skinned, skin=builder.add("skins", joints=[base, tip], inverseBindMatrices=binds), weights=[0.5])
    copies = {"attributes": {"TRANSLATION": builder.accessor([[3, 0, 0], [-3, 0, 0]])}}
    builder.node(mesh=builder.mesh(mode=5, COLOR_0=QUAD * 0 + 0.5), extensions={"EXT_mesh_gpu_instancing": copies})
    builder.node(
        camera=builder.add("cameras", type="perspective", perspective={"yfov": 0.8, "znear": 0.1}),
        matrix=[1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 9, 1],
        extensions={"KHR_lights_punctual": {"light": 0}, "KHR_node_visibility": {"visible": True}},
    )
    builder.root["asset"]["extensions"] = {"KHR_xmp_json_ld": {"packet": 0}}
    builder.root["extensions"] = {
        "KHR_lights_punctual": {"lights": [{"type": "spot", "color": [1, 1, 1], "spot": {"outerConeAngle": 0.5}}]},
        "KHR_materials_variants": {"variants": [{"name": "green"}]},
        "KHR_xmp_json_ld": {"packets": [{"@context": {}, "dc:creator": {"@list": ["Ada"]}}]},
    }
    builder.animate((tip, "rotation"), [0, 1], [[0, 0, 0, 1], [0, 0, 1, 0]])
    builder.animate((2, "weights"), [0, 1], [0, 0, 0, 0, 1, 0], "CUBICSPLINE")
    builder.animate("/materials/0/pbrMetallicRoughness/baseColorFactor", [0, 1], [[0, 0, 0, 1], [1, 1, 1, 1]])
    builder.animate("/cameras/0/perspective/yfov", [0, 1], [0.5, 1])
    return builder
