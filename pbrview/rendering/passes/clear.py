"""Begins a picture: frustum culling, a front-to-back sort, and a clear."""

from pbrview.rendering.direct import encoded_background, is_direct
from pbrview.rendering.render_pass import FrameState, Pass


class Clear(Pass):
    writes = ("color", "depth")

    def draw(self, frame: FrameState) -> None:
        view = frame.view
        frame.batches = frame.setup.batches.select(view.inside, view.distances)
        frame.rect = view.rect_around(view.inside)
        frame.target.use()
        background = frame.setup.settings.background if is_direct(frame) else "transparent"
        frame.target.clear(encoded_background(background))  # a whole clear is quicker than a part
