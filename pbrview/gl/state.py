"""Fixed-function state: what a draw needs, and putting a caller's back afterwards."""

from collections.abc import Iterator
from contextlib import contextmanager

from pbrview.gl import raw
from pbrview.gl.raw import RawGL

# Equation, source factor and destination factor.
OVER = (raw.FUNC_ADD, raw.ONE, raw.ONE_MINUS_SRC_ALPHA)  # of premultiplied colour
ADD = (raw.FUNC_ADD, raw.ONE, raw.ONE)
LEAST = (raw.MIN, raw.ONE, raw.ONE)

_OFF = (
    *(raw.BLEND, raw.CULL_FACE, raw.DEPTH_TEST, raw.STENCIL_TEST, raw.FRAMEBUFFER_SRGB, raw.PROGRAM_POINT_SIZE),
    *(raw.RASTERIZER_DISCARD, raw.POLYGON_OFFSET_FILL, raw.DITHER, raw.PRIMITIVE_RESTART, raw.SAMPLE_MASK),
    *range(raw.CLIP_DISTANCE, raw.CLIP_DISTANCE + 8),
)
# Each function that sets state, with the names under which GL reports its arguments.
_SAVED = {
    "BlendEquationSeparate": (0x8009, 0x883D),
    "BlendFuncSeparate": (0x80C9, 0x80C8, 0x80CB, 0x80CA),
    "CullFace": (0x0B45,),
    "DepthFunc": (0x0B74,),
    "FrontFace": (0x0B46,),
}
_POLYGON_MODE, _ACTIVE_TEXTURE, _SAMPLER_BINDING = 0x0B40, 0x84E0, 0x8919
_POLYGON_OFFSET = (0x8038, 0x2A00)  # factor, units
_TEXTURE_BINDINGS = {raw.TEXTURE_2D: 0x8069, raw.TEXTURE_CUBE_MAP: 0x8514, 0x9100: 0x9104}  # the last is multisampled
_TEXTURE_BINDINGS[raw.TEXTURE_BUFFER] = 0x8C2C
_UNIFORM_BUFFER, _BLOCK_RANGE = 0x8A11, (0x8A28, 0x8A29, 0x8A2A)  # buffer, start, size


def set_state(
    gl: RawGL,
    *,
    depth: int | None = None,
    write_depth: bool = True,
    write_color: bool = True,
    blend: tuple[int, int, int] | None = None,
) -> None:
    """Call it after binding a target, which resets the masks."""
    gl.switch(raw.DEPTH_TEST, depth)
    if depth:
        gl.DepthFunc(depth)
    gl.DepthMask(write_depth)
    gl.ColorMask(*[write_color] * 4)
    gl.Disable(raw.CULL_FACE)
    gl.switch(raw.BLEND, blend)
    if blend:
        gl.BlendEquationSeparate(blend[0], blend[0])
        gl.BlendFuncSeparate(*blend[1:], *blend[1:])


def set_faces(gl: RawGL, cull: bool, mirrored: bool = False) -> None:
    gl.switch(raw.CULL_FACE, cull)
    gl.FrontFace(raw.CW if mirrored else raw.CCW)


@contextmanager
def own_state(gl: RawGL) -> Iterator[None]:
    """Starts from known state, and restores what was there."""
    switches = {name: gl.IsEnabled(name) for name in (*_OFF, raw.CUBE_MAP_SEAMLESS)}
    saved = {function: [gl.integer(name) for name in names] for function, names in _SAVED.items()}
    polygon_mode = gl.integer(_POLYGON_MODE) or raw.FILL  # some core profiles do not report it
    for name in _OFF:
        gl.Disable(name)
    gl.Enable(raw.CUBE_MAP_SEAMLESS)
    gl.CullFace(raw.BACK)
    gl.PolygonMode(raw.FRONT_AND_BACK, raw.FILL)
    offset = [gl.number(name) for name in _POLYGON_OFFSET]
    gl.take_errors()  # not ours
    try:
        yield
    finally:
        for name, on in switches.items():
            gl.switch(name, on)
        for function, arguments in saved.items():
            getattr(gl, function)(*arguments)
        gl.PolygonMode(raw.FRONT_AND_BACK, polygon_mode)
        gl.PolygonOffset(*offset)


@contextmanager
def own_bindings(gl: RawGL, units: int, blocks: int) -> Iterator[None]:
    """Restores the textures, samplers and uniform blocks that a caller had bound."""
    active, bound = gl.integer(_ACTIVE_TEXTURE), []
    for unit in range(units):
        gl.ActiveTexture(raw.TEXTURE_0 + unit)
        bound.append((gl.integer(_SAMPLER_BINDING), [gl.integer(name) for name in _TEXTURE_BINDINGS.values()]))
    ranges = [[gl.integer(name, index) for name in _BLOCK_RANGE] for index in range(blocks)]
    try:
        yield
    finally:
        gl.UseProgram(0)  # a program that is in use cannot be freed
        for unit, (sampler, textures) in enumerate(bound):
            gl.ActiveTexture(raw.TEXTURE_0 + unit)
            gl.BindSampler(unit, sampler)
            for target, texture in zip(_TEXTURE_BINDINGS, textures, strict=True):
                gl.BindTexture(target, texture)
        gl.ActiveTexture(active)
        for index, (buffer, start, size) in enumerate(ranges):
            if buffer and size:
                gl.BindBufferRange(_UNIFORM_BUFFER, index, buffer, start, size)
            else:
                gl.BindBufferBase(_UNIFORM_BUFFER, index, buffer)
