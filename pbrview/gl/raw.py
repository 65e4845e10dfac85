"""The GL calls that moderngl lacks, and the state calls, which go around its cache so that a caller's is unharmed."""

import ctypes
from ctypes import c_float, c_int, c_ssize_t, c_ubyte, c_uint, c_uint64, c_void_p
from itertools import islice
from typing import Any

import moderngl

from pbrview.errors import GLError

BLEND, CULL_FACE, DEPTH_TEST, SCISSOR_TEST, STENCIL_TEST = 0x0BE2, 0x0B44, 0x0B71, 0x0C11, 0x0B90
CUBE_MAP_SEAMLESS, FRAMEBUFFER_SRGB, PROGRAM_POINT_SIZE, RASTERIZER_DISCARD = 0x884F, 0x8DB9, 0x8642, 0x8C89
POLYGON_OFFSET_FILL, DITHER, PRIMITIVE_RESTART, CLIP_DISTANCE, SAMPLE_MASK = 0x8037, 0x0BD0, 0x8F9D, 0x3000, 0x8E51
LESS, EQUAL, LEQUAL, GREATER, ALWAYS = 0x0201, 0x0202, 0x0203, 0x0204, 0x0207
CW, CCW, BACK, FRONT_AND_BACK, LINE, FILL = 0x0900, 0x0901, 0x0405, 0x0408, 0x1B01, 0x1B02
ONE, ONE_MINUS_SRC_ALPHA, FUNC_ADD, MIN = 1, 0x0303, 0x8006, 0x8007
COLOR, DEPTH, RGB, RGBA, UNSIGNED_BYTE, UNSIGNED_SHORT, FLOAT = 0x1800, 0x1801, 0x1907, 0x1908, 0x1401, 0x1403, 0x1406
RGBA8, RGBA16, SRGB8_ALPHA8, RGBA16F, RGBA32F = 0x8058, 0x805B, 0x8C43, 0x881A, 0x8814
TEXTURE_2D, TEXTURE_CUBE_MAP, CUBE_MAP_POSITIVE_X, TEXTURE_MAX_LEVEL = 0x0DE1, 0x8513, 0x8515, 0x813D
UNPACK_ALIGNMENT, OUT_OF_MEMORY, SAMPLES, SAMPLE_POSITION = 0x0CF5, 0x0505, 0x80A9, 0x8E50
UNSIGNED_INT, MAX_VARYING_COMPONENTS, MAX_INTEGER_SAMPLES = 0x1405, 0x8B4B, 0x9110
FRAMEBUFFER, FRAMEBUFFER_BINDING, DEPTH_ATTACHMENT, TEXTURE_2D_MULTISAMPLE, NONE = 0x8D40, 0x8CA6, 0x8D00, 0x9100, 0
TEXTURE_BUFFER, MAX_TEXTURE_BUFFER_SIZE, RGBA32UI, TEXTURE_0 = 0x8C2A, 0x8C2B, 0x8D70, 0x84C0
READ_FRAMEBUFFER, COLOR_BUFFER_BIT, PACK_INVERT = 0x8CA8, 0x4000, 0x8758
COMMANDS_COMPLETE, FOR_EVER = 0x9117, 2**63
MAG_FILTER, MIN_FILTER, MAX_ANISOTROPY = 0x2800, 0x2801, 0x84FE
COMPARE_MODE, COMPARE_FUNC, COMPARE_REF_TO_TEXTURE = 0x884C, 0x884D, 0x884E
WRAP_AXES, WRAP_MODES = (0x2802, 0x2803), {"repeat": 0x2901, "clamp": 0x812F, "mirror": 0x8370}
_ERRORS = {
    0x0500: "GL_INVALID_ENUM",
    0x0501: "GL_INVALID_VALUE",
    0x0502: "GL_INVALID_OPERATION",
    0x0506: "GL_INVALID_FRAMEBUFFER_OPERATION",
    0x0507: "GL_CONTEXT_LOST",
}

# Name: the result, then the arguments.
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "ActiveTexture": (None, c_uint),
    "BeginConditionalRender": (None, c_uint, c_uint),
    "BeginQuery": (None, c_uint, c_uint),
    "BindBufferBase": (None, c_uint, c_uint, c_uint),
    "BindBufferRange": (None, c_uint, c_uint, c_uint, c_ssize_t, c_ssize_t),
    "BindFramebuffer": (None, c_uint, c_uint),
    "BindSampler": (None, c_uint, c_uint),
    "BindTexture": (None, c_uint, c_uint),
    "BindVertexArray": (None, c_uint),
    "BlendEquationSeparate": (None, c_uint, c_uint),
    "BlendFuncSeparate": (None, c_uint, c_uint, c_uint, c_uint),
    "BlitFramebuffer": (None, *[c_int] * 8, c_uint, c_uint),
    "ClearBufferfv": (None, c_uint, c_int, c_void_p),
    "ClearBufferuiv": (None, c_uint, c_int, c_void_p),
    "ClientWaitSync": (c_uint, c_void_p, c_uint, c_uint64),
    "ColorMask": (None, c_ubyte, c_ubyte, c_ubyte, c_ubyte),
    "CullFace": (None, c_uint),
    "DeleteQueries": (None, c_int, c_void_p),
    "DeleteSamplers": (None, c_int, c_void_p),
    "DeleteSync": (None, c_void_p),
    "DeleteTextures": (None, c_int, c_void_p),
    "DepthFunc": (None, c_uint),
    "DepthMask": (None, c_ubyte),
    "Disable": (None, c_uint),
    "DrawArraysInstanced": (None, c_uint, c_int, c_int, c_int),
    "DrawBuffer": (None, c_uint),
    "DrawElementsInstanced": (None, c_uint, c_int, c_uint, c_void_p, c_int),
    "Enable": (None, c_uint),
    "EndConditionalRender": (None,),
    "EndQuery": (None, c_uint),
    "FenceSync": (c_void_p, c_uint, c_uint),
    "Finish": (None,),
    "Flush": (None,),
    "FramebufferTexture2D": (None, c_uint, c_uint, c_uint, c_uint, c_int),
    "FrontFace": (None, c_uint),
    "GenFramebuffers": (None, c_int, c_void_p),
    "GenQueries": (None, c_int, c_void_p),
    "GenSamplers": (None, c_int, c_void_p),
    "GenTextures": (None, c_int, c_void_p),
    "GetError": (c_uint,),
    "GetFloatv": (None, c_uint, c_void_p),
    "GetIntegeri_v": (None, c_uint, c_uint, c_void_p),
    "GetIntegerv": (None, c_uint, c_void_p),
    "GetMultisamplefv": (None, c_uint, c_uint, c_void_p),
    "GetQueryObjectuiv": (None, c_uint, c_uint, c_void_p),
    "IsEnabled": (c_ubyte, c_uint),
    "PixelStorei": (None, c_uint, c_int),
    "PolygonMode": (None, c_uint, c_uint),
    "PolygonOffset": (None, c_float, c_float),
    "ReadBuffer": (None, c_uint),
    "SampleMaski": (None, c_uint, c_uint),
    "SamplerParameteri": (None, c_uint, c_uint, c_int),
    "Scissor": (None, c_int, c_int, c_int, c_int),
    "TexBuffer": (None, c_uint, c_uint, c_uint),
    "TexImage2D": (None, c_uint, c_int, c_int, c_int, c_int, c_int, c_uint, c_uint, c_void_p),
    "TexParameteri": (None, c_uint, c_uint, c_int),
    "Uniform1i": (None, c_int, c_int),
    "UseProgram": (None, c_uint),
    "Viewport": (None, c_int, c_int, c_int, c_int),
}


class RawGL:
    """`gl.Enable(...)` calls glEnable of one context."""

    def __init__(self, ctx: moderngl.Context) -> None:
        load = ctx.mglo._context.load_opengl_function  # private: pyproject.toml bounds moderngl's version
        prototype = getattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE)
        for name, signature in _SIGNATURES.items():
            if not (address := load(f"gl{name}")):
                raise GLError(f"the OpenGL driver has no gl{name}; pbrview needs OpenGL 3.3")
            setattr(self, name, prototype(*signature)(address))

    def __getattr__(self, name: str) -> Any:  # for the type checker: __init__ sets every function
        raise AttributeError(name)

    def check_errors(self) -> None:
        """A call that the driver refused would otherwise leave a silently wrong picture."""
        errors = self.take_errors()
        if OUT_OF_MEMORY in errors:
            raise GLError("the graphics driver ran out of memory")
        if errors:
            names = ", ".join(_ERRORS.get(code, hex(code)) for code in errors)
            raise GLError(f"OpenGL refused a call ({names}); report it with the output of `pbrview info --check`")

    def take_errors(self) -> list[int]:
        """A driver may hold several, and a lost context has no end of them."""
        return list(islice(iter(self.GetError, 0), 8))

    def switch(self, capability: int, on: object) -> None:
        (self.Enable if on else self.Disable)(capability)

    def integer(self, name: int, index: int | None = None) -> int:
        values = (c_int * 4)()
        if index is None:
            self.GetIntegerv(name, values)
        else:
            self.GetIntegeri_v(name, index, values)
        return values[0]

    def number(self, name: int) -> float:
        values = (c_float * 4)()
        self.GetFloatv(name, values)
        return values[0]

    def sample_position(self, index: int) -> tuple[float, float]:
        """Within a pixel of the bound framebuffer, from 0 to 1."""
        values = (c_float * 2)()
        self.GetMultisamplefv(SAMPLE_POSITION, index, values)
        return values[0], values[1]

    def clear(self, buffer: int, index: int, *value: float) -> None:
        self.ClearBufferfv(buffer, index, (c_float * 4)(*value))

    def clear_unsigned(self, index: int) -> None:
        self.ClearBufferuiv(COLOR, index, (c_uint * 4)())

    def new_sampler(self, parameters: dict[int, int]) -> int:
        names = (c_uint * 1)()
        self.GenSamplers(1, names)
        for parameter, value in parameters.items():
            self.SamplerParameteri(names[0], parameter, value)
        return names[0]

    def new_depth_framebuffer(self, depth: moderngl.Texture) -> int:
        """Before OpenGL 4.1, a framebuffer with no colour is complete only with no read buffer. moderngl leaves one."""
        names, previous = (c_uint * 1)(), self.integer(FRAMEBUFFER_BINDING)
        self.GenFramebuffers(1, names)
        self.BindFramebuffer(FRAMEBUFFER, names[0])
        kind = TEXTURE_2D_MULTISAMPLE if depth.samples else TEXTURE_2D
        self.FramebufferTexture2D(FRAMEBUFFER, DEPTH_ATTACHMENT, kind, depth.glo, 0)
        self.DrawBuffer(NONE)
        self.ReadBuffer(NONE)
        self.BindFramebuffer(FRAMEBUFFER, previous)
        return names[0]

    def delete_sampler(self, name: int) -> None:
        self.DeleteSamplers(1, (c_uint * 1)(name))
