"""A planar reflection in the floor: the same passes draw the model once more, from the mirrored camera."""

from dataclasses import replace
from itertools import takewhile

import numpy as np

from pbrview.gl.state import OVER, set_state
from pbrview.gl.target import RenderTarget, color_texture, depth_texture
from pbrview.rendering.floor import floor_uniforms, has_floor
from pbrview.rendering.render_pass import FrameState, Pass, Setup, ShaderInputs, Slices
from pbrview.rendering.resources.frame_block import bind_frame_block
from pbrview.rendering.scene_depth import depth_inputs
from pbrview.rendering.viewpoint import Viewpoint

_FLIP_X, _FLIP_Y = np.diag([-1.0, 1, 1, 1]), np.diag([1.0, -1, 1, 1])


class _Mirror:
    """What a canvas has for the main view."""

    def __init__(self, frame: FrameState) -> None:
        gpu, size, dtype = frame.target.gpu, frame.target.size, frame.target.color.dtype
        color, depth = color_texture(gpu, size, dtype, frame.samples), depth_texture(gpu, size, frame.samples)
        self.target, self.block = RenderTarget(gpu, [color], depth), gpu.buffer(frame.block.size, dynamic=True)
        self.kept: dict[object, object] = {}


def _image(frame: FrameState) -> RenderTarget:
    return RenderTarget.plain(frame.target.gpu, frame.target.size, "f4")


def _mirrored(view: Viewpoint, level: float) -> Viewpoint:
    """It is also flipped from left to right, so that faces keep their winding."""
    camera, (x, y, width, height) = view.camera, view.tile
    pose, lens = _FLIP_Y @ camera.pose @ _FLIP_X, camera._lens
    pose[1, 3] += 2 * (level + view.model.origin[1])
    if lens is not None:
        lens = np.array([[-1, 0, 1], [0, 1, 0], [0, 0, 1]]) @ lens @ _FLIP_X[:3, :3]
    camera = replace(camera, pose=pose, _lens=lens, focus=view.focus)
    jitter, on_lens = ((-right, up) for right, up in (view.jitter, view.on_lens))
    return Viewpoint(camera, view.size, view.model, (view.size[0] - x - width, y, width, height), jitter, on_lens)


class GroundReflection(Pass):
    writes = ("color", "ground")

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        is_sorted_once = setup.draft and setup.model.has_splats  # a draft has one order of splats, for one camera
        return has_floor(setup.settings) and setup.settings.ground_reflection > 0 and not is_sorted_once

    def draw(self, frame: FrameState) -> Slices:
        """Over the shadow, and before the model. From below there is no floor."""
        setup, is_traced = frame.setup, frame.setup.quality == "best"
        box = setup.region.standing_box(setup.model)
        if frame.view.eye @ (0, 1, 0, -box[0, 1]) <= 0:
            return None
        own, view = frame.keep(_Mirror), _mirrored(frame.view.shifted() if is_traced else frame.view, box[0, 1])
        mirror = replace(frame, view=view, target=own.target, block=own.block, kept=own.kept, drawn={})
        bind_frame_block(mirror, frame.index, setup.frames)
        # `best` has sums of its own there, and so a jitter of its own.
        for each in takewhile(lambda each: "hdr" not in each.writes, setup.passes):
            is_left_out = {"ground", "unlit_mask", *["sequence"] * (not is_traced)} & {*each.writes}
            if not is_left_out and not mirror.is_done:
                yield from mirror.run(each)
        frame.resume()
        if not is_traced:
            frame.rect = (0, 0, *frame.target.size)
            frame.target.use()
            set_state(self.gpu.gl, blend=OVER)
            self._fade(frame, mirror, view, box)
            return None
        if not mirror.is_done:
            frame.keep(_image).use()
            self._fade(frame, mirror, view, box)
        return ShaderInputs({"REFLECTION": True}, {"u_reflection": frame.keep(_image).color})

    def _fade(self, frame: FrameState, mirror: FrameState, view: Viewpoint, box: np.ndarray) -> None:
        inputs, unit = depth_inputs(mirror), view.model.diagonal or 1.0
        at_eye = view.points_at(0)[:, 1]
        uniforms = {
            "u_height_at_eye": at_eye - (0, 0, box[0, 1]),
            "u_height_per_distance": (view.points_at(unit)[:, 1] - at_eye) / unit,
            "u_fading_height": max(box[1, 1] - box[0, 1], 1e-3 * unit),
            "u_usual_distance": view.depth_plane @ [*box.mean(axis=0), 1],
            "u_strength": frame.setup.settings.ground_reflection,
            "u_last_column": frame.target.size[0] - 1,
        }
        uniforms |= inputs.uniforms | floor_uniforms(frame)
        self.gpu.fill("passes/ground_reflection.frag", inputs.defines, **uniforms)
