"""Point, spot and directional lights, as in KHR_lights_punctual, and rectangular area lights."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from pbrview import checks
from pbrview.checks import Vec3
from pbrview.errors import UsageError
from pbrview.scene.tracking import Tracked

KINDS = ("point", "spot", "directional", "area")


@dataclass(eq=False)
class Light(Tracked):
    """`position` and `direction` (the way that the light travels) are in the space of the node that holds it.

    An area light is a one-sided rectangle round `position` whose `intensity` is its radiance. Its axes are the first
    two columns of `transforms.frame_along(direction, +Y)`, so its width is level. The node turns and scales it.
    """

    kind: str
    _: KW_ONLY
    color: Vec3 = (1.0, 1.0, 1.0)
    intensity: float = 1.0  # used as given: a directional light of π makes a white surface that faces it 1
    position: Vec3 = (0.0, 0.0, 0.0)
    direction: Vec3 = (0.0, 0.0, -1.0)
    range: float | None = None
    inner_angle: float = 0.0  # degrees from the axis
    outer_angle: float = 45.0
    softness: float = 1.0  # angular radius in degrees for soft shadows; a point or spot's seen from the model
    shadows: bool = True
    name: str = ""
    size: tuple[float, float] = (1.0, 1.0)  # of an area light: width and height

    def _checked(self, name: str, value: Any) -> Any:
        match name:
            case "kind":
                return checks.choice("a light's kind", value, KINDS)
            case "color":
                return checks.color(name, value)
            case "position":
                return checks.vector(name, value, 3)
            case "direction":
                if not any(direction := checks.vector(name, value, 3)):
                    raise UsageError("a light's direction must not be zero")
                return direction
            case "size":
                return checks.vector("a light's size", value, 2, 1e-15, 1e15)
            case "intensity":
                return checks.number(name, value, 0)
            case "range":
                return None if value is None else checks.number(name, value, 0) or None
            case "inner_angle" | "outer_angle":
                return checks.number(name, value, 0, 90)
            case "softness":
                return checks.number(name, value, 0, 30)
        return checks.flag(name, value) if name == "shadows" else str(value)
