"""Draws batches with the shader variant that each needs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import moderngl

from pbrview.gl.device import Gpu
from pbrview.gl.sources import Defines
from pbrview.gl.state import set_faces
from pbrview.rendering.batches import Batch

_SHAPE_DEFINES = ("MORPH_STRIDE", "MORPH_POSITION", "JOINT_SETS")
_LIGHTING_DEFINES = ("LIGHTS", "LIGHT_SHADOWS", "SUN", "SHADOW_TAPS", "OCCLUDED", "HIGH_QUALITY")


@dataclass(frozen=True)
class Pass:
    fragment: str | None
    defines: frozenset[tuple[str, int | bool]]
    vertex: str = "passes/mesh.vert"
    shape_only: bool = False  # solid materials then share one program
    cull: bool = True
    sifted: bool = False  # draws only the faces that the sieve left
    repeat: int = 1  # how many times each instance is drawn
    captured: tuple[str, ...] = ()

    @classmethod
    def of(cls, fragment: str | None, defines: Defines, **options: Any) -> "Pass":
        return cls(fragment, frozenset(item for item in defines.items() if item[1] is not False), **options)


def occlusion_sides(batch: Batch) -> int:
    """How many entries of gathered occlusion each vertex has."""
    if not batch.geometry.is_triangles or batch.binding.defines["UNLIT"]:
        return 0
    return 1 + batch.binding.double_sided


def vertex_array(gpu: Gpu, batch: Batch, step: Pass) -> moderngl.VertexArray:
    key = (step, batch.binding.variant, gpu.generation)
    if (array := batch.arrays.get(key)) is None:
        geometry = batch.geometry
        program = gpu.program(step.vertex, step.fragment, _defines(batch, step), step.captured)
        content = [entry for entry in geometry.content if entry[2] in program.extra["uniforms"]]
        indices = None if step.captured else batch.sifted_indices if step.sifted else geometry.indices
        array = gpu.ctx.vertex_array(program, content, indices, geometry.index_type.itemsize, mode=geometry.mode)
        batch.arrays[key] = gpu.keep(array)
        divisor = 0 if batch.merged else step.repeat
        array.bind(program.extra["uniforms"]["a_object"].location, "i", batch.object_buffer, "1u4", divisor=divisor)
    return array


def _defines(batch: Batch, step: Pass) -> dict[str, int | bool]:
    defines, geometry, binding = dict(step.defines), batch.geometry, batch.binding
    if step.shape_only and binding.is_solid:
        defines.pop("WITH_ID", None)
        return defines | {name: geometry.defines.get(name, False) for name in _SHAPE_DEFINES}
    if binding.defines["UNLIT"]:
        defines = {name: value for name, value in defines.items() if name not in _LIGHTING_DEFINES}
    if defines.pop("OCCLUDED", False):
        defines["OCCLUSION_SIDES"] = occlusion_sides(batch) or False
    return defines | geometry.defines | binding.defines | {"RELAYED": step.sifted}


def bind_batch(gpu: Gpu, batch: Batch, program: moderngl.Program) -> None:
    gpu.bind_block("Material", batch.binding.buffer)
    gpu.set_inputs(program, batch.binding.inputs)
    gpu.set_inputs(program, batch.geometry.inputs)


def draw(gpu: Gpu, batches: Iterable[Batch], step: Pass, inputs: Mapping[str, Any]) -> None:
    gl, program, bound, faces = gpu.gl, None, None, None
    for batch in batches:
        array = vertex_array(gpu, batch, step)
        if array.program is not program:
            program, bound = array.program, None
            gpu.set_inputs(program, inputs)
        if batch.binding is not bound or batch.geometry.inputs:
            bind_batch(gpu, batch, program)
            bound = batch.binding
        if faces != (faces := (step.cull and not bound.double_sided, batch.mirrored)):
            set_faces(gl, *faces)
        gpu.render(array, batch.sifted_faces.size if step.sifted else array.vertices, batch.instances * step.repeat)
