"""Automatic exposure for lights in photometric units.

KHR_lights_punctual gives intensities in candela and lux, but leaves exposure to the viewer. Some files hold real
values, thousands of times too bright beside an environment of about 1; others were tuned to look right as they are.
Nothing in a file says which, so the model's illuminance is metered, without shadows, at samples of its surface.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pbrview.scene.layout import Layout
from pbrview.scene.light import Light
from pbrview.scene.mesh import Mesh
from pbrview.scene.transforms import box_around, frame_along, normalized

_LUMENS_PER_WATT = 683  # by which Blender's exporter multiplies
# Two quantiles of the lit surface are metered: most of it, and its highlights, which may be a subject on a wide floor.
_QUANTILES = (0.75, 0.97)
_OVEREXPOSED = (2.5, 40.0)  # radiance at each, where 1 is white
_HEADROOM = (1.0, 2.5)  # how far each may lie above the target
_WELL_LIT, _TARGET = (0.5, 5.0), 2.5  # illuminance; π makes a white surface 1
_TEXTURE_ALBEDO, _LEAST_ALBEDO = 0.3, 0.15  # no image is decoded for this
_FIXTURE_REACH, _FIXTURE_SHARE = 1.0, 0.25  # metres from the light; of the scene's size, for an object around it
_MOST_OBJECTS, _MOST_LIGHTS, _SAMPLES = 128, 256, 8192


class _Samples(NamedTuple):
    """Points on the surface, equally many on each object."""

    positions: np.ndarray
    normals: np.ndarray
    areas: np.ndarray  # that each stands for
    faces: np.ndarray  # likewise
    albedos: np.ndarray
    double_sided: np.ndarray
    boxes: np.ndarray  # of the object


def exposure_scale(layout: Layout, intensities: Mapping[Light, float]) -> float:
    """The factor that makes lights of these intensities expose the model well: 1 unless they overexpose it."""
    if not layout.tree.lit or (samples := _surface_samples(layout)) is None:
        return 1.0
    box, illuminance = box_around(layout.boxes), np.zeros(len(samples.positions))
    metered = layout.tree.lit[:: len(layout.tree.lit) // _MOST_LIGHTS + 1]
    for i in metered:
        light = layout.tree.nodes[i].light
        assert light is not None
        towards, falloff = _incidence(light, layout.world[i], samples, box)
        cosines = np.einsum("ij,ij->i", samples.normals, towards)
        cosines = np.where(samples.double_sided, np.abs(cosines), np.maximum(cosines, 0))
        illuminance += np.nan_to_num(intensities[light] * max(light.color) * falloff * cosines)
    illuminance *= len(layout.tree.lit) / len(metered)
    if not (lit := illuminance > 0).any():
        return 1.0
    # By area alone a floor would outvote the subject, so faces and objects have an equal say.
    weights = sum(votes[lit] / votes[lit].sum() for votes in (samples.areas, samples.faces, np.ones(len(lit))))
    levels, radiances = (
        np.quantile(values[lit], _QUANTILES, weights=weights, method="inverted_cdf")
        for values in (illuminance, illuminance * samples.albedos / math.pi)
    )
    if (radiances <= _OVEREXPOSED).all():
        return 1.0
    level = float((levels / _HEADROOM).max())
    return 1 / _LUMENS_PER_WATT if _WELL_LIT[0] <= level / _LUMENS_PER_WATT <= _WELL_LIT[1] else _TARGET / level


def _incidence(light: Light, world: np.ndarray, samples: _Samples, box: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At each sample, the direction to the light, and the share of its intensity that arrives."""
    points, axis = samples.positions, normalized(world[:3, :3] @ light.direction)
    if light.kind == "directional":
        return np.broadcast_to(-axis, points.shape), np.ones(len(points))
    position = world[:3, :3] @ light.position + world[:3, 3]
    towards, distances = normalized(position - points), np.linalg.norm(position - points, axis=1)
    falloff = np.clip(1 - (distances / (light.range or math.inf)) ** 4, 0, 1)
    if light.kind == "spot":
        inner, outer = np.cos(np.radians([light.inner_angle, light.outer_angle]))
        falloff *= np.clip((-towards @ axis - outer) / max(inner - outer, 0.001), 0, 1) ** 2
    area = float(np.linalg.norm(np.cross(*rectangle_sides(light, world)))) if light.kind == "area" else 0.0
    if light.kind == "area":
        falloff *= area * np.maximum(-towards @ axis, 0)
    if _holds(box, position):  # a lamp's own shade and bulb are always overexposed, so they count as any surface
        typical = np.quantile(distances, 0.5, weights=samples.areas, method="inverted_cdf")
        is_small = np.ptp(samples.boxes, axis=1).max(axis=1) < np.ptp(box, axis=0).max() * _FIXTURE_SHARE
        is_fixture = (distances < _FIXTURE_REACH) | (is_small & _holds(samples.boxes, position))
        distances = np.where(is_fixture, max(typical, _FIXTURE_REACH), distances)
    # On the axis of a disk of radiance L and area A, E = L A / (d² + A / π).
    return towards, falloff / (np.maximum(distances, 1e-9) ** 2 + area / math.pi)


def rectangle_sides(light: Light, world: np.ndarray) -> np.ndarray:
    """An area light's width and height as vectors, 2 x 3, under its node's matrix."""
    return (world[:3, :3] @ frame_along(np.array(light.direction), np.eye(3)[1])[:, :2] * light.size).T


def _holds(boxes: np.ndarray, point: np.ndarray) -> np.ndarray:
    return np.asarray(((boxes[..., 0, :] <= point) & (point <= boxes[..., 1, :])).all(axis=-1))


def _surface_samples(layout: Layout) -> _Samples | None:
    tree, random = layout.tree, np.random.default_rng(0)
    is_shaded = np.array([mesh.faces.shape[1] == 3 and not mesh.material.unlit for mesh in tree.meshes], bool)
    objects = np.flatnonzero(layout.drawn & is_shaded[tree.object_meshes])
    chosen = objects[:: len(objects) // _MOST_OBJECTS + 1]
    rows = []
    for i in chosen:
        mesh, matrix, count = tree.meshes[tree.object_meshes[i]], layout.matrices[i], _SAMPLES // len(chosen)
        faces = mesh.faces[np.arange(count) * len(mesh.faces) // count]
        triangles = mesh.positions[faces] @ matrix[:3, :3].T + matrix[:3, 3]
        if tree.object_nodes[i] in layout.joints:  # the bind pose, moved and scaled to where its joints put it
            bind, posed = box_around(triangles), layout.object_boxes[i]
            scale = np.ptp(posed, axis=0).max() / (np.ptp(bind, axis=0).max() or 1)
            triangles = (triangles - bind.mean(axis=0)) * scale + posed.mean(axis=0)
        crosses = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
        normals = normalized(crosses) * (-1 if np.linalg.det(matrix[:3, :3]) < 0 else 1)
        points = np.einsum("ij,ijk->ik", random.dirichlet((1, 1, 1), count), triangles)
        share = np.full(count, len(mesh.faces) / count)
        areas = np.linalg.norm(crosses, axis=1) * share + 1e-300
        material = np.full(count, _albedo(mesh)), np.full(count, mesh.material.double_sided)
        rows.append((points, normals, areas, share, *material, np.tile(layout.object_boxes[i], (count, 1, 1))))
    return _Samples(*map(np.concatenate, zip(*rows, strict=True))) if rows else None


def _albedo(mesh: Mesh) -> float:
    is_patterned = mesh.material.base_color_texture or mesh.colors is not None
    return max(max(mesh.material.base_color) * (_TEXTURE_ALBEDO if is_patterned else 1), _LEAST_ALBEDO)
