"""The two wrappers of a glTF document, text and GLB, and the JSON inside them."""

import json
import re
import struct
from collections.abc import Callable, Iterator, Sequence

import msgspec

from pbrview.formats.gltf import limits, schema
from pbrview.formats.gltf.limits import Invalid
from pbrview.formats.textures import Bytes

_JSON, _BIN = b"JSON", b"BIN\0"
_OLD = "is glTF 1.0, which is not supported; convert it to glTF 2.0"


def split(content: bytes) -> tuple[bytes, memoryview | None]:
    """The JSON text, and a GLB's binary chunk."""
    if not content.startswith(b"glTF"):
        return content, None
    if len(content) < 20:
        raise Invalid("", "is truncated: it ends inside the GLB header")
    version, length = struct.unpack_from("<II", content, 4)
    if version != 2:
        raise Invalid("", _OLD if version == 1 else f"is a GLB of version {version}, not 2")
    if length > len(content):
        raise Invalid("", f"is truncated: it has {len(content):,} of {length:,} bytes")
    chunks: dict[bytes, memoryview] = {}
    at = 12
    for _ in range(64):
        if at + 8 > length or _BIN in chunks:
            break
        size, kind = struct.unpack_from("<I4s", content, at)
        if at + 8 + size > len(content):
            raise Invalid("", f"is truncated: the chunk at byte {at:,} runs past the end")
        chunks.setdefault(kind, memoryview(content)[at + 8 : at + 8 + size])
        at += 8 + size
    if _JSON not in chunks:
        raise Invalid("", "is a GLB with no JSON chunk")
    return bytes(chunks[_JSON]).rstrip(b"\0"), chunks.get(_BIN)


def join(text: bytes, parts: Sequence[Bytes]) -> Iterator[Bytes]:
    """The pieces of a GLB whose binary chunk holds `parts`, each padded to four bytes."""
    text += b" " * (-len(text) % 4)
    size = sum(len(part) + -len(part) % 4 for part in parts)
    length = 20 + len(text) + (8 + size if size else 0)
    limits.check("", length, (1 << 32) - 1, "bytes as a GLB")
    yield struct.pack("<4sIII4s", b"glTF", 2, length, len(text), _JSON) + text
    if size:
        yield struct.pack("<I4s", size, _BIN)
        for part in parts:
            yield part
            yield bytes(-len(part) % 4)


def parse(text: bytes, warn: Callable[[str], None]) -> tuple[schema.Document, bytes]:
    """The document, and its text as strict UTF-8 JSON."""
    text = _utf8(text, warn)
    if not re.match(rb"\s*\{", text):
        raise Invalid("", "is not a glTF or GLB file" if text.strip() else "is empty")
    limits.check("", text.count(b"{") + text.count(b"["), limits.JSON_OBJECTS, "JSON objects and arrays")
    limits.check("", text.count(b","), limits.JSON_VALUES, "JSON values")
    try:
        try:
            return _decode(text), text
        except msgspec.ValidationError:
            raise
        except msgspec.DecodeError:
            text = _relaxed(text)
            return _decode(text), text
    except msgspec.ValidationError as error:
        raise misfit(error) from None
    except (ValueError, msgspec.DecodeError) as error:
        raise Invalid("", f"is truncated or not valid JSON: {error}") from None


def misfit(error: msgspec.ValidationError, where: str = "") -> Invalid:
    """msgspec's complaint about the value at `where`, with the path first like all others."""
    cause, _, path = str(error).partition(" - at `$")
    return Invalid((where + path.rstrip("`")).lstrip("."), cause[:1].lower() + cause[1:200].replace("`", ""))


def _decode(text: bytes) -> schema.Document:
    asset = msgspec.json.decode(text, type=schema.Header).asset
    if asset is None:
        raise Invalid("", _OLD if re.search(rb'"meshes"\s*:\s*\{', text) else "is JSON but not glTF: it has no asset")
    version = str(asset.version or "2.0")
    if version.startswith(("0", "1")):
        raise Invalid("", _OLD)
    if version.partition(".")[0] != "2" or str(asset.min_version or "2.0") not in ("2", "2.0"):
        raise Invalid("asset", f"needs glTF {str(asset.min_version or version)[:20]}, and only 2.0 is supported")
    return msgspec.json.decode(text, type=schema.Document, strict=False)  # not strict: 1.0 is an integer


def _utf8(text: bytes, warn: Callable[[str], None]) -> bytes:
    encoding = json.detect_encoding(text)
    if encoding == "utf-8" and text.isascii():
        return text
    try:
        return text.decode(encoding).lstrip("\ufeff").encode()
    except UnicodeError:
        if not encoding.startswith("utf-8"):
            raise Invalid("", "is not a glTF or GLB file, or is truncated") from None
    warn("the text is not UTF-8, so some names were read as Windows-1252; save it as UTF-8")
    strays = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return text.decode("utf-8-sig", "surrogateescape").translate(strays).encode()


def _relaxed(text: bytes) -> bytes:
    """Mends what exporters write and JSON forbids: NaN, raw control characters, half surrogates, padding."""
    value = json.loads(text.rstrip(b"\0\x1a \t\r\n"), strict=False, parse_constant=lambda _: None)
    return json.dumps(value, ensure_ascii=False).encode("utf-8", "replace")
