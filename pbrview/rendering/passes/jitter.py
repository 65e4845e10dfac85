"""Jitter: each frame of a refined picture, and each pass of `best`, looks at another place in the pixel."""

from pbrview.rendering.render_pass import FrameState, Pass, Setup, ShaderInputs
from pbrview.rendering.resources.frame_block import bind_frame_block
from pbrview.rendering.sequences import lens_parts, part_centres, pixel_points


class Progressive:
    """The running sums of a progressive picture."""

    passes = 0
    picture: object = None  # what they are sums of
    setup: Setup | None = None  # of the last pass
    is_whole = True  # a pass that is dropped half way spoils them

    def clear(self) -> None:
        raise NotImplementedError


class Jitter(Pass):
    """Starts the sums again if the picture has changed, and moves the view within the pixel and over the lens."""

    writes = ("sequence",)

    def sums(self, frame: FrameState) -> Progressive:
        raise NotImplementedError

    def draw(self, frame: FrameState) -> ShaderInputs | None:
        setup, view, sums, count = frame.setup, frame.view, self.sums(frame), frame.setup.jittered_passes
        picture = (setup.version, view.signature)
        has_new_light = sums.setup is not None and sums.setup is not setup and not sums.setup.is_settled
        if sums.picture != picture or not sums.is_whole or (has_new_light and sums.passes >= count):
            sums.picture, sums.passes = picture, 0
            sums.clear()
        if sums.passes >= count:
            frame.is_done = True
            return None
        sums.is_whole, sums.setup, frame.index = False, setup, sums.passes
        centres = part_centres(lens_parts(setup)) * view.camera.aperture / 2
        frame.view = view.shifted(tuple(pixel_points(count)[sums.passes]), tuple(centres[sums.passes % len(centres)]))
        bind_frame_block(frame, sums.passes, setup.frames)
        return ShaderInputs(uniforms={"u_pass_bits": (count - 1).bit_length(), "u_round": 0})
