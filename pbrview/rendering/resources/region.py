"""What lighting takes from the camera. It changes in coarse steps, so that small moves outdate nothing."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

from pbrview.rendering.resources.enclosures import Enclosures, find_enclosures
from pbrview.rendering.resources.focus import Survey
from pbrview.rendering.resources.model import GpuModel
from pbrview.scene.camera import Camera

_known: WeakKeyDictionary[GpuModel, tuple[object, Enclosures, Survey]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Region:
    # The box (low, high) that needs the finest shadows and indirect light, placed like `GpuModel.box`. None is all.
    focus: tuple[tuple[float, ...], ...] | None = None
    # The objects that block no light, for shadow maps and rays alike.
    see_through: tuple[int, ...] = ()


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
