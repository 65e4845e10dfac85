"""Facts about a loaded scene."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from pbrview.formats.gltf.source import Source, as_file_errors
from pbrview.scene.camera import Camera
from pbrview.scene.graph import Scene
from pbrview.scene.light import Light
from pbrview.scene.material import active_layers, active_textures

_XMP = "KHR_xmp_json_ld"
_XMP_HOLDERS = ("scenes", "nodes", "meshes", "materials", "images", "animations")
_MAX_DEPTH = 16


def source_files(scene: Scene) -> list[Path]:
    """Every file that was read for the scene, the model first."""
    source: Source | None = scene._source
    return [source.path, *source.files.paths] if source else []


def describe(scene: Scene) -> dict[str, Any]:
    """What the scene holds, as JSON's types. Faces are counted as often as they are drawn."""
    layout = scene._layout()
    meshes = layout.tree.meshes
    drawn: Counter[int] = Counter()
    for mesh, uses in zip(meshes, np.bincount(layout.tree.object_meshes, minlength=len(meshes)), strict=True):
        drawn[0 if mesh._splats else mesh.faces.shape[1]] += len(mesh.faces) * int(uses)
    images = dict.fromkeys(t.image for material in scene.materials for t in active_textures(material).values())
    low, high = scene.bounds().tolist()
    stored = _stored_facts(scene._source) if scene._source else {}
    return {
        "path": str(scene.path) if scene.path else None,
        **stored,
        "scenes": [{"name": name, "shown": i == scene._source.scene_index} for i, name in enumerate(scene.scene_names)],
        "counts": {
            "nodes": len(layout.tree.nodes),
            "meshes": len(meshes),
            "vertices": sum({id(mesh.positions): len(mesh.positions) for mesh in meshes}.values()),
            "triangles": drawn[3],
            "lines": drawn[2],
            "points": drawn[1],
            "splats": drawn[0],
            "skins": len({node.skin for node in layout.tree.nodes if node.skin}),
            "morph_targets": sum(mesh.targets.count for mesh in meshes if mesh.targets),
        },
        "bounds": {"low": low, "high": high},
        "materials": [
            {"name": m.name, "alpha_mode": m.alpha_mode, "layers": ["unlit"] if m.unlit else sorted(active_layers(m))}
            for m in scene.materials
        ],
        "images": [{"name": image.name, "width": image.size[0], "height": image.size[1]} for image in images],
        "cameras": [_camera_facts(camera) for camera in scene.cameras],
        "lights": [_light_facts(light) for light in scene.lights],
        "animations": [{"name": clip.name, "duration": clip.duration} for clip in scene.animations],
        "variants": list(scene.variants),
        "warnings": list(scene.warnings),
    }


def _light_facts(light: Light) -> dict[str, Any]:
    size = {"size": list(light.size)} if light.kind == "area" else {}
    return {"name": light.name, "kind": light.kind, "intensity": light.intensity, **size}


def _camera_facts(camera: Camera) -> dict[str, Any]:
    names: tuple[str, ...] = ("name", "ortho_height" if camera.ortho_height else "fov", "aspect", "near", "far")
    names += ("aperture", "focus") if camera.aperture else ()
    return {name: value for name in names if (value := getattr(camera, name)) is not None}


def _stored_facts(source: Source) -> dict[str, Any]:
    with as_file_errors(source.path):
        root = source.tree()
    asset = root["asset"]
    return {
        "generator": _pruned(asset.get("generator")),
        "copyright": _pruned(asset.get("copyright")),
        "extensions": list(source.document.extensions_used),
        "xmp": _xmp(root),
    }


def _xmp(root: dict[str, Any]) -> dict[str, Any]:
    """Each packet's properties, under the names of what it describes."""
    packets = _extension(root).get("packets")
    if not isinstance(packets, list):
        return {}
    holders = [("asset", root["asset"])]
    holders += [(f"{kind}[{i}]", item) for kind in _XMP_HOLDERS for i, item in enumerate(root.get(kind) or ())]
    owners: dict[int, list[str]] = {}
    for name, holder in holders:
        if isinstance(index := _extension(holder).get("packet"), int | float):
            owners.setdefault(int(index), []).append(name)
    return {", ".join(owners.get(i, [f"packet {i}"])): _pruned(packet) for i, packet in enumerate(packets)}


def _extension(holder: dict[str, Any]) -> dict[str, Any]:
    extensions = holder.get("extensions")
    found = extensions.get(_XMP) if isinstance(extensions, dict) else None
    return found if isinstance(found, dict) else {}


def _pruned(value: Any, depth: int = 0) -> Any:
    """Without JSON-LD's wrappers and context, and cut off where it is nested too deeply to print."""
    if not isinstance(value, dict | list):
        return value
    if depth > _MAX_DEPTH:
        return "..."
    if isinstance(value, list):
        return [_pruned(item, depth + 1) for item in value]
    for wrapper in ("@list", "@set", "@value"):
        if wrapper in value:
            return _pruned(value[wrapper], depth + 1)
    return {key: _pruned(item, depth + 1) for key, item in value.items() if key not in ("@context", "@id", "@type")}
