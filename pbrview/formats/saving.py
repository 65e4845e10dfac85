"""Writes any scene as a .glb, from what it holds now. `gltf/export.py` keeps a file's own JSON instead."""

import math
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from pbrview.errors import FileError
from pbrview.formats.converters.builder import MODES, Builder, Json
from pbrview.formats.converters.staging import VISIBLE, add_camera, decomposed, set_visible
from pbrview.formats.files import PathLike, replacing
from pbrview.formats.gltf import container
from pbrview.formats.gltf.baking import Baker
from pbrview.formats.gltf.cameras import THIN_LENS
from pbrview.formats.gltf.edits import MaterialWriter
from pbrview.formats.gltf.lights import AREA, PUNCTUAL
from pbrview.formats.gltf.materials import GLOSS, pointers, split_pointer
from pbrview.formats.gltf.splats import EXTENSION, HARMONICS, LINEAR, SRGB
from pbrview.formats.gltf.uris import Files
from pbrview.scene.animation import Animation
from pbrview.scene.camera import Camera
from pbrview.scene.graph import Scene
from pbrview.scene.keyframes import Channel
from pbrview.scene.light import Light
from pbrview.scene.material import Material
from pbrview.scene.mesh import Mesh
from pbrview.scene.node import Node, Skin
from pbrview.scene.transforms import frame_along, normalized

_INTERPOLATIONS = {"linear": "LINEAR", "step": "STEP", "cubic": "CUBICSPLINE"}
_VARIANTS = "KHR_materials_variants"


def save_scene(scene: Scene, path: PathLike) -> None:
    if not str(path).lower().endswith(".glb"):
        raise FileError(path, "cannot be written: a saved scene's name must end in .glb")
    builder = _Saver(scene).run()
    if builder.binary:
        builder.root["buffers"] = [{"byteLength": len(builder.binary)}]
    pieces = list(
        container.join(msgspec.json.encode(builder.root), [memoryview(builder.binary)] if builder.binary else [])
    )
    with replacing(path) as temporary, temporary.open("wb") as file:
        file.writelines(pieces)


def _extension(light: Light) -> str:
    return AREA if light.kind == "area" else PUNCTUAL


class _Saver:
    def __init__(self, scene: Scene) -> None:
        self._scene, self._builder = scene, Builder(Path(), Files(Path(), confine=True), scene._warn)
        self._baker, self._writer = Baker(), MaterialWriter(self._builder, {})
        self._nodes: dict[Node, int] = {}
        self._accessors: dict[tuple[int, object], tuple[int, np.ndarray]] = {}
        self._material, self._mesh = cache(self._add_material), cache(self._add_mesh)
        self._skin, self._light = cache(self._add_skin), cache(self._add_light)

    def run(self) -> Builder:
        builder, scene = self._builder, self._scene
        builder.root["asset"] = {"version": "2.0", "generator": "pbrview"}
        self._nodes = {node: builder.add_node(node.name) for node in scene.nodes}
        outer = {node: self._fill(node) for node in scene.nodes}
        for node in scene.nodes:
            for child in node.children:
                builder.adopt(self._nodes[node], outer[child])
        builder.root |= {
            "scene": 0,
            "scenes": [{"nodes": [outer[node] for node in scene.roots]} if scene.roots else {}],
        }
        if scene.variants:
            builder.extend(builder.root, _VARIANTS, {"variants": [{"name": name} for name in scene.variants]})
        for clip in scene.animations:
            self._add_animation(clip)
        return builder

    def _fill(self, node: Node) -> int:
        """Returns the outermost of the glTF nodes that it takes, since those have a matrix or TRS, but not both."""
        builder, index = self._builder, self._nodes[node]
        stored = builder.root["nodes"][index]
        stored |= {
            key: value for key in ("translation", "scale") if (value := getattr(node, key)) != getattr(Node, key)
        }
        if node.rotation != Node.rotation and any(node.rotation):
            stored["rotation"] = normalized(np.array(node.rotation)).tolist()
        if not node.visible:
            set_visible(builder, index, False)
        if meshes := tuple(
            mesh for mesh in node.meshes if len(mesh.faces) and (node.instances is None or len(node.instances))
        ):
            stored["mesh"] = self._mesh(meshes, node.skin is not None)
            if count := max(mesh.targets.count if mesh.targets else 0 for mesh in meshes):
                stored["weights"] = (*node.weights, *[0] * count)[:count]
            if node.skin and any(mesh.joints is not None for mesh in meshes):
                stored["skin"] = self._skin(node.skin)
            if node.instances is not None:
                parts = {
                    key.upper(): self._accessor(each, of_mesh=False) for key, each in decomposed(node.instances).items()
                }
                builder.extend(stored, "EXT_mesh_gpu_instancing", {"attributes": parts})
        if light := node.light:
            place = np.eye(4)
            place[:3, :3], place[:3, 3] = frame_along(np.array(light.direction), np.eye(3)[1]), light.position
            builder.extend(self._holder(index, light.name, place), _extension(light), {"light": self._light(light)})
        if camera := node.camera:
            self._holder(index, camera.name, camera.pose)["camera"] = self._add_camera(camera)
        if node.matrix is None:
            return index
        is_animated = any(channel.target is node for clip in self._scene.animations for channel in clip.channels)
        if is_animated or stored.keys() & {"translation", "rotation", "scale"}:
            return builder.add_node("", node.matrix, children=[index])
        stored["matrix"] = node.matrix.T.ravel().tolist()
        return index

    def _holder(self, index: int, name: str, matrix: np.ndarray) -> Json:
        builder = self._builder
        return builder.root["nodes"][
            index if np.allclose(matrix, np.eye(4)) else builder.adopt(index, builder.add_node(name, matrix))
        ]

    def _accessor(
        self, array: np.ndarray, change: Callable[[np.ndarray], np.ndarray] | None = None, **options: bool
    ) -> int:
        """Meshes that share an array share its accessor."""
        if (key := (id(array), change)) not in self._accessors:
            stored = change(array) if change else array
            stored = stored.astype(np.float32) if stored.dtype.kind == "f" else stored
            self._accessors[key] = self._builder.add_accessor(stored, **options), array
        return self._accessors[key][0]

    def _add_mesh(self, meshes: tuple[Mesh, ...], is_skinned: bool) -> int:
        count = max(mesh.targets.count if mesh.targets else 0 for mesh in meshes)
        primitives = [self._primitive(mesh, is_skinned, count) for mesh in meshes]
        return self._builder.append("meshes", {"name": meshes[0].name, "primitives": primitives})

    def _primitive(self, mesh: Mesh, is_skinned: bool, target_count: int) -> Json:
        arrays = {"TANGENT": mesh.tangents, "COLOR_0": mesh.colors} | {
            f"TEXCOORD_{i}": uv for i, uv in enumerate(mesh.uvs)
        }
        if is_skinned and mesh.joints is not None and mesh.joint_weights is not None:
            for at in range(0, mesh.joints.shape[1], 4):
                arrays[f"JOINTS_{at // 4}"] = np.where(mesh.joint_weights > 0, mesh.joints, 0)[:, at : at + 4]
                arrays[f"WEIGHTS_{at // 4}"] = mesh.joint_weights[:, at : at + 4]
        stored: Json = {"mode": MODES[mesh.faces.shape[1]]}
        if splats := mesh._splats:
            own = {"ROTATION": splats.rotations, "SCALE": splats.scales, "OPACITY": splats.opacities[:, None]}
            arrays = {
                f"{EXTENSION}:{name}": each
                for name, each in (*own.items(), *zip(HARMONICS, splats.harmonics, strict=False))
            }
            self._builder.extend(
                stored, EXTENSION, {"kernel": "ellipse", "colorSpace": SRGB if splats.is_srgb else LINEAR}
            )
        else:
            stored["indices"] = self._accessor(mesh.faces, np.ravel)
        attributes = {name: self._accessor(array) for name, array in arrays.items() if array is not None}
        attributes["POSITION"] = self._accessor(mesh.positions, bounded=True)
        if mesh.normals is not None:
            attributes["NORMAL"] = self._accessor(mesh.normals, normalized)
        if (material := self._material(mesh.material)) is not None:
            stored["material"] = material
        if target_count:
            stored["targets"] = [self._target(mesh, index) for index in range(target_count)]
        names, materials = self._scene.variants, {name: self._material(each) for name, each in mesh.variants.items()}
        if mappings := [
            {"material": materials[n], "variants": [i]} for i, n in enumerate(names) if materials.get(n) is not None
        ]:
            self._builder.extend(stored, _VARIANTS, {"mappings": mappings})
        return stored | {"attributes": attributes}

    def _target(self, mesh: Mesh, index: int) -> Json:
        named: dict[str, Any] = {}
        if (targets := mesh.targets) and index < targets.count:
            named = {"POSITION": targets.positions, "NORMAL": targets.normals, "TANGENT": targets.tangents}
            named |= {"COLOR_0": targets.colors} | {f"TEXCOORD_{i}": each for i, each in targets.uvs.items()}
        arrays = {name: each[index] for name, each in named.items() if each is not None} or {
            "POSITION": 0 * mesh.positions
        }
        return {name: self._accessor(each, bounded=name == "POSITION") for name, each in arrays.items()}

    def _add_material(self, material: Material) -> int | None:
        stored: Json = {}
        self._writer.write(stored, Material(), self._baker.bake(material), "")
        return (
            None if material._is_default and not stored.keys() - {"name"} else self._builder.append("materials", stored)
        )

    def _add_skin(self, skin: Skin) -> int:
        joints = [
            self._nodes.get(joint) if joint in self._nodes else self._builder.add_node(joint.name)
            for joint in skin.joints
        ]
        columns = skin.inverse_bind.transpose(0, 2, 1).reshape(-1, 16)
        return self._builder.append(
            "skins", {"joints": joints, "inverseBindMatrices": self._accessor(columns, of_mesh=False)}
        )

    def _add_light(self, light: Light) -> int:
        peak = max(*light.color, 1)
        stored: Json = {"name": light.name, "type": light.kind, "color": [part / peak for part in light.color]}
        stored["intensity"] = light.intensity * peak
        if light.kind == "area":
            stored |= {"type": "rect", "size": light.size[1], "rect": {"aspect": light.size[0] / light.size[1]}}
        elif light.range:
            stored["range"] = light.range
        if light.kind == "spot":
            outer = math.radians(max(light.outer_angle, 1e-3))
            stored["spot"] = {
                "innerConeAngle": min(math.radians(light.inner_angle), 0.9999 * outer),
                "outerConeAngle": outer,
            }
        lights = self._builder.root.setdefault("extensions", {}).setdefault(_extension(light), {"lights": []})["lights"]
        lights.append(stored)
        return len(lights) - 1

    def _add_camera(self, camera: Camera) -> int:
        """glTF asks for a near plane, and of an orthographic camera for a far one."""
        reach = float(np.linalg.norm(np.ptp(self._scene._core_bounds(), axis=0))) or 1.0
        lens = {"height": camera.ortho_height} if camera.ortho_height else {"yfov": math.radians(camera.fov)}
        far = camera.far or (1000 * reach if camera.ortho_height else 0)
        index = add_camera(self._builder, camera.name, camera.aspect or 0, camera.near or reach / 1000, far, **lens)
        if camera.aperture:
            thin = {"aperture": camera.aperture, "focus": camera.focus}
            self._builder.root["cameras"][index]["extras"] = {THIN_LENS: thin}
        return index

    def _add_animation(self, clip: Animation) -> None:
        channels, samplers = list[Json](), list[Json]()
        for channel in clip.channels:
            if target := self._animated(channel):
                values = channel.values.reshape(-1, 1 if channel.attribute == "weights" else channel.values.shape[-1])
                sampler = {
                    "input": self._accessor(channel.times, np.vstack, bounded=True, of_mesh=False),  # type: ignore[arg-type]
                    "output": self._accessor(
                        values.astype("u1" if channel.attribute == "visible" else "f4"), of_mesh=False
                    ),
                }
                channels.append({"sampler": len(samplers), "target": target})
                samplers.append(sampler | {"interpolation": _INTERPOLATIONS[channel.interpolation]})
        if channels:
            self._builder.append("animations", {"name": clip.name, "channels": channels, "samplers": samplers})

    def _animated(self, channel: Channel) -> Json | None:
        """None for a channel that drives only a part of a glTF value, or what is not saved."""
        item, name, pointer = channel.target, channel.attribute, ""
        if channel.field is not None:
            return None
        if isinstance(item, Node) and item in self._nodes:
            if name != "visible":
                return {"node": self._nodes[item], "path": name}
            set_visible(self._builder, self._nodes[item], item.visible)
            pointer = f"nodes/{self._nodes[item]}/{VISIBLE}"
        elif isinstance(item, Light) and name in ("color", "intensity", "range"):
            pointer = f"extensions/{_extension(item)}/lights/{self._light(item)}/{name}"
        elif isinstance(item, Material) and (index := self._material(item)) is not None:
            whole, part = split_pointer(pointers(GLOSS in item.layers)[name])
            pointer = "" if part else f"materials/{index}/{whole}"
        if not pointer:
            return None
        self._builder.extend(target := {"path": "pointer"}, "KHR_animation_pointer", {"pointer": f"/{pointer}"})
        return target
