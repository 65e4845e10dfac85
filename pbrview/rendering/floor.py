"""The floor under the model, which shows only its shadow and its mirror image."""

from pbrview.rendering.render_pass import Setup
from pbrview.settings import RenderSettings


def has_floor(settings: RenderSettings) -> bool:
    return settings.view == "shaded" and bool(settings.ground or settings.ground_reflection)


def floor_level(setup: Setup) -> float:
    return float(setup.region.standing_box(setup.model)[0, 1])
