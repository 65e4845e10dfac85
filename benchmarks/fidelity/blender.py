"""Draws one view with Blender, as a reference or as a peer. `score` runs it with an interpreter that has bpy.

Arguments: the view as JSON; `reference`, `eevee` or `cycles:SAMPLES`; the .exr to write. It prints the seconds last.
"""

import json
import math
import sys
import time
from typing import Any

import bpy
import mathutils

from benchmarks.views import Vector, View


def _z_up(point: Vector) -> Any:
    return mathutils.Vector((point[0], -point[2], point[1]))


def _match_gltf() -> None:
    """Lights in pbrview's unit (pi lights white to 1), and absorption by glTF's Beer-Lambert rule."""
    for light in bpy.data.lights:
        light.energy *= 1 if light.type == "SUN" else 4 * math.pi
    for node in (n for m in bpy.data.materials for n in m.node_tree.nodes if n.type == "VOLUME_ABSORPTION"):
        color, density = node.inputs["Color"], node.inputs["Density"]
        depth = [-math.log(max(c, 1e-6)) for c in color.default_value[:3]]
        if max(depth) > 0:
            color.default_value = [1 - d / max(depth) for d in depth] + [1]
            density.default_value *= max(depth)


def _match_spot_cones() -> None:
    """Blender fades a spot by another curve. Cycles can be given glTF's as nodes; EEVEE cannot."""
    for light in (light for light in bpy.data.lights if light.type == "SPOT"):
        outer = light.spot_size / 2
        inner = outer * (1 - light.spot_blend)
        light.spot_blend, light.use_nodes = 0, True
        nodes, link = light.node_tree.nodes, light.node_tree.links.new
        direction, axes, ramp, square = (
            nodes.new(f"ShaderNode{kind}") for kind in ("TexCoord", "SeparateXYZ", "MapRange", "Math")
        )
        ramp.inputs["From Min"].default_value = -math.cos(outer)  # a light shines along its -z
        ramp.inputs["From Max"].default_value = -max(math.cos(inner), math.cos(outer) + 0.001)
        square.operation, square.inputs[1].default_value = "POWER", 2
        link(direction.outputs["Normal"], axes.inputs[0])
        link(axes.outputs["Z"], ramp.inputs["Value"])
        link(ramp.outputs[0], square.inputs[0])
        link(square.outputs[0], nodes["Emission"].inputs["Strength"])


def _add_camera(scene: Any, view: View) -> None:
    camera = scene.camera = bpy.data.objects.new("camera", bpy.data.cameras.new("camera"))
    scene.collection.objects.link(camera)
    eye, sight = _z_up(view.eye), _z_up(view.target) - _z_up(view.eye)
    camera.location, camera.rotation_euler = eye, sight.to_track_quat("-Z", "Y").to_euler()
    camera.data.sensor_fit, camera.data.angle_y = "VERTICAL", math.radians(view.fov)
    camera.data.clip_start, camera.data.clip_end = sight.length / 100, sight.length * 100


def _add_environment(scene: Any, view: View) -> None:
    scene.world = bpy.data.worlds.new("world")
    tree = scene.world.node_tree
    sky = tree.nodes.new("ShaderNodeTexEnvironment")
    sky.image = bpy.data.images.load(str(view.env))
    tree.links.new(sky.outputs[0], tree.nodes["Background"].inputs[0])
    tree.nodes["Background"].inputs[1].default_value = view.env_intensity


def _choose_engine(scene: Any, view: View, engine: str) -> None:
    """A reference has no bias that can be turned off. A peer is set as a user of Blender would set it."""
    if engine == "eevee":
        scene.render.engine, scene.eevee.use_raytracing, scene.eevee.taa_render_samples = "BLENDER_EEVEE", True, 16
        for material in bpy.data.materials:
            material.use_raytrace_refraction = True
        return
    _match_spot_cones()
    scene.render.engine, cycles = "CYCLES", scene.cycles
    cycles.use_denoising, cycles.pixel_filter_type, cycles.adaptive_threshold = True, "BOX", 0.005
    if view.deep:
        cycles.max_bounces = cycles.diffuse_bounces = cycles.glossy_bounces = cycles.transmission_bounces = 24
    if engine == "reference":
        cycles.samples, cycles.sample_clamp_indirect, cycles.blur_glossy = view.samples, 0, 0
    else:
        cycles.samples, cycles.sample_clamp_indirect, cycles.blur_glossy = int(engine.removeprefix("cycles:")), 10, 1
        cycles.seed = 7  # so that its noise is not the reference's


def draw(view: View, engine: str, output: str) -> float:
    """Returns the seconds from the files to the picture."""
    bpy.ops.wm.read_factory_settings(use_empty=True)
    scene, start = bpy.context.scene, time.perf_counter()
    bpy.ops.import_scene.gltf(filepath=str(view.model), export_import_convert_lighting_mode="RAW")
    _match_gltf()
    _add_camera(scene, view)
    _add_environment(scene, view)
    _choose_engine(scene, view, engine)
    render, image = scene.render, scene.render.image_settings
    render.resolution_x, render.resolution_y = view.size
    render.film_transparent, render.filepath = True, output
    image.file_format, image.color_mode, image.color_depth, image.exr_codec = "OPEN_EXR", "RGBA", "16", "PIZ"
    bpy.ops.render.render(write_still=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    print(f"\nseconds: {draw(View.from_fields(json.loads(sys.argv[1])), *sys.argv[2:4])}", flush=True)
