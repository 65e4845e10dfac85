"""Fills the uniform block Frame of shaders/lib/frame.glsl."""

import math

import numpy as np

from pbrview import checks
from pbrview.gl.blocks import new_block
from pbrview.ibl.sun import LUMINANCE
from pbrview.rendering.passes.environment_light import PlacedEnvironment
from pbrview.rendering.render_pass import FrameState, Pass, Setup
from pbrview.settings import INPUT_VIEWS, RenderSettings

_CEILINGS = {"f1": 65000.0, "f2": 65000.0, "f4": 1e30}
_LARGEST = 1e37


class _FrameBlock(Pass):
    reads = ("environment",)


def shows_data(settings: RenderSettings) -> bool:
    """Whether the picture holds values that exposure and tone mapping must leave alone."""
    return settings.view in (*INPUT_VIEWS, "lut")


def exposure(settings: RenderSettings) -> float:
    return 1.0 if shows_data(settings) else 2.0 ** float(settings.exposure)


def new_frame_block() -> np.ndarray:
    return new_block("lib/frame.glsl", "Frame")


def lighting_block(setup: Setup) -> np.ndarray:
    """The block without a camera, which is enough for light that does not depend on one."""
    env, settings, block = setup.env, setup.settings, new_frame_block()
    placed, turn = setup.inputs(_FrameBlock)[PlacedEnvironment], math.radians(env.rotation)
    block["u_environment"] = math.cos(turn), math.sin(turn), env.intensity, placed.lighting.levels - 1
    block["u_sh"][:, :3] = placed.sh.clip(-_LARGEST, _LARGEST)
    for sun in placed.suns[:1]:
        block["u_sun"] = (*np.divide(sun.color, max(float(LUMINANCE @ sun.color), 1e-30)), sun.softness)
    if checks.is_hex_color(settings.background):
        block["u_behind"][:3] = np.array(checks.color("background", settings.background)) / exposure(settings)
    else:
        block["u_behind"] = 0, 0, 0, 1
    block["u_exposure"], block["u_frames"] = exposure(settings), 1
    return block


def bind_frame_block(frame: FrameState, pass_index: int = 0, frames: int = 1) -> None:
    view, block = frame.view, lighting_block(frame.setup)
    block["u_view_projection"] = view.view_projection.T.clip(-_LARGEST, _LARGEST)
    block["u_eye"], block["u_depth_plane"] = view.eye, view.depth_plane
    block["u_ceiling"], block["u_pass"] = _CEILINGS[frame.target.color.dtype], pass_index
    block["u_frames"], block["u_lod_bias"] = frames, -min(math.log2(frames) / 2, 2)
    block["u_pixel_origin"] = view.tile[:2]
    block["u_decal_nudge"], block["u_point_size"] = view.decal_nudge, (view.pixels_per_unit, *view.point_sizes)
    frame.block.write(block.tobytes())
    frame.target.gpu.bind_block("Frame", frame.block)
