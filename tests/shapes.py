"""Meshes made of those in scenes.py."""

import numpy as np
from scenes import box

from pbrview import Mesh


def inward(mesh):
    return Mesh(mesh.positions, mesh.faces[:, ::-1], normals=-mesh.normals, material=mesh.material)


def joined(*meshes):
    starts = np.cumsum([0] + [len(mesh.positions) for mesh in meshes])
    faces = np.concatenate([mesh.faces + start for mesh, start in zip(meshes, starts, strict=False)])
    return Mesh(np.concatenate([mesh.positions for mesh in meshes]), faces, material=meshes[0].material)


def table(x=0.0):
    legs = [box(half=(0.03, 0.3, 0.03), centre=(x + a, 0.3, b)) for a in (-0.35, 0.35) for b in (-0.35, 0.35)]
    return [box(half=(0.4, 0.03, 0.4), centre=(x, 0.6, 0)), *legs]
