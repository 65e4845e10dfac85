"""Finds the six files of a cube map by their names."""

import re
from collections import defaultdict
from pathlib import Path

from pbrview.errors import FileError

SUFFIXES = (".hdr", ".exr", ".pic", ".rgbe", ".png", ".jpg", ".jpeg", ".webp", ".tif", ".tiff")

_NAMES = (
    ("px", "right"),
    ("nx", "left"),
    ("py", "top|up"),
    ("ny", "bottom|down"),
    ("pz", "front"),
    ("nz", "back"),
)
_SIGNS = {"p": ("p|pos|positive|plus", r"\+"), "n": ("n|neg|negative|minus", "-")}


def _pattern(short: str, words: str) -> str:
    """A face's name, as a word of its own: `sky_posx`, `skyPosX`, `xpos`, `+x` and `Right`, but not `bright`."""
    (spelt, sign), axis = _SIGNS[short[0]], short[1]
    named = rf"(?i:(?:{spelt})[-_ ]?{axis}|{axis}[-_ ]?(?:{spelt})|{words})"
    return rf"(?:(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z])){named}|(?i:{sign}{axis}|(?<![a-z]){axis}{sign}))(?![a-z])"


# Files that differ only in the face's name: the text before and after it, and the suffix.
_Family = tuple[str, str, str]


def _readings(path: Path) -> list[tuple[_Family, int]]:
    """Every way in which `path` may name a face, with the face's index."""
    stem = path.stem
    return [
        ((stem[: found.start()].lower(), stem[found.end() :].lower(), path.suffix.lower()), face)
        for face, names in enumerate(_NAMES)
        for found in re.finditer(_pattern(*names), stem)
    ]


def _families(folder: Path) -> dict[_Family, dict[int, Path]]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise FileError(folder, f"cannot be listed: {error.strerror}") from None
    families: dict[_Family, dict[int, Path]] = defaultdict(dict)
    for path in paths:
        if path.suffix.lower() in SUFFIXES and not path.name.startswith("."):
            for family, face in _readings(path):
                families[family].setdefault(face, path)
    return families


def _complete(source: Path, found: dict[int, Path]) -> list[Path]:
    if missing := [_NAMES[face][0] for face in range(6) if face not in found]:
        raise FileError(source, f"a cube map needs six faces, and there is no file for {', '.join(missing)}")
    return [found[face] for face in range(6)]


def in_folder(folder: Path) -> list[Path]:
    """The faces px, nx, py, ny, pz and nz. Of one cube in several formats, the one with the widest range is taken."""
    families = _families(folder)
    whole = sorted((key for key, found in families.items() if len(found) == 6), key=lambda key: SUFFIXES.index(key[2]))
    if len({key[:2] for key in whole}) > 1:
        raise FileError(folder, f"holds several cube maps; name one face, such as {families[whole[0]][0].name}")
    return _complete(folder, families[whole[0]] if whole else max(families.values(), key=len, default={}))


def beside(path: Path) -> list[Path] | None:
    """The six faces of which `path` is one, or None if it stands alone."""
    if not (readings := _readings(path)):
        return None
    families = _families(path.parent)
    found = max(({**families.get(family, {}), face: path} for family, face in readings), key=len)
    return _complete(path, found) if len(found) > 1 else None
