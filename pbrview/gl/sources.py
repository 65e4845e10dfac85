"""Shader text from `shaders/`: includes resolved, defines put on top, and errors traced back to their file."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from pbrview import data
from pbrview.errors import GLError

Defines = Mapping[str, int | bool]

_INCLUDE = re.compile(r'\s*#include\s+"([^"]+)"')
# Mesa writes 3:12(5), NVIDIA 3(12), and AMD, Intel and Apple ERROR: 3:12.
_LOCATION = re.compile(r"^(?:ERROR: )?(\d+)[:(](\d+)\)?(?:\(\d+\))?\s*:\s*(?!warning)(.*)", re.MULTILINE)


@dataclass(frozen=True)
class Source:
    text: str
    files: dict[Path, int]  # each file's modification time, in the order of their numbers in #line, from 1

    def is_stale(self) -> bool:
        return any(_modified(path) != time for path, time in self.files.items())

    def locate(self, log: str) -> str | None:
        """The first error of a compiler's log as `file:line: message`."""
        if (match := _LOCATION.search(log)) and 1 <= int(match[1]) <= len(self.files):
            return f"{list(self.files)[int(match[1]) - 1]}:{match[2]}: {match[3]}"
        return None


def load_source(name: str, defines: Defines) -> Source:
    """A file is included once, where it is first named, so an #include must stand outside any #if.

    True defines a flag for #ifdef, and False leaves it out.
    """
    files: dict[Path, int] = {}
    lines = ["#version 330 core"]
    lines += [f"#define {key} {int(value)}" for key, value in sorted(defines.items()) if value is not False]
    lines += _expand(data.SHADERS / name, files, "")
    return Source("\n".join(lines) + "\n", files)


def _expand(path: Path, files: dict[Path, int], includer: str) -> Iterator[str]:
    if path in files:
        return
    files[path] = _modified(path)
    number = len(files)
    try:
        lines = _read(path, files[path])
    except (OSError, ValueError):
        raise GLError(f"{includer}cannot read the shader {path}") from None
    yield f"#line 1 {number}"
    for index, line in enumerate(lines, 1):
        if match := _INCLUDE.match(line):
            yield from _expand(data.SHADERS / match[1], files, f"{path}:{index}: ")
            yield f"#line {index + 1} {number}"
        else:
            yield line


@lru_cache(maxsize=256)
def _read(path: Path, modified: int) -> list[str]:
    """Without comments, whose symbols are outside the character set that strict compilers take."""
    return [line.partition("//")[0] for line in path.read_text("utf-8-sig").splitlines()]


def _modified(path: Path) -> int:
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return -1
