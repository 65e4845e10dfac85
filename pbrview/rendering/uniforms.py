"""The Frame block of shaders/lib/frame.glsl."""

import math

import numpy as np

from pbrview import checks
from pbrview.rendering.stage import Setup
from pbrview.rendering.viewpoint import Viewpoint
from pbrview.settings import INPUT_VIEWS, RenderSettings

FRAME_BYTES = 27 * 16
_CEILINGS = {"f2": 65000.0, "f4": 1e30}


def shows_data(settings: RenderSettings) -> bool:
    """Whether the picture holds values that exposure and tone mapping must leave alone."""
    return settings.view in (*INPUT_VIEWS, "lut")


def exposure(settings: RenderSettings) -> float:
    return 1.0 if shows_data(settings) else 2.0**settings.exposure


def frame_block(setup: Setup, view: Viewpoint, target_type: str, pass_index: int = 0) -> np.ndarray:
    env, settings, sun = setup.env, setup.settings, setup.sun
    turn = math.radians(env.rotation)
    block = np.zeros((FRAME_BYTES // 16, 4))
    block[0:4] = view.view_projection.T
    block[4], block[5] = view.eye, view.depth_plane
    block[6] = math.cos(turn), math.sin(turn), env.intensity, setup.lighting.levels - 1
    block[7:16, :3] = setup.sh
    if sun:
        block[16], block[17, :3] = (*(-part for part in sun.direction), sun.softness), sun.color
        block[18 : 18 + len(setup.sun_shadow)] = setup.sun_shadow
    if checks.is_hex_color(settings.background):
        block[24, :3] = np.array(checks.color("background", settings.background)) / exposure(settings)
    else:
        block[24, 3] = 1
    block[25] = exposure(settings), _CEILINGS[target_type], len(setup.lamps), pass_index
    block[26, :2] = view.tile[:2]
    return block.clip(-1e37, 1e37).astype(np.float32)
