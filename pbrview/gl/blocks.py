"""Uniform blocks as NumPy records. A block is declared once, in GLSL, and Python fills it by its members' names.

The offsets follow the std140 rules: OpenGL 3.3 core specification, section 2.11.4.
"""

import re
from functools import lru_cache

import numpy as np

from pbrview.gl.sources import load_source

# Each type's scalar, shape and alignment in bytes. A matrix is a list of columns.
_TYPES: dict[str, tuple[str, tuple[int, ...], int]] = {
    "float": ("f4", (), 4),
    "int": ("i4", (), 4),
    "vec2": ("f4", (2,), 8),
    "vec3": ("f4", (3,), 16),
    "vec4": ("f4", (4,), 16),
    "mat4": ("f4", (4, 4), 16),
}
_MEMBER = re.compile(r"(\w+)\s+(\w+)\s*(?:\[(\w+)\])?\s*;")


def new_block(shader: str, name: str, **constants: int) -> np.ndarray:
    """One record of zeros. `constants` gives the lengths of arrays that the shader leaves to a define."""
    return np.zeros((), _block_type(shader, name, tuple(constants.items())))


@lru_cache
def _block_type(shader: str, name: str, constants: tuple[tuple[str, int], ...]) -> np.dtype:
    text = load_source(shader, {}).text
    lengths = {key: int(value) for key, value in re.findall(r"const int (\w+) = (\d+);", text)} | dict(constants)
    bodies = dict(re.findall(r"(?:struct|uniform)\s+(\w+)\s*\{(.*?)\}", text, re.DOTALL))
    return _record_type(name, bodies, lengths)


def _record_type(name: str, bodies: dict[str, str], lengths: dict[str, int]) -> np.dtype:
    names, formats, offsets, end = [], [], [], 0
    for kind, member, length in _MEMBER.findall(bodies[name]):
        if kind in bodies:
            dtype, alignment = _record_type(kind, bodies, lengths), 16
        else:
            dtype, alignment = np.dtype(_TYPES[kind][:2]), _TYPES[kind][2]
        if length:
            if dtype.itemsize % 16:
                raise ValueError(f"{name}.{member}: std140 pads each entry of an array, so make it one of vec4")
            dtype = np.dtype((dtype.base, (lengths.get(length) or int(length), *dtype.shape)))
        names.append(member)
        formats.append(dtype)
        offsets.append(end + -end % alignment)
        end = offsets[-1] + dtype.itemsize
    return np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": end + -end % 16})
