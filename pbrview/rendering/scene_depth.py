"""How far away each pixel of a drawn scene is, for shaders/lib/scene_depth.glsl."""

from pbrview.rendering.path_tracer.accumulator import Sums
from pbrview.rendering.render_pass import FrameState, ShaderInputs


def depth_inputs(frame: FrameState) -> ShaderInputs:
    """The depth buffer of `best` holds only its last pass, but its sums know nothing of splats."""
    scene, is_traced = frame.target, frame.setup.quality == "best" and not frame.setup.model.has_splats
    uniforms = {"u_scene": scene.color, "u_scene_depth": scene.depth, "u_lens": frame.view.projection[2:, 2:].ravel()}
    defines = {"SAMPLES": frame.samples or False, "MEAN_DEPTH": is_traced}
    return ShaderInputs(defines, uniforms | (frame.keep(Sums).uniforms if is_traced else {}))
