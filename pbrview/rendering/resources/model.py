"""A scene as the GPU holds it, kept in step with its edits."""

import math
from weakref import WeakValueDictionary

import moderngl
import numpy as np

from pbrview.gl.buffer_texture import Table
from pbrview.gl.device import Gpu
from pbrview.rendering.resources.batches import Batch, Batches, build_batches, plan_draws
from pbrview.rendering.resources.geometry import Geometry, Recipe
from pbrview.rendering.resources.materials import Materials
from pbrview.rendering.resources.objects import object_entries
from pbrview.scene.graph import Scene
from pbrview.scene.layout import Layout
from pbrview.scene.tracking import Clock
from pbrview.settings import RenderSettings
from pbrview.steps import Steps

_SIDES = np.array([[1.0, 0, 0, 1], [-1, 0, 0, 1], [0, 1, 0, 1], [0, -1, 0, 1]])  # of clip space: w + x, w - x...


class GpuModel:
    layout: Layout
    origin: np.ndarray  # what shaders see as (0, 0, 0); every position below is relative to it
    box: np.ndarray
    diagonal: float
    boxes: np.ndarray  # objects x 2 x 3; zeros for one that is not drawn
    centres: np.ndarray  # of those
    halves: np.ndarray
    batches: Batches
    section: tuple[float, ...] | None  # (n, d) with n a unit vector: where n·p > d, nothing is drawn or blocks light
    point_size: float | None

    def __init__(self, gpu: Gpu) -> None:
        self.gpu = gpu
        self.materials = Materials(gpu)
        self.objects = Table(gpu)
        self.photo: tuple[object, moderngl.Texture] | None = None  # see background_picture.py
        self.shape_version = 0  # changes with anything that moves a shadow
        self.draws_version = 0  # changes when the objects are grouped anew
        self._geometries: WeakValueDictionary[tuple[Recipe, ...], Geometry] = WeakValueDictionary()
        self._synced: object = None
        self._draws: object = None
        self._shape: object = None
        self._entries = np.zeros((0, 4), np.uint32)

    @property
    def has_splats(self) -> bool:
        return any(mesh._splats for mesh in self.layout.tree.meshes)

    def sync(self, scene: Scene, settings: RenderSettings) -> Steps[None]:
        """All but the images; see Materials.upload_images."""
        now, layout = Clock.now, scene._layout()
        if self._synced == (state := (now, layout, settings)):
            return
        self._synced = None
        tree = layout.tree
        self.materials.update(dict.fromkeys(mesh.material for mesh in tree.meshes), settings, scene._warn)
        moved = layout is not getattr(self, "layout", None) and self._place(layout, scene.bounds())
        materials = self.materials.uploaded.values()
        needs = [(material, material.uv_sets, material.tangent_space) for material in materials]
        meshes = layout.revisions[len(tree.nodes) :].tobytes()
        if self._draws != (draws := (tree, meshes, needs, self._mirrored.tobytes())):
            old = getattr(self, "batches", None)
            plans = plan_draws(tree, self.materials.uploaded, self._mirrored, self.skinned)
            self.batches = yield from build_batches(self.gpu, plans, self._geometries, old)
            self._draws = draws
            self.draws_version += self.batches is not old
        self.section, self.point_size = settings.section and self._local_plane(settings.section), settings.point_size
        for material in materials:
            material.section = self.section
        shape = (self.draws_version, self.section, [(each.opacity, each.double_sided) for each in materials])
        self.shape_version += moved or shape != self._shape
        self._shape, self._synced = shape, state

    def _local_plane(self, plane: tuple[float, ...]) -> tuple[float, ...]:
        """A little outside, so that rounding does not cut faces that lie in it."""
        length = math.hypot(*plane[:3])
        normal = np.array(plane[:3]) / length
        distance = plane[3] / length - normal @ self.origin + 1e-6 * np.abs(self.box).max()
        return (*normal.tolist(), float(np.clip(distance, -1e30, 1e30)))

    def _place(self, layout: Layout, box: np.ndarray) -> bool:
        """Says whether any object moved."""
        size = math.dist(*box.tolist())
        if size == 0:  # a single point
            box, size = box + np.array([[-0.5], [0.5]]), 1.0
        step = 2.0 ** math.ceil(math.log2(size) + 2)  # coarse, so that the origin stays put while objects move
        self.origin = np.round((box[0] + box[1]) / (2 * step)) * step
        self.box = box - self.origin
        self.diagonal = math.dist(*self.box.tolist())
        self.boxes = boxes = np.where(layout.drawn[:, None, None], layout.object_boxes - self.origin, 0)
        self.centres, self.halves = (boxes[:, 1] + boxes[:, 0]) / 2, (boxes[:, 1] - boxes[:, 0]) / 2
        entries, self._mirrored, self.skinned = object_entries(layout, self.origin)
        ids = np.s_[3 : 4 * len(boxes) : 4, 0]  # they change when a light is added, which moves nothing
        moved = entries.shape != self._entries.shape
        if not moved:
            self._entries[ids] = entries[ids]
            moved = not np.array_equal(entries, self._entries) or not np.array_equal(layout.drawn, self.layout.drawn)
        self._entries, self.layout = entries, layout
        self.objects.update(entries)
        return moved

    def pose_of(self, batch: Batch) -> object:
        """Equal for as long as the vertices of its selected instances stay where they are."""
        if batch.geometry.is_deformed:
            return self.shape_version, batch.selected.tobytes()
        return self._entries[: 4 * len(self.centres)].reshape(-1, 4, 4)[batch.selected, :3].tobytes()

    def inside(self, view_projection: np.ndarray) -> np.ndarray:
        """Flags the drawn objects whose boxes reach into the four sides of a frustum."""
        planes = _SIDES @ view_projection
        reach = planes[:, :3] @ self.centres.T + np.abs(planes[:, :3]) @ self.halves.T + planes[:, 3:]
        inside = (reach >= 0).all(axis=0) & self.layout.drawn
        if section := self.section:
            inside &= self.centres @ section[:3] - self.halves @ np.abs(section[:3]) <= section[3]
        return inside
