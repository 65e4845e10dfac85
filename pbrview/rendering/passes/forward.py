"""Forward shading of opaque surfaces: the article's Cook-Torrance shader."""

import math
from collections.abc import Iterator
from dataclasses import replace

from pbrview.gl import raw
from pbrview.gl.pacing import bands
from pbrview.gl.state import set_state
from pbrview.gl.target import RenderTarget, intersection, padded
from pbrview.rendering.direct import is_direct
from pbrview.rendering.draw import MeshProgram, draw
from pbrview.rendering.render_pass import FrameState, Pass, Setup, ShaderInputs, Slices
from pbrview.rendering.resources.batches import Batch
from pbrview.rendering.resources.materials import NEARLY_OPAQUE
from pbrview.rendering.visibility_buffer.visibility_buffer import VisibleTriangles
from pbrview.settings import LIGHT_VIEWS

# What shaders/lib/shading.glsl reads.
SHADING = ("model", "environment", "lights", "shadows", "indirect_light")
_MOST_RELAYED = 30_000  # triangles: each costs what relaying saves in about ten pixels
_OPAQUE_PARTS = {"u_coverage_range": (NEARLY_OPAQUE, 1.0), "u_is_weighted": False}


class Forward(Pass):
    reads = (*SHADING, "depth")
    writes = ("color", "depth")

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.settings.view in LIGHT_VIEWS

    def draw(self, frame: FrameState) -> Slices:
        inputs = frame.inputs(self)
        opaque = [batch for batch in frame.batches if batch.material.has_opaque_parts]
        late = [batch for batch in opaque if batch.is_translucent] if shades_opaque_parts_late(frame) else []
        opaque = [batch for batch in opaque if not (late and batch.is_translucent)]
        yield from draw_opaque(frame, frame.target, opaque, forward_program(frame, inputs), inputs)
        if late:
            frame.target.use(scissor=frame.rect)
            set_state(self.gpu.gl, depth=raw.LESS)
            defines = {"MULTISAMPLED": frame.samples > 0}
            program = MeshProgram.of("transparency/opaque_parts.frag", defines, coverage_only=True)
            draw(self.gpu, late, program, inputs.uniforms)
        return None


def shades_opaque_parts_late(frame: FrameState) -> bool:
    """Where a discard saves nothing, a blended material is shaded once, with its opaque parts.

    Glass and splats need those parts' colours sooner.
    """
    return (
        frame.target.gpu.profile.late_tests
        and not frame.setup.model.has_splats
        and not any(batch.material.is_glass for batch in frame.batches)
    )


def forward_program(frame: FrameState, inputs: ShaderInputs, fragment: str = "passes/forward.frag") -> MeshProgram:
    shown = {f"VIEW_{frame.setup.settings.view.upper()}": True, "MULTISAMPLED": frame.samples > 0}
    shown |= {"LATE_TESTS": frame.target.gpu.profile.late_tests, "REFINED": frame.setup.frames > 1}
    if frame.setup.quality == "fast":  # its shadow maps are for the shadow catcher alone
        shown["SHADOW_TAPS"] = False
    if is_direct(frame):
        shown |= {"DIRECT": True, f"TONEMAP_{frame.setup.settings.tonemap.upper()}": True}
    # With a visibility buffer, the solid triangles are drawn by another program.
    triangles = frame.setup.batches.triangles - (frame.setup.solid_triangles if inputs.get(VisibleTriangles) else 0)
    return MeshProgram.of(fragment, inputs.defines | shown, relayed=triangles <= _MOST_RELAYED)


def draw_opaque(
    frame: FrameState, target: RenderTarget, batches: list[Batch], program: MeshProgram, inputs: ShaderInputs
) -> Iterator[None]:
    """`target` has the frame's depth buffer. Where the visibility buffer has filled that, only what shows is drawn."""
    gpu, uniforms, visible = target.gpu, inputs.uniforms | _OPAQUE_PARTS, inputs.get(VisibleTriangles)
    for band in bands(gpu, (program.fragment, target.size), frame.rect, 4 * math.prod(target.size)):
        target.use(scissor=intersection(padded(band, 1), frame.rect))  # llvmpipe's cuts through multisampled pixels
        if visible:
            set_state(gpu.gl, depth=raw.LEQUAL, write_depth=False)
            draw(gpu, visible.batches, replace(program, visible_only=True, relayed=True), uniforms)
        set_state(gpu.gl, depth=raw.LESS)
        draw(gpu, [batch for batch in batches if not (visible and batch.is_solid)], program, uniforms)
        yield
