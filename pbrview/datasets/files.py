"""A data set's JSON files, each of which is always whole."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pbrview import checks
from pbrview.errors import FileError, UsageError
from pbrview.formats.files import read_json, replacing
from pbrview.rendering.frame import Frame

_MOST_BYTES = 1 << 32


def write_text(path: Path, pieces: Iterable[str]) -> None:
    with replacing(path) as temporary, temporary.open("w", encoding="ascii") as file:
        file.writelines(pieces)


def read_object(path: Path) -> dict[str, Any]:
    """An empty one if there is no such file."""
    document = read_json(path, _MOST_BYTES) if path.exists() else {}
    if not isinstance(document, dict):
        raise FileError(path, "is not a JSON object")
    return document


def categories_of(frame: Frame, categories: Mapping[int, int] | None) -> dict[int, int]:
    """For each of the frame's labels that is to be written. With no `categories`, each label is its own."""
    if not isinstance(frame, Frame):
        raise UsageError(f"a writer takes a Frame, not {frame!r}")
    chosen = {label: label for label in frame.objects} if categories is None else categories
    return {
        label: checks.integer("a category", chosen[label], 1, 999_999) for label in frame.objects if label in chosen
    }
