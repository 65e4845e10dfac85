"""Draws batches with the shader variant that each needs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import moderngl

from pbrview.gl import raw
from pbrview.gl.device import Gpu
from pbrview.gl.sources import Defines
from pbrview.gl.state import set_faces
from pbrview.rendering.resources.batches import Batch

_DECAL_OFFSET = (-1 / 64, -2)  # polygon offset for each rank: vertices snap to 1/256 of a pixel, and depths round
_SHAPE_DEFINES = ("MORPH_STRIDE", "MORPH_POSITION", "JOINT_SETS", "POINTS")
_ALPHA_DEFINES = ("HAS_COLORS", "MORPH_COLOR", "MORPH_UV")
_LIGHTING_DEFINES = (
    *("LIGHTS", "AREA_LIGHTS", "FAR_LIGHTS", "NEAR_LIGHTS", "SUN", "SHADOW_TAPS", "HIGH_QUALITY", "SHADING_GLTF"),
    *("SURFELS", "SURFEL_LEVELS", "ANCHORS", "SCREEN_LIGHT", "SEALED_ROOM"),
)


@dataclass(frozen=True)
class MeshProgram:
    """The shaders that a pass draws meshes with. Each batch adds the defines of its geometry and material."""

    fragment: str | None
    defines: frozenset[tuple[str, int | bool]]
    vertex: str = "passes/mesh.vert"
    shape_only: bool = False  # solid materials then share one program
    coverage_only: bool = False  # the shader needs no more of a material than `coverage()`
    cull: bool = True
    visible_only: bool = False  # draws only the faces that the visibility buffer found
    relayed: bool = False  # hands uniforms on as varyings; see shaders/lib/frame.glsl
    repeat: int = 1  # how many times each instance is drawn
    captured: tuple[str, ...] = ()

    @classmethod
    def of(cls, fragment: str | None, defines: Defines, **options: Any) -> "MeshProgram":
        return cls(fragment, frozenset(item for item in defines.items() if item[1] is not False), **options)


def vertex_array(gpu: Gpu, batch: Batch, wanted: MeshProgram) -> moderngl.VertexArray:
    is_cut = batch.material.section is not None
    key = (wanted, batch.material.variant, is_cut, gpu.generation)
    if (array := batch.arrays.get(key)) is None:
        geometry = batch.geometry
        relayed = wanted.relayed and gpu.can_relay and not batch.is_unlit
        defines = _defines(batch, wanted) | {"SECTION": is_cut, "RELAYED": relayed}
        program = gpu.program(wanted.vertex, wanted.fragment, defines, wanted.captured)
        content = [entry for entry in geometry.content if entry[2] in program.extra["uniforms"]]
        indices = None if wanted.captured else batch.visible_indices if wanted.visible_only else geometry.indices
        array = gpu.ctx.vertex_array(program, content, indices, geometry.index_type.itemsize, mode=geometry.mode)
        batch.arrays[key] = gpu.keep(array)
        _bind_objects(array, batch, wanted.repeat)
    return array


def _bind_objects(array: moderngl.VertexArray, batch: Batch, repeat: int, first: int = 0) -> None:
    location = array.program.extra["uniforms"]["a_object"].location
    array.bind(location, "i", batch.object_buffer, "1u4", offset=4 * first, divisor=0 if batch.merged else repeat)


def _defines(batch: Batch, wanted: MeshProgram) -> dict[str, int | bool]:
    defines, geometry, material = dict(wanted.defines), batch.geometry, batch.material
    shape = {name: geometry.defines.get(name, False) for name in _SHAPE_DEFINES}
    if wanted.shape_only and material.is_solid:
        defines.pop("WITH_ID", None)
        return defines | shape
    if wanted.coverage_only:
        coverage = material.coverage_defines
        varying = {name: geometry.defines.get(name, False) for name in _ALPHA_DEFINES if "ALPHA" in coverage}
        return defines | shape | varying | coverage
    if material.is_unlit:
        defines = {name: value for name, value in defines.items() if name not in _LIGHTING_DEFINES}
    return defines | geometry.defines | material.defines


def bind_batch(gpu: Gpu, batch: Batch, program: moderngl.Program) -> None:
    gpu.bind_block("Material", batch.material.buffer)
    gpu.set_inputs(program, batch.material.inputs)
    gpu.set_inputs(program, batch.geometry.inputs)


def draw(
    gpu: Gpu,
    batches: Iterable[Batch],
    wanted: MeshProgram,
    inputs: Mapping[str, Any],
    offset: tuple[float, float] = (0, 0),
) -> None:
    """`offset` is a polygon offset: a factor on the slope of depth, and units of depth."""
    gl, program, bound, state, queued = gpu.gl, None, None, None, 0
    most = gpu.profile.faces_per_draw
    for batch in batches:
        array = vertex_array(gpu, batch, wanted)
        if array.program is not program:
            program, bound = array.program, None
            gpu.set_inputs(program, inputs)
        if batch.material is not bound or batch.geometry.inputs:
            bind_batch(gpu, batch, program)
            bound = batch.material
        if state != (state := (program, wanted.cull and not bound.double_sided, batch.mirrored)):
            set_faces(gl, *state[1:])
            _set_vertex_state(gpu, batch, program, offset)
        faces = len(batch.visible_faces) if wanted.visible_only else batch.geometry.face_count
        total = faces * batch.instances * wanted.repeat
        if queued > most // 4:
            gpu.flush()
            queued = 0
        queued += total
        if total > most:
            _draw_in_parts(gpu, array, batch, faces, wanted.repeat)
        else:
            gpu.render(array, faces * batch.geometry.corners, batch.instances * wanted.repeat)
    for capability in (raw.CLIP_DISTANCE, raw.PROGRAM_POINT_SIZE, raw.POLYGON_OFFSET_FILL):
        gl.Disable(capability)


def _set_vertex_state(gpu: Gpu, batch: Batch, program: moderngl.Program, offset: tuple[float, float]) -> None:
    """The state that goes with what the vertex shader writes. All batches of one program need the same."""
    gl, uniforms = gpu.gl, program.extra["uniforms"]
    rank = batch.material.decal_rank if "u_decal_rank" in uniforms else 0
    gpu.set_inputs(program, {"u_section": batch.material.section, "u_decal_rank": rank})
    gl.switch(raw.CLIP_DISTANCE, "u_section" in uniforms)
    gl.switch(raw.PROGRAM_POINT_SIZE, "u_point_spacing" in uniforms)
    gl.switch(raw.POLYGON_OFFSET_FILL, rank or any(offset))
    gl.PolygonOffset(offset[0] + rank * _DECAL_OFFSET[0], offset[1] + rank * _DECAL_OFFSET[1])


def _draw_in_parts(gpu: Gpu, array: moderngl.VertexArray, batch: Batch, faces: int, repeat: int) -> None:
    """Runs of whole instances, or of one instance's faces."""
    corners, run = batch.geometry.corners, min(faces, max(gpu.profile.faces_per_draw // repeat, 1))
    instances = max(gpu.profile.faces_per_draw // (faces * repeat), 1)
    for start in range(0, batch.instances, instances):
        _bind_objects(array, batch, repeat, start)
        for first in range(0, faces, run):
            gpu.set_inputs(array.program, {"u_first_face": first})
            count = min(instances, batch.instances - start) * repeat
            gpu.render(array, min(run, faces - first) * corners, count, first * corners)
            gpu.flush()
    gpu.set_inputs(array.program, {"u_first_face": 0})
    _bind_objects(array, batch, repeat)
