"""The order of the passes, the driver profile, and uniform blocks."""

import ctypes

import numpy as np
import pytest
from scenes import quad

from pbrview import GLError, Renderer, UsageError
from pbrview.gl.blocks import new_block
from pbrview.rendering.pipeline import PIPELINES
from pbrview.rendering.resources.frame_block import new_frame_block
from pbrview.scene.material import PARAMETERS


@pytest.mark.parametrize("quality", PIPELINES)
def test_no_pass_reads_what_only_a_later_one_writes(quality):
    passes, known = PIPELINES[quality], {name for line in PIPELINES.values() for each in line for name in each.writes}
    for index, each in enumerate(passes):
        earlier, later = (
            {name for other in part for name in other.writes} for part in (passes[:index], passes[index:])
        )
        assert set(each.reads) <= known, each
        assert not set(each.reads) & (later - earlier), each
    assert "picture" in passes[-1].writes


@pytest.mark.parametrize(("name", "samples"), [("gpu", 8), ("software", 4)])
def test_the_profile_can_be_chosen(monkeypatch, name, samples):
    monkeypatch.setenv("PBRVIEW_PROFILE", name)
    with Renderer() as renderer:
        profile = renderer._open_canvas().gpu.profile
    assert (profile.name, profile.msaa, profile.visibility_buffer) == (name, samples, name == "software")


def test_an_unknown_profile_is_refused(monkeypatch):
    monkeypatch.setenv("PBRVIEW_PROFILE", "quick")
    with pytest.raises(UsageError, match="PBRVIEW_PROFILE must be one of gpu, software"):
        Renderer()


def members(dtype, prefix="", start=0):
    """The name and offset of each member, as OpenGL lists them."""
    for name, (kind, offset) in dtype.fields.items():
        if not kind.base.names:
            yield prefix + name, start + offset
        elif kind.shape:
            for index in range(kind.shape[0]):
                yield from members(kind.base, f"{prefix}{name}[{index}].", start + offset + index * kind.base.itemsize)
        else:
            yield from members(kind, f"{prefix}{name}.", start + offset)


def test_blocks_are_laid_out_as_the_driver_lays_them_out(draw, renderer):
    draw([quad()])
    gpu = renderer._open_canvas().gpu
    blocks = {"Frame": new_frame_block()}
    blocks["Material"] = new_block("lib/material.glsl", "Material", PARAMETER_COUNT=len(PARAMETERS))
    program = next(made for made, _ in gpu._programs.values() if blocks.keys() <= made.extra["uniforms"].keys())

    def call(name, *arguments):
        ctypes.CFUNCTYPE(None)(gpu.ctx.mglo._context.load_opengl_function(name))(program.glo, 1, *arguments)

    with gpu.working():
        for block_name, block in blocks.items():
            assert 0 <= block.nbytes - program[block_name].size < 16
            for name, expected in members(block.dtype):
                index, offset = ctypes.c_uint(), ctypes.c_int()
                call("glGetUniformIndices", ctypes.byref(ctypes.c_char_p(name.encode())), ctypes.byref(index))
                call("glGetActiveUniformsiv", ctypes.byref(index), 0x8A3B, ctypes.byref(offset))  # GL_UNIFORM_OFFSET
                assert offset.value == expected, name


def test_an_input_that_no_shader_declares_fails_a_test(renderer):
    gpu = renderer._open_canvas().gpu
    with gpu.working(), pytest.raises(AssertionError, match="u_pitcure"):
        gpu.fill("passes/present.frag", u_pitcure=np.zeros(4))


def test_a_refused_call_is_an_error(renderer):
    gpu = renderer._open_canvas().gpu
    with pytest.raises(GLError, match="GL_INVALID_ENUM"), gpu.working():
        gpu.gl.Enable(0xFFFF)
