"""Finds the shells that would black out what they hold: sky domes, outline hulls and rooms seen through culled walls.

By the divergence theorem, a closed surface has ∮ n dA = 0 and ∮ (x - c) nᵀ dA = V·I, where the volume V is negative
if it faces inward. Both integrals add up over objects, so a room of separate walls is found like a single mesh.
docs/shadows.md states the rules.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pbrview.rendering.resources.lights import place_lights
from pbrview.rendering.resources.model import GpuModel
from pbrview.scene.layout import derived, mesh_box
from pbrview.scene.material import Material
from pbrview.scene.mesh import Mesh
from pbrview.scene.transforms import box_around

_MOST_OPEN = 0.35  # of any side of its box
_LEAST_ISOTROPY = 0.5  # the moment's smallest eigenvalue over its largest; a tube has 0
_LEAST_FILL = 0.002  # of its box; a figure with thin limbs has little volume
_ROOM_FILL = 0.15  # likewise, of separate objects that make a room
_HULL_FILL = 0.4  # the share of an outline hull's volume that its body takes
_MOST_OBJECTS, _MOST_SHELLS, _ALL_FACES, _FEWEST_FACES = 256, 16, 24_000, 512  # these bound the work


@dataclass(frozen=True)
class Enclosures:
    always: tuple[int, ...] = ()
    rooms: tuple[tuple[tuple[int, ...], np.ndarray], ...] = ()  # the objects and the box of each

    def see_through(self, eye: np.ndarray) -> tuple[int, ...]:
        outside = (objects for objects, box in self.rooms if (eye < box[0]).any() or (eye > box[1]).any())
        return tuple(sorted(set(self.always).union(*outside)))


class _Shapes(NamedTuple):
    """Integrals over some surfaces, one row for each."""

    centres: np.ndarray
    normals: np.ndarray  # ∮ n dA
    moments: np.ndarray  # ∮ (x - centre) nᵀ dA
    areas: np.ndarray
    extents: np.ndarray  # of their boxes

    @property
    def volumes(self) -> np.ndarray:
        return np.trace(self.moments, axis1=1, axis2=2) / 3

    def joined(self, chosen: np.ndarray, extent: np.ndarray) -> "_Shapes":
        centres, normals, moments, areas, _ = (each[chosen] for each in self)
        centre = areas @ centres / (areas.sum() or 1.0)
        moment = moments.sum(axis=0) + (centres - centre).T @ normals
        return _Shapes(*(np.array([each]) for each in (centre, normals.sum(axis=0), moment, areas.sum(), extent)))

    def floored(self, levels: np.ndarray) -> "_Shapes":
        """With an opening below closed by a floor, as a dome on the ground is."""
        holes, moments, normals = (-self.normals[:, 1]).clip(0), self.moments.copy(), self.normals.copy()
        moments[:, 1, 1] += holes * (levels - self.centres[:, 1])
        normals[:, 1] += holes
        return self._replace(normals=normals, moments=moments)

    def has_volume(self, sign: int) -> np.ndarray:
        return sign * self.volumes > _LEAST_FILL * self.extents.prod(axis=1) + 1e-4 * self.areas**1.5

    def is_closed(self, sign: int) -> np.ndarray:
        """`sign` is 1 for a surface that faces outward, and -1 for inward."""
        sides = np.roll(self.extents, 1, axis=1) * np.roll(self.extents, 2, axis=1)
        closed = self.has_volume(sign) & (np.abs(self.normals) <= _MOST_OPEN * sides).all(axis=1)
        values = np.linalg.eigvalsh(sign * (self.moments + self.moments.transpose(0, 2, 1))[closed])
        closed[closed] = values[:, 0] > _LEAST_ISOTROPY * values[:, 2]
        return closed


def glows(material: Material) -> bool:
    return not material.unlit and max(material.emissive) * material.emissive_strength > 0


def find_enclosures(model: GpuModel) -> Enclosures:
    layout, tree = model.layout, model.layout.tree
    objects = np.flatnonzero(layout.drawn)
    if len(objects) > _MOST_OBJECTS:
        objects = np.sort(objects[np.argpartition(-model.halves[objects] @ np.ones(3), _MOST_OBJECTS)[:_MOST_OBJECTS]])
    used, which = np.unique(tree.object_meshes[objects], return_inverse=True)
    if not len(used):
        return Enclosures()
    meshes, uploaded = [tree.meshes[i] for i in used], model.materials.uploaded
    flags = [(m.material.unlit, uploaded[m.material].double_sided, uploaded[m.material].is_glass) for m in meshes]
    unlit, two_sided, glass = np.array(flags)[which].T
    most_faces = max(_ALL_FACES // len(tree.meshes), _FEWEST_FACES)
    shapes = _placed(np.array([_integrals(mesh, most_faces) for mesh in meshes])[which], layout.matrices[objects])
    boxes = layout.object_boxes[objects]
    solids = shapes.is_closed(1)
    hollows, inward, outward = shapes.is_closed(-1), shapes.has_volume(-1), shapes.has_volume(1)
    parts = (shapes.areas > 0) & ~solids & ~hollows

    always = unlit & ~two_sided & inward
    for members, _, shape in _shells(shapes, boxes, always[:0], unlit & ~two_sided & parts):
        always[members] |= shape.has_volume(-1)[0]
    if not unlit.all():
        for members, box, shape in _shells(shapes, boxes, unlit & (inward | outward), unlit & parts):
            if (shape.has_volume(1) | shape.has_volume(-1))[0] and _surrounds(box, boxes[~unlit]):
                always[members] = True

    rooms = []
    is_floor = shapes.normals[:, 1] > 0.9 * shapes.areas  # it keeps out the light from below
    walls = ~(unlit | two_sided | glass | is_floor)
    singles = walls & shapes.floored(boxes[:, 0, 1]).is_closed(-1)
    for members, box, shape in _shells(shapes, boxes, singles, walls & parts):
        if not (shape := shape.floored(box[:1, 1])).is_closed(-1)[0]:
            continue
        held, volume = _within(boxes, _padded(box, 0.01)) & ~members & ~always, -shape.volumes[0]
        is_filled = shapes.joined(held, box[1] - box[0]).volumes[0] > _HULL_FILL * volume
        if is_filled and _within(box, _padded(box_around(boxes[held]), 0.1)):
            always[members] = True
        elif members.sum() == 1 or volume > _ROOM_FILL * shape.extents.prod():
            is_lining = (solids & ~glass & ~always & _within(box, boxes)).any()
            if not is_lining and not _holds_light(model, _padded(box, 0.01)):
                rooms.append((tuple(objects[members].tolist()), box))
    return Enclosures(tuple(objects[always].tolist()), tuple(rooms))


def _shells(
    shapes: _Shapes, boxes: np.ndarray, singles: np.ndarray, parts: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, _Shapes]]:
    """The members, box and shape of each candidate: the largest of the flagged `singles`, then all `parts` as one."""
    largest = sorted(np.flatnonzero(singles), key=lambda i: -shapes.areas[i])[:_MOST_SHELLS]
    for members in [*(np.arange(len(boxes)) == i for i in largest), *([parts] if parts.sum() > 1 else [])]:
        box = box_around(boxes[members])
        yield members, box, shapes.joined(members, box[1] - box[0])


def _integrals(mesh: Mesh, most_faces: int) -> np.ndarray:
    """A row of _Shapes in the mesh's own space, flattened. Of a large mesh it is estimated from a sample."""
    cache, key = derived(mesh), f"integrals of {most_faces}"
    if key not in cache:
        cache[key] = row = np.zeros(19)
        if mesh.faces.shape[1] == 3:
            step = -(-len(mesh.faces) // most_faces)
            chosen = np.arange(len(mesh.faces) // step) * step
            chosen += np.random.default_rng(0).integers(step, size=len(chosen)) if step > 1 else 0
            a, b, c = mesh.positions[mesh.faces[chosen].T].astype(np.float64)
            normals, centres = np.cross(b - a, c - a) * (step / 2), (a + b + c) / 3
            areas = np.sqrt(np.einsum("ij,ij->i", normals, normals))
            centre, box = areas @ centres / (areas.sum() or 1.0), mesh_box(mesh)
            moment = (centres - centre).T @ normals
            row[:] = *centre, *normals.sum(axis=0), *moment.ravel(), areas.sum(), *(box[1] - box[0])
    return cache[key]


def _placed(rows: np.ndarray, matrices: np.ndarray) -> _Shapes:
    """A skinned mesh stays in its bind pose. A mirror leaves a surface's front where it was, as in glTF."""
    axes = matrices[:, :3, :3]
    cofactors = np.cross(np.roll(axes, -1, axis=2), np.roll(axes, -2, axis=2), axis=1)
    cofactors *= np.where((axes[:, :, 0] * cofactors[:, :, 0]).sum(axis=1) < 0, -1, 1)[:, None, None]
    normals = np.einsum("nij,nj->ni", cofactors, rows[:, 3:6])
    # The area that cancels in ∮ n dA faces every way, and grows by the mean scale.
    curved = (rows[:, 15] - np.linalg.norm(rows[:, 3:6], axis=1)) * np.linalg.norm(cofactors, axis=1).mean(axis=1)
    return _Shapes(
        np.einsum("nij,nj->ni", axes, rows[:, :3]) + matrices[:, :3, 3],
        normals,
        axes @ rows[:, 6:15].reshape(-1, 3, 3) @ cofactors.transpose(0, 2, 1),
        np.linalg.norm(normals, axis=1) + curved.clip(0),
        np.einsum("nij,nj->ni", np.abs(axes), rows[:, 16:]),
    )


def _holds_light(model: GpuModel, box: np.ndarray) -> bool:
    layout, tree = model.layout, model.layout.tree
    places = [np.add(light.position, model.origin) for light in place_lights(model) if light.position]
    if _within(np.reshape(places, (-1, 1, 3)), box).any():
        return True
    emitters = np.array([glows(mesh.material) for mesh in tree.meshes])[tree.object_meshes] & layout.drawn
    return bool(_within(layout.object_boxes[emitters], box).any())


def _surrounds(box: np.ndarray, others: np.ndarray) -> bool:
    """Whether most of them have their middle in it. A floor may reach beyond a dome, and lie just under it."""
    return bool(_within(others.mean(axis=1, keepdims=True), _padded(box, 0.02)).mean() > 0.5)


def _padded(box: np.ndarray, share: float) -> np.ndarray:
    return box + np.array([[-share], [share]]) * (box[1] - box[0]).max()


def _within(inner: np.ndarray, outer: np.ndarray) -> np.ndarray:
    return np.all((inner[..., 0, :] >= outer[..., 0, :]) & (inner[..., -1, :] <= outer[..., 1, :]), axis=-1)


def is_watertight(mesh: Mesh) -> bool:
    """Whether it bounds a solid: it faces outward, and nearly every edge meets one that runs the other way."""
    if "watertight" not in (cache := derived(mesh)):
        shape = _placed(_integrals(mesh, _ALL_FACES)[None], np.eye(4)[None])
        cache["watertight"] = False
        if shape.has_volume(1)[0] and np.linalg.norm(shape.normals) < 0.1 * shape.areas[0]:
            places = np.rint((mesh.positions - mesh_box(mesh)[0]) * (100_003 / shape.extents.max())).astype(np.int64)
            starts = (places @ [1, 1 << 20, 1 << 40])[mesh.faces]
            ends = np.roll(starts, 1, axis=1)
            cache["watertight"] = np.isin(starts * 1_000_003 + ends, ends * 1_000_003 + starts).mean() > 0.9
    return bool(cache["watertight"])
