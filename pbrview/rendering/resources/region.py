"""What lighting takes from the camera. It changes in coarse steps, so that small moves outdate nothing."""

from dataclasses import dataclass

from pbrview.rendering.resources.model import GpuModel
from pbrview.scene.camera import Camera


@dataclass(frozen=True)
class Region:
    # The box (low, high) that needs the finest shadows and indirect light; None is the whole model.
    focus: tuple[tuple[float, ...], ...] | None = None
    # The objects that block no light, for shadow maps and rays alike.
    see_through: tuple[int, ...] = ()


def find_region(model: GpuModel, camera: Camera, size: tuple[int, int]) -> Region:
    return Region()
