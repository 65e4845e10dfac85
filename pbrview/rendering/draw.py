"""Draws batches with the shader variant that each needs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import moderngl

from pbrview.gl.device import Gpu
from pbrview.gl.sources import Defines
from pbrview.gl.state import set_faces
from pbrview.rendering.resources.batches import Batch

_SHAPE_DEFINES = ("MORPH_STRIDE", "MORPH_POSITION", "JOINT_SETS")
_LIGHTING_DEFINES = ("LIGHTS", "LIGHT_SHADOWS", "SUN", "SHADOW_TAPS", "OCCLUDED", "HIGH_QUALITY")


@dataclass(frozen=True)
class MeshProgram:
    """The shaders that a pass draws meshes with. Each batch adds the defines of its geometry and material."""

    fragment: str | None
    defines: frozenset[tuple[str, int | bool]]
    vertex: str = "passes/mesh.vert"
    shape_only: bool = False  # solid materials then share one program
    cull: bool = True
    visible_only: bool = False  # draws only the faces that the visibility buffer found
    repeat: int = 1  # how many times each instance is drawn
    captured: tuple[str, ...] = ()

    @classmethod
    def of(cls, fragment: str | None, defines: Defines, **options: Any) -> "MeshProgram":
        return cls(fragment, frozenset(item for item in defines.items() if item[1] is not False), **options)


def occlusion_sides(batch: Batch) -> int:
    """How many entries of gathered occlusion each vertex has."""
    if not batch.geometry.is_triangles or batch.material.defines["UNLIT"]:
        return 0
    return 1 + batch.material.double_sided


def vertex_array(gpu: Gpu, batch: Batch, wanted: MeshProgram) -> moderngl.VertexArray:
    key = (wanted, batch.material.variant, gpu.generation)
    if (array := batch.arrays.get(key)) is None:
        geometry = batch.geometry
        program = gpu.program(wanted.vertex, wanted.fragment, _defines(batch, wanted), wanted.captured)
        content = [entry for entry in geometry.content if entry[2] in program.extra["uniforms"]]
        indices = None if wanted.captured else batch.visible_indices if wanted.visible_only else geometry.indices
        array = gpu.ctx.vertex_array(program, content, indices, geometry.index_type.itemsize, mode=geometry.mode)
        batch.arrays[key] = gpu.keep(array)
        divisor = 0 if batch.merged else wanted.repeat
        array.bind(program.extra["uniforms"]["a_object"].location, "i", batch.object_buffer, "1u4", divisor=divisor)
    return array


def _defines(batch: Batch, wanted: MeshProgram) -> dict[str, int | bool]:
    defines, geometry, material = dict(wanted.defines), batch.geometry, batch.material
    if wanted.shape_only and material.is_solid:
        defines.pop("WITH_ID", None)
        return defines | {name: geometry.defines.get(name, False) for name in _SHAPE_DEFINES}
    if material.defines["UNLIT"]:
        defines = {name: value for name, value in defines.items() if name not in _LIGHTING_DEFINES}
    if defines.pop("OCCLUDED", False):
        defines["OCCLUSION_SIDES"] = occlusion_sides(batch) or False
    return defines | geometry.defines | material.defines | {"RELAYED": wanted.visible_only}


def bind_batch(gpu: Gpu, batch: Batch, program: moderngl.Program) -> None:
    gpu.bind_block("Material", batch.material.buffer)
    gpu.set_inputs(program, batch.material.inputs)
    gpu.set_inputs(program, batch.geometry.inputs)


def draw(gpu: Gpu, batches: Iterable[Batch], wanted: MeshProgram, inputs: Mapping[str, Any]) -> None:
    gl, program, bound, faces = gpu.gl, None, None, None
    for batch in batches:
        array = vertex_array(gpu, batch, wanted)
        if array.program is not program:
            program, bound = array.program, None
            gpu.set_inputs(program, inputs)
        if batch.material is not bound or batch.geometry.inputs:
            bind_batch(gpu, batch, program)
            bound = batch.material
        if faces != (faces := (wanted.cull and not bound.double_sided, batch.mirrored)):
            set_faces(gl, *faces)
        gpu.render(
            array, batch.visible_faces.size if wanted.visible_only else array.vertices, batch.instances * wanted.repeat
        )
