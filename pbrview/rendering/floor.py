"""The floor under the model, which shows only its shadow and its mirror image."""

from typing import Any

import numpy as np

from pbrview.rendering.render_pass import FrameState, Setup
from pbrview.settings import RenderSettings, is_picture

_CLOSE_UP = 0.3  # of half the picture: how far the model is cropped where the feather has gone
_STEEPNESS, _CUT_OUT_STEEPNESS = 2.5, 10  # of the feather. A cut-out keeps more of the true shadow, for compositing.


def has_floor(settings: RenderSettings) -> bool:
    return settings.view == "shaded" and bool(settings.ground or settings.ground_reflection)


def floor_level(setup: Setup) -> float:
    return float(setup.region.standing_box(setup.model)[0, 1])


def floor_uniforms(frame: FrameState) -> dict[str, Any]:
    """For shaders/lib/floor.glsl."""
    settings = frame.setup.settings
    steepness = _CUT_OUT_STEEPNESS if settings.background == "transparent" else _STEEPNESS
    feather = (*np.divide(2, settings.size), _feather(frame), steepness)
    return {"u_feather": feather, "u_ground_opacity": settings.ground_opacity}


def _feather(frame: FrameState) -> float:
    """1 for a packshot, which shows the whole model on a plain background; 0 for a close-up or a place."""
    setup, camera = frame.setup, frame.view.camera
    if setup.settings.background == "env" or is_picture(setup.settings.background) or camera._lens is not None:
        return 0.0
    low, high = setup.region.standing_box(setup.model) + setup.model.origin
    face_centres = (low + high) / 2 + np.vstack([np.diag(high - low), np.diag(low - high)]) / 2
    if ((face_centres - camera.eye) @ camera.forward).min() <= 0:
        return 0.0
    reach = np.abs(2 * camera._pixels(setup.settings.size, face_centres) / setup.settings.size - 1).max()
    return float(np.clip(1 - (reach - 1) / _CLOSE_UP, 0, 1))
