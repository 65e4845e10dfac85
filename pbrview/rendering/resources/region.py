"""What lighting takes from the camera. It changes in coarse steps, so that small moves outdate nothing."""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from pbrview.rendering.resources.enclosures import Enclosures, find_enclosures
from pbrview.rendering.resources.focus import Survey
from pbrview.rendering.resources.model import GpuModel
from pbrview.scene.camera import Camera
from pbrview.scene.outliers import core_box
from pbrview.scene.transforms import box_around

_known: WeakKeyDictionary[GpuModel, tuple[object, Enclosures, Survey]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Region:
    # The box (low, high) that needs the finest shadows and indirect light, placed like `GpuModel.box`. None is all.
    focus: tuple[tuple[float, ...], ...] | None = None
    # The objects that block no light, for shadow maps and rays alike.
    see_through: tuple[int, ...] = ()

    def blockers(self, model: GpuModel) -> np.ndarray:
        """Flags the objects that block light."""
        flags = model.layout.drawn.copy()
        flags[list(self.see_through)] = False
        return flags

    def lit(self, model: GpuModel) -> np.ndarray:
        """Flags all objects but the shells that neither block light nor show it."""
        tree, flags = model.layout.tree, model.layout.drawn.copy()
        flags[[i for i in self.see_through if tree.meshes[tree.object_meshes[i]].material.unlit]] = False
        return flags

    def lit_box(self, model: GpuModel) -> np.ndarray:
        if not self.see_through or not (flags := self.lit(model)).any():
            return model.box
        box = box_around(model.layout.object_boxes[flags]) - model.origin
        return box if (box[1] > box[0]).any() else model.box

    def standing_box(self, model: GpuModel) -> np.ndarray:
        """What stands on a shadow catcher: the lit box without stray fragments."""
        box, core = self.lit_box(model), core_box(model.layout)
        return box if core is None else (core - model.origin).clip(*box)

    def focus_within(self, box: np.ndarray) -> np.ndarray | None:
        """The focus, if it is much smaller than this box."""
        return np.array(self.focus) if self.focus and 2 * math.dist(*self.focus) < math.dist(*box) else None


def find_region(model: GpuModel, camera: Camera, size: tuple[int, int]) -> Region:
    """A pure function of its arguments. What does not depend on the camera is kept until the model changes."""
    state = (model.layout, model.materials.version)
    if model not in _known or _known[model][0] != state:
        enclosures = find_enclosures(model)
        _known[model] = state, enclosures, Survey(model.layout, enclosures.always)
    _, enclosures, survey = _known[model]
    box = survey.focus(camera, size)
    focus = None if box is None else tuple(map(tuple, (box - model.origin).tolist()))
    return Region(focus, enclosures.see_through(camera.eye))
