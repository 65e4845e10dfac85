"""Every error that pbrview raises on purpose, and the text of messages."""

import os


class PbrviewError(Exception):
    """The base of all of pbrview's errors. Its text is one line, fit to show to a user."""


class FileError(PbrviewError):
    """A file could not be read or written."""

    def __init__(self, path: str | os.PathLike[str], cause: str) -> None:
        super().__init__(os.fspath(path), cause)
        self.path, self.cause = os.fspath(path), cause

    def __str__(self) -> str:
        return printable(f"{self.path}: {self.cause}")


class UsageError(PbrviewError, ValueError):
    """An argument or setting is not valid, or an object was used in a way that it cannot be."""


class GLError(PbrviewError):
    """OpenGL is missing or failed."""


class Notice(str):
    """An entry of `Scene.warnings` that tells of a choice made for a valid file, so `strict` lets it pass."""


def printable(text: str) -> str:
    """`text` on one line, with control characters escaped so that a terminal cannot act on them."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode("ascii") for c in text)
