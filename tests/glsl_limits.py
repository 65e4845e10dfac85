"""Checks programs against GLSL 3.30, and against the least that OpenGL 3.3 guarantees.

Mesa forgives GLSL that other drivers refuse, and has higher limits than many. So Khronos's reference compiler links
each program too, and what the program uses is counted from that compiler's report.
"""

import hashlib
import math
import re
import subprocess
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

# The implementation-dependent values in section 6.2 of the OpenGL 3.3 core specification.
LIMITS = {
    "vertex attributes": 16,
    "vertex samplers": 16,
    "vertex uniform components": 1024,
    "vertex uniform blocks": 12,
    "varying components": 60,
    "fragment samplers": 16,
    "fragment uniform components": 1024,
    "fragment uniform blocks": 12,
    "bytes in a uniform block": 16384,
    "draw buffers": 8,
}
# Shaders relay uniforms as varyings only where the driver reports this many components.
RELAYING_LIMITS = LIMITS | {"varying components": 124}

# Keywords and functions of later versions. Some drivers know them whatever the #version, and refuse them as names.
_LATER_NAMES = re.compile(
    r"\b(buffer|coherent|patch|precise|readonly|resource|restrict|sample|shared|subroutine|writeonly|barrier|bitCount"
    r"|bitfield(Extract|Insert|Reverse)|find[LM]SB|fma|frexp|ldexp|(un)?pack(Half|Snorm|Unorm)\dx\d+|textureGather)\b"
)
_RULES = Path(__file__).read_bytes()
_STAGE_BITS = {"vertex": 1, "fragment": 16}
_SUFFIXES = {"vertex": "vert", "fragment": "frag"}
_MATRIX_COLUMNS = {0x8B5A: 2, 0x8B5B: 3, 0x8B5C: 4, 0x8B65: 2, 0x8B66: 2, 0x8B67: 3, 0x8B68: 3, 0x8B69: 4, 0x8B6A: 4}
_SAMPLERS = {*range(0x8B5D, 0x8B65), *range(0x8DC0, 0x8DC6), *range(0x8DC9, 0x8DD9), *range(0x9108, 0x910E)}
_ENTRY = re.compile(r"^(\S+): offset \S+ type (\w+), size (\d+), index (\S+), binding \S+ stages (\d+)", re.MULTILINE)


def check_captures(folder, passed):
    """The faults of pbrview's programs among Mesa's captures, which are then removed. `passed` remembers good ones."""
    found = []
    for path in list(folder.glob("*.shader_test")):
        text = path.read_bytes()
        mark = passed / hashlib.sha256(_RULES + text).hexdigest()
        if b"\n#line " in text and not mark.exists():  # a test's own shaders have no #line
            if wrong := faults(read_capture(path)):
                found.append(f"{'; '.join(wrong)}: in the program saved as {path.replace(mark.with_suffix('.txt'))}")
            else:
                mark.touch()
        path.unlink(missing_ok=True)
    return list(dict.fromkeys(found))


def read_capture(path):
    """The source of each stage, from a file that Mesa wrote to MESA_SHADER_CAPTURE_PATH."""
    _, *parts = re.split(r"^\[(\w+) shader\]\n", path.read_text(), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def faults(sources):
    """What a strict driver could hold against a program, given the source of each of its stages."""
    for text in sources.values():
        if not (text.startswith("#version 330 core\n") and text.isascii()) or re.search("#extension.*require", text):
            return ["it is not plain ASCII GLSL 330 core"]
        if later := _LATER_NAMES.search(text):
            return [f"`{later[0]}` belongs to a later GLSL"]
    limits = RELAYING_LIMITS if "\n#define RELAYED " in sources["vertex"] else LIMITS
    linked, report = _link(sources)
    if not linked:
        return sorted({line for line in report.splitlines() if "ERROR" in line}) or [report]
    used = _usage(report, is_rasterised="fragment" in sources)
    # glslang takes whatever the vertex shader uses to be used by the fragment shader too. Alone, it counts exactly.
    if doubtful := [name for name, most in limits.items() if name.startswith("fragment") and used[name] > most]:
        alone = _usage(_link({"fragment": sources["fragment"]})[1], is_rasterised=True)
        for name in doubtful:
            used[name] = alone[name]
    return [f"{used[name]} {name}, of {most}" for name, most in limits.items() if used[name] > most]


def _link(sources):
    """Whether it links, and the errors or else the syntax trees and the active variables."""
    with TemporaryDirectory() as folder:
        paths = [Path(folder, f"shader.{_SUFFIXES[stage]}") for stage in sources]
        for path, text in zip(paths, sources.values(), strict=True):
            path.write_text(text)
        done = subprocess.run(["glslangValidator", "-l", "-i", "-q", *paths], capture_output=True, text=True)
    return done.returncode == 0, done.stdout + done.stderr


def _usage(report, is_rasterised):
    """Uniforms count as whole vectors of four, since a driver may store them so."""
    trees, _, reflection = report.rpartition("Uniform reflection:")

    def entries(title):
        section = f"Uniform reflection:{reflection}".partition(f"{title} reflection:")[2].partition("reflection:")[0]
        for name, kind, size, block, stages in _ENTRY.findall(section):
            if not name.startswith("gl_"):
                used_by = [stage for stage, bit in _STAGE_BITS.items() if int(stages) & bit]
                yield int(kind, 16), int(size), int(block) >= 0, used_by

    used = Counter()
    for kind, size, is_in_block, stages in entries("Uniform"):
        for stage in stages:
            if kind in _SAMPLERS:
                used[f"{stage} samplers"] += size
            elif not is_in_block:
                used[f"{stage} uniform components"] += 4 * size * _MATRIX_COLUMNS.get(kind, 1)
    for _, size, _, stages in entries("Uniform block"):
        used["bytes in a uniform block"] = max(used["bytes in a uniform block"], size)
        used.update(f"{stage} uniform blocks" for stage in stages)
    used["vertex attributes"] = sum(size * _MATRIX_COLUMNS.get(kind, 1) for kind, size, *_ in entries("Pipeline input"))
    if is_rasterised:
        used["draw buffers"] = sum(size for _, size, *_ in entries("Pipeline output"))
        # Reflection leaves out what passes between stages. The fragment shader's declarations end the last tree.
        declared = re.findall(r"^0:\? +'(\S+)' \((.*)\)$", trees.rpartition("Linker Objects")[2], re.MULTILINE)
        inputs = [kind for name, kind in declared if re.search(r"\bin\b", kind) and not name.startswith("gl_")]
        used["varying components"] = sum(map(_components, inputs))
    return used


def _components(kind):
    """Of a type as glslang spells it, such as "flat in 2-element array of 3-component vector of float"."""
    outer, _, members = kind.partition("{")
    sizes = re.findall(r"(\d+)(?=-element|-component|X\d| matrix)", outer)
    return math.prod(map(int, sizes)) * (sum(map(_components, members.split(","))) if members else 1)
