"""The names of output files: templates, and the check that no file is written twice or over an input."""

import glob
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from pbrview.errors import UsageError
from pbrview.formats.builtin import environment_name
from pbrview.settings import is_picture

FIELDS = ("name", "path", "frame")
MAX_FRAMES = 100_000

_FIELD = re.compile(r"\{([a-z]+)(?::([^{}]*))?\}")
_DIGITS = 4


@dataclass(frozen=True)
class OutputPath:
    """A file, or numbered files: `head`, then the frame in at least `digits` digits, then `tail`."""

    head: str
    digits: int | None = None
    tail: str = ""

    def at(self, frame: int = 0) -> Path:
        return Path(self.head if self.digits is None else f"{self.head}{frame:0{self.digits}d}{self.tail}")

    def folders(self) -> list[Path]:
        """The folders that its files are in, of those that exist."""
        if Path(self.tail).name == self.tail:
            return [self.at().parent]
        pattern = Path(f"{glob.escape(self.head)}[0-9]*{glob.escape(self.tail)}").parent
        return [Path(folder) for folder in glob.glob(str(pattern))]  # noqa: PTH207  (the pattern may be absolute)


def fields_of(template: str) -> set[str]:
    """The fields that a template uses. Braces around anything but a lower-case word are part of the name."""
    found = _FIELD.findall(template)
    for name, width in found:
        if name not in FIELDS or (width and not (name == "frame" and re.fullmatch(r"0[1-9]d?", width))):
            raise UsageError(f"{template}: the fields are {{name}}, {{path}} and {{frame}} (or {{frame:03}} and so on)")
    if [name for name, _ in found].count("frame") > 1:
        raise UsageError(f"{template}: {{frame}} can be used only once")
    return {name for name, _ in found}


def fill(template: str, names: Mapping[str, str]) -> OutputPath:
    """Text from `names` is put in as it is, and never read as a template."""

    def filled(text: str) -> str:
        return _FIELD.sub(lambda match: names[match[1]], text)

    for match in _FIELD.finditer(template):
        if match[1] == "frame":
            digits = int(match[2][1]) if match[2] else _DIGITS
            return OutputPath(filled(template[: match.start()]), digits, filled(template[match.end() :]))
    return OutputPath(filled(template))


def tagged(template: str, tag: str, suffix: str | None = None) -> str:
    """`tag` added to the file's stem, with another suffix if one is given."""
    old = Path(template).suffix
    return f"{template.removesuffix(old)}{tag}{old if suffix is None else suffix}"


def numbered(template: str) -> str:
    return template if "frame" in fields_of(template) else tagged(template, "_{frame}")


def unnumbered(template: str) -> str:
    """The name of the one file that goes with all the frames."""
    plain = re.sub(r"[-_. ]?\{frame(:[^{}]*)?\}", "", template.removesuffix(Path(template).suffix))
    return plain + ("frames" if plain[-1:] in ("", "/", os.sep) else "") + Path(template).suffix


def common_folder(template: str, fields: Iterable[str] = FIELDS) -> Path:
    """The deepest folder that does not change with any of `fields`."""
    return next(folder for folder in Path(template).parents if not fields_of(str(folder)) & set(fields))


def identity(path: str | os.PathLike[str]) -> str:
    """Equal for two names that some file system would take for the same file."""
    return unicodedata.normalize("NFC", os.path.realpath(path).casefold())


def environment_files(env: str) -> list[Path]:
    """The file or folder that --env names, and what is in that folder."""
    path = Path(env)
    try:
        if environment_name(env):
            return []
        return [path, *path.iterdir()] if path.is_dir() else [path]
    except (OSError, ValueError):  # loading it will say why
        return [path]


def background_files(background: str) -> list[Path]:
    return [Path(background)] if is_picture(background) else []


def check_distinct(outputs: Iterable[tuple[OutputPath, str]], inputs: Iterable[Path], frames: int | None) -> None:
    """Refuses outputs, each with its owner, that share a file with one another or with an input.

    `frames` is how many there are of each numbered output, or None if that is not known yet.
    """
    owners: dict[str, str | None] = {identity(path): None for path in inputs}
    series: dict[tuple[str, str], list[tuple[OutputPath, str]]] = {}
    for output, owner in outputs:
        if (key := identity(output.at())) in owners:
            raise _clash(output.at(), owner, owners[key])
        owners[key] = owner
        if output.digits is not None:
            head, _, tail = identity(f"{output.head}{{frame}}{output.tail}").rpartition("{frame}")
            series.setdefault((head, tail), []).append((output, owner))
    # If two sequences share a file, the first frame of one is a later frame of the other, so first frames suffice.
    # For example, models `a` and `a1` collide in {name}{frame}.
    for key, other in owners.items() if series else ():
        for head, digits, tail in _numbers_in(key):
            for output, owner in series.get((head, tail), ()):
                if 0 < (frame := int(digits)) < (frames or MAX_FRAMES) and digits == f"{frame:0{output.digits}d}":
                    raise _clash(output.at(frame), owner, other)


def _numbers_in(text: str) -> Iterator[tuple[str, str, str]]:
    """Every way to read `text` as a head, a frame's number and a tail."""
    for run in re.finditer("[0-9]+", text):
        for start in range(run.start(), run.end()):
            for end in range(start + 1, min(run.end(), start + 9) + 1):
                yield text[:start], text[start:end], text[end:]


def _clash(path: Path, owner: str, other: str | None) -> UsageError:
    if other is None:
        return UsageError(f"{path} is one of the inputs, and will not be overwritten")
    return UsageError(
        f"{other} and {owner} would both be written to {path}; give each a name of its own, such as with {{name}} or "
        "{path} (letter case does not count)"
    )
