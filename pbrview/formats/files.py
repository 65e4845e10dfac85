"""Reading and writing files so that a failure names the file and leaves nothing half written."""

import json
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pbrview.errors import FileError

PathLike = str | os.PathLike[str]


def read_file(path: PathLike, limit: int) -> bytes:
    """A regular file of at most `limit` bytes. A pipe or device is refused, and so is a Git LFS pointer."""
    try:
        status = Path(path).stat()
        if not stat.S_ISREG(status.st_mode):
            raise FileError(path, "is a folder" if stat.S_ISDIR(status.st_mode) else "is not a regular file")
        if status.st_size > limit:
            raise FileError(path, f"has {status.st_size:,} bytes, over the limit of {limit:,}")
        with Path(path).open("rb") as file:
            content = file.read(status.st_size)
    except (OSError, ValueError) as error:
        raise FileError(path, _cause(error)) from None
    if content.startswith(b"version https://git-lfs"):
        raise FileError(path, "is a Git LFS pointer, not the file itself; run `git lfs pull`")
    return content


def read_json(path: PathLike, limit: int) -> Any:
    try:
        return json.loads(read_file(path, limit))
    except (ValueError, RecursionError) as error:
        raise FileError(path, f"is not JSON: {error}") from None


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary name with the same suffix, in the same folder (made if need be), renamed to `path` on success."""
    target = Path(path)
    temporary = target.parent / f".pbrview-{os.urandom(8).hex()}{target.suffix}"
    try:
        if target.exists() and not target.is_file():
            raise FileError(path, "cannot be written: it exists and is not a regular file")
        target.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        temporary.replace(target)
    except OSError as error:
        raise FileError(path, f"cannot be written: {_cause(error)}") from None
    finally:
        with suppress(OSError, ValueError):
            temporary.unlink()


def _cause(error: Exception) -> str:
    text = getattr(error, "strerror", None) or str(error)
    return text[:1].lower() + text[1:]
