"""Finds the bulb or lens that a model has round a point or spot light, by casting rays from the light.

docs/shadows.md states the rules.
"""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pbrview.ibl.directions import hemisphere_spiral
from pbrview.rendering.resources.lights import PlacedLight
from pbrview.rendering.resources.materials import glows
from pbrview.rendering.resources.model import GpuModel
from pbrview.scene.layout import is_skinned
from pbrview.scene.material import Material
from pbrview.scene.mesh import Mesh
from pbrview.scene.texture import Image
from pbrview.scene.transforms import frame_along

_GLOWING_REACH, _OPAQUE_REACH = 1 / 4, 1 / 8  # of the model's diagonal
_LARGEST_BULB = 0.25  # metres, unless it gets more light than any surface is meant to:
_BULB_IRRADIANCE = 100.0
_SHUT_IN = 0.95  # of the light's directions: between a bulb with a few faces missing and a deep shade
_LEAST_MARGIN, _MOST_MARGIN = 1.1, 1.5  # the rays miss the corners of what they hit
_RAYS, _MOST_SHELLS, _MOST_OBJECTS, _MOST_FACES = 128, 4, 32, 20_000  # these bound the work
_OPAQUE, _GLOW = range(2)


class Bulb(NamedTuple):
    clearance: float = 0.0  # nothing nearer to the light than this blocks it
    glow_clearance: float = 0.0  # nor does a luminous surface nearer than this


_known: WeakKeyDictionary[GpuModel, dict[object, Bulb]] = WeakKeyDictionary()
_glow_masks: WeakKeyDictionary[Image, np.ndarray] = WeakKeyDictionary()


def is_luminous(material: Material) -> bool:
    return glows(material) or (material.unlit and not material.base_color_texture and max(material.base_color) > 0.5)


def _may_have_bulb(light: PlacedLight) -> bool:
    return light.kind in ("point", "spot") and light.shadows


def find_bulbs(model: GpuModel, lights: list[PlacedLight]) -> list[Bulb]:
    """Each is kept for as long as the light and the objects near it stay as they are."""
    if not any(map(_may_have_bulb, lights)):
        return [Bulb()] * len(lights)
    layout, tree, old, bulbs = model.layout, model.layout.tree, _known.get(model, {}), []
    kept: dict[object, Bulb] = {}
    kinds = np.array([_kind(mesh.material) if mesh.faces.shape[1] == 3 else -1 for mesh in tree.meshes] or [0])
    kinds = np.where(layout.drawn & ~(tree.always_casts | tree.never_casts), kinds[tree.object_meshes], -1)
    size = 2.0 ** (math.ceil(4 * math.log2(model.diagonal)) / 4)  # in steps, so that animations seldom change it
    for light in lights:
        if not _may_have_bulb(light):
            bulbs.append(Bulb())
            continue
        opaque = min(max(_LARGEST_BULB, math.sqrt(max(light.color) / _BULB_IRRADIANCE)), _OPAQUE_REACH * size)
        reaches = np.where(kinds > _OPAQUE, _GLOWING_REACH * size, opaque)
        gaps = distances_to_boxes(model, light.position)
        near = np.flatnonzero((kinds >= 0) & (gaps < reaches))
        near = near[np.argsort(gaps[near], kind="stable")[:_MOST_OBJECTS]]
        meshes = [tree.meshes[i] for i in tree.object_meshes[near]]
        places = (layout.matrices[near], layout.object_boxes[near], kinds[near], reaches[near], model.origin)
        key = (
            light.position,
            light.kind == "spot" and (light.direction, light.cone),
            *(part.tobytes() for part in places),
        )
        key += tuple((mesh, mesh._revision) for mesh in meshes)
        kept[key] = old.get(key) or _measure(model, light, near, kinds[near], reaches[near])
        bulbs.append(kept[key])
    _known[model] = kept
    return bulbs


def distances_to_boxes(model: GpuModel, position: tuple[float, ...]) -> np.ndarray:
    gaps = (np.abs(model.centres - position) - model.halves).clip(0)
    return np.sqrt(np.einsum("ij,ij->i", gaps, gaps))


def _kind(material: Material) -> int:
    """-1 for what lets light through by itself."""
    if is_luminous(material):
        return _GLOW
    is_clear = material.transmission > 0.5 or (material.alpha_mode == "blend" and material.alpha < 0.9)
    return -1 if is_clear or material.alpha_mode == "mask" else _OPAQUE


def _measure(model: GpuModel, light: PlacedLight, objects: np.ndarray, kinds: np.ndarray, reaches: np.ndarray) -> Bulb:
    """Peels the shells round the light, from the inside."""
    parts = [_near_faces(model, i, light, reach) for i, reach in zip(objects, reaches, strict=True)]
    owners = np.repeat(np.arange(len(parts)), [len(part) for part, _ in parts])
    if not len(owners):
        return Bulb()
    faces, is_glowing = map(np.concatenate, zip(*parts, strict=True))
    if len(faces) > _MOST_FACES:
        nearest = np.argpartition(np.einsum("ij,ij->i", faces[:, 0], faces[:, 0]), _MOST_FACES)[:_MOST_FACES]
        faces, owners, is_glowing = faces[nearest], owners[nearest], is_glowing[nearest]
    rays, hit_faces, distances = _hits(_directions(light), faces)
    hit_kinds = kinds[owners[hit_faces]]
    spans = np.sqrt(np.einsum("ijk,ijk->ij", faces[hit_faces], faces[hit_faces])).max(axis=1)
    radii = np.clip(spans * 1.01, distances * _LEAST_MARGIN, distances * _MOST_MARGIN)
    left, bulb = distances < reaches[owners[hit_faces]], Bulb()
    for _ in range(_MOST_SHELLS):
        first = np.flatnonzero(left)[np.unique(rays[left], return_index=True)[1]]
        if len(glowing := first[is_glowing[hit_faces[first]]]):
            bulb = Bulb(bulb.clearance, max(bulb.glow_clearance, float(radii[glowing].max())))
        elif len(first) >= _SHUT_IN * _RAYS:
            bulb = Bulb(radius := float(radii[first].max()), max(bulb.glow_clearance, radius))
        else:
            break
        left &= distances > np.where(hit_kinds > _OPAQUE, bulb.glow_clearance, bulb.clearance)
    return bulb


def _near_faces(model: GpuModel, index: int, light: PlacedLight, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Faces x corners x 3, from the light, and whether each glows. A skinned vertex follows its strongest joint."""
    layout, tree = model.layout, model.layout.tree
    mesh, node, matrix = tree.meshes[tree.object_meshes[index]], tree.object_nodes[index], layout.matrices[index]
    place = model.origin + light.position
    if is_skinned(tree.nodes[node], mesh) and mesh.joints is not None and mesh.joint_weights is not None:
        strongest = np.take_along_axis(mesh.joints, mesh.joint_weights.argmax(axis=1)[:, None], axis=1)[:, 0]
        rows = layout.joints[node][:, :3].take(strongest, axis=0, mode="clip")
        points = np.einsum("nij,nj->ni", rows[..., :3], mesh.positions) + (rows[..., 3] - place)
    else:
        points = mesh.positions @ matrix[:3, :3].T + (matrix[:3, 3] - place)
    # Cohen and Sutherland's outcodes.
    codes = np.packbits(np.concatenate([points > reach, points < -reach], axis=1), axis=1)[:, 0]
    a, b, c = mesh.faces.T
    faces = mesh.faces[codes[a] & codes[b] & codes[c] == 0]
    return points[faces], _glowing(mesh, faces)


def _glowing(mesh: Mesh, faces: np.ndarray) -> np.ndarray:
    """One texture often covers bulb and shade."""
    texture = mesh.material.emissive_texture
    if not (glows(mesh.material) and texture and texture.uv_set < len(mesh.uvs)):
        return np.full(len(faces), is_luminous(mesh.material))
    if (mask := _glow_masks.get(texture.image)) is None:
        pixels, step = texture.image.pixels(), max(texture.image.size) // 256 + 1
        mask = _glow_masks[texture.image] = pixels[::step, ::step, :3].max(axis=2) > np.iinfo(pixels.dtype).max // 8
    return texture._sampled(mask, mesh.uvs[texture.uv_set][faces].mean(axis=1))


def _directions(light: PlacedLight) -> np.ndarray:
    """Evenly spread over where it shines."""
    x, height, z = hemisphere_spiral(_RAYS).T
    cosines = 1 - (1 - height) * (1 - math.cos(light.cone[1]))
    local = np.column_stack([np.column_stack([x, z]) * np.sqrt((1 - cosines**2) / (1 - height**2))[:, None], -cosines])
    return local @ frame_along(np.array(light.direction if light.kind == "spot" else (0.3, 0.8, 0.5)), np.eye(3)[1]).T


def _hits(directions: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ray, face and distance of each crossing, nearest first. A ray crosses where it is inside all three edges."""
    edges = np.cross(faces, np.roll(faces, -1, axis=1))
    volumes = np.einsum("ij,ij->i", edges[:, 0], faces[:, 2])
    sides = (edges * np.sign(volumes)[:, None, None]).transpose(1, 0, 2) @ directions.T
    hit_faces, rays = np.nonzero((sides[0] > 0) & (sides[1] > 0) & (sides[2] > 0))
    distances = np.abs(volumes[hit_faces]) / sides[:, hit_faces, rays].sum(axis=0)
    order = np.argsort(distances, kind="stable")
    return rays[order], hit_faces[order], distances[order]
