"""Bakes kept on disk: keyed by content and settings, bounded in size, and safe to share between processes.

An entry is a header line of JSON, the float32 arrays that it lists, and a CRC-32 of both. Whatever is missing,
damaged or from another version is baked again, and a folder that cannot be written only costs time.
"""

import hashlib
import json
import os
import time
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np

from pbrview.errors import FileError
from pbrview.formats.files import read_file, replacing

VERSION = 2  # raise it with any change to what the Python side of a bake computes
MAX_BYTES = 512 << 20
_SUFFIX = ".bake"
_ABANDONED_SECONDS = 3600


def folder() -> Path:
    if chosen := os.environ.get("PBRVIEW_CACHE"):
        return Path(chosen)
    import platformdirs

    return platformdirs.user_cache_path("pbrview", appauthor=False)


def _path(key: str) -> Path:
    return folder() / (hashlib.sha256(f"{VERSION} {key}".encode()).hexdigest()[:40] + _SUFFIX)


def has(key: str) -> bool:
    return os.access(_path(key), os.R_OK)


def load(key: str) -> list[np.ndarray] | None:
    path = _path(key)
    try:
        content = read_file(path, MAX_BYTES)
        if zlib.crc32(memoryview(content)[:-4]).to_bytes(4) != content[-4:]:
            return None
        start = content.index(b"\n") + 1
        header = json.loads(content[:start])
        if header["version"] != VERSION or header["key"] != key:
            return None
        arrays = []
        for shape in header["shapes"]:
            arrays.append(np.frombuffer(content, "<f4", int(np.prod(shape)), start).reshape(shape))
            start += arrays[-1].nbytes
    except (FileError, ValueError, KeyError, TypeError):
        return None
    with suppress(OSError):
        path.touch()  # the least recently used go first
    return arrays


def store(key: str, arrays: list[np.ndarray]) -> None:
    if sum(array.nbytes for array in arrays) > MAX_BYTES // 2:
        return
    header = json.dumps({"version": VERSION, "key": key, "shapes": [array.shape for array in arrays]}).encode()
    parts: list[bytes | memoryview] = [
        header + b" " * (-(len(header) + 1) % 16) + b"\n",
        *(np.ascontiguousarray(a, "<f4").data for a in arrays),
    ]
    with suppress(FileError, OSError):
        with replacing(_path(key)) as temporary, temporary.open("wb") as file:
            checksum = 0
            for part in parts:
                file.write(part)
                checksum = zlib.crc32(part, checksum)
            file.write(checksum.to_bytes(4))
        _trim()


def _trim() -> None:
    entries = []
    for path in folder().glob(f"*{_SUFFIX}"):
        with suppress(OSError):  # another process may be trimming too
            status = path.stat()
            if not path.name.startswith("."):
                entries.append((status.st_mtime, status.st_size, path))
            elif status.st_mtime < time.time() - _ABANDONED_SECONDS:  # the temporary file of a killed process
                path.unlink()
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        total += size
        if total > MAX_BYTES:
            path.unlink(missing_ok=True)
