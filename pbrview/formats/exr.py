"""OpenEXR files, and the reading of TIFF, through OpenImageIO, which is imported on first use."""

import re
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pbrview.errors import FileError
from pbrview.formats.files import PathLike, replacing
from pbrview.formats.pixels import MAX_PIXELS, check_size

# An OpenEXR attribute that marks a strip whose faces are already as OpenGL samples them.
OPENGL_CUBE = {"cubeLayout": "opengl"}

_OPENING = threading.Lock()
_TYPES = {"float16": "half", "float32": "float", "uint32": "uint"}
_NAMES = {1: ("Y",), 3: ("R", "G", "B"), 4: ("R", "G", "B", "A")}


@dataclass(frozen=True)
class Layer:
    pixels: np.ndarray  # height x width x 1, 3 or 4; float32, or the file's own unsigned integers
    attributes: dict[str, Any]  # by OpenImageIO's names


def is_layered(content: bytes) -> bool:
    """OpenEXR or TIFF. Pillow reads no TIFF of RGB floats, and lets libtiff print to stderr."""
    return content.startswith((b"v/1\x01", b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"))


def read_layered(path: PathLike, *, alpha: bool = True, count: int = 1) -> Layer:
    """The colour of an OpenEXR or TIFF file's first part and largest level. `count` of it must fit the limits."""
    reader = _open(path)
    try:
        spec = reader.spec()
        if spec.deep or spec.depth > 1:
            raise FileError(path, "holds deep pixels or a volume; flatten it first")
        attributes = {each.name: each.value for each in spec.extra_attribs}
        channels = _colour_channels(spec.channelnames, alpha)
        first, end = min(channels), max(channels) + 1
        check_size(path, spec.width, spec.height, count)
        check_size(path, spec.full_width, spec.full_height, count)
        tile = spec.tile_width * spec.tile_height
        if max(spec.width * spec.height, tile) * spec.nchannels > 4 * MAX_PIXELS:
            raise FileError(path, f"has channels or tiles of over {4 * MAX_PIXELS:,} values, the limit")
        kind = str(spec.format) if str(spec.format) in ("uint8", "uint16", "uint") else "float"
        pixels = reader.read_image(0, 0, first, end, kind)
        if pixels is None:
            raise _damaged(path, _reason(reader))
    except (RuntimeError, ValueError):  # text in the header that is not UTF-8, for one
        raise _damaged(path, _reason(reader)) from None
    finally:
        reader.close()
    if channels != list(range(first, end)):
        pixels = pixels.take([channel - first for channel in channels], axis=2)
    # An environment map is its data window. Any other picture is its display window.
    is_map = str(attributes.get("textureformat")).endswith("Environment")
    return Layer(pixels if is_map else _displayed(pixels, spec), attributes)


def _open(path: PathLike) -> Any:
    import OpenImageIO as oiio

    hints = oiio.ImageSpec()
    hints.attribute("oiio:UnassociatedAlpha", 1)
    with _OPENING, _plain_name(path) as name:
        reader = oiio.ImageInput.open(name, hints)
        if reader is None and "Subsampled" in (reason := _reason(oiio)):
            # Only the older of OpenImageIO's two readers takes luminance and chroma, and the choice is global.
            usual = oiio.get_int_attribute("openexr:core")
            oiio.attribute("openexr:core", 0)
            try:
                reader = oiio.ImageInput.open(name, hints)
            finally:
                oiio.attribute("openexr:core", usual)
        if reader is None:
            raise _damaged(path, _reason(oiio) or reason)
    return reader


@contextmanager
def _plain_name(path: PathLike) -> Iterator[str]:
    """A name that OpenImageIO takes: it refuses bytes that are not UTF-8, which Python holds as surrogates."""
    target = Path(path).absolute()
    if not any("\ud800" <= character <= "\udfff" for character in str(target)):
        yield str(target)
        return
    import tempfile

    with tempfile.TemporaryDirectory() as folder:
        (link := Path(folder, "link.exr")).symlink_to(target)
        yield str(link)


def _colour_channels(names: Sequence[str], alpha: bool) -> list[int]:
    """The plain RGB or luminance channels, or else those of the first layer that has them."""
    index = {name.upper(): i for i, name in reversed(list(enumerate(names)))}
    layers = dict.fromkeys(["", *(name.upper()[: name.rfind(".") + 1] for name in names)])
    for wanted in (("R", "G", "B"), ("RED", "GREEN", "BLUE"), ("Y",)):
        for layer in layers:
            if all(layer + name in index for name in wanted):
                channels = [index[layer + name] for name in wanted]
                if alpha and layer + "A" in index:
                    return [*(channels * 3)[:3], index[layer + "A"]]
                return channels
    return [0, 1, 2] if len(names) >= 3 else [0]


def _displayed(pixels: np.ndarray, spec: Any) -> np.ndarray:
    """The display window: black where there are no data, and with no overscan."""
    x, y, width, height = spec.x - spec.full_x, spec.y - spec.full_y, spec.full_width, spec.full_height
    if (x, y, height, width) == (0, 0, *pixels.shape[:2]):
        return pixels
    shown = np.zeros((height, width, pixels.shape[2]), pixels.dtype)
    part = pixels[max(-y, 0) : max(height - y, 0), max(-x, 0) : max(width - x, 0)]
    shown[max(y, 0) :, max(x, 0) :][: part.shape[0], : part.shape[1]] = part
    return shown


def _reason(source: Any) -> str:
    """Takes OpenImageIO's pending error, which it would otherwise print at exit."""
    try:
        return str(source.geterror()).strip().partition("\n")[0]
    except ValueError:
        return ""


def _damaged(path: PathLike, reason: str) -> FileError:
    reason = "its header cannot be read" if "format reader" in reason else reason
    brief = re.sub(r' ?(?:file )?"[^"]*/[^"]*"', "", reason)[:120]  # without the path, which the error has already
    return FileError(path, "is truncated or damaged" + f": {brief}" * bool(brief))


def write_exr(path: PathLike, pixels: np.ndarray, attributes: Mapping[str, str] | None = None) -> None:
    """height x width x 1, 3 or 4 of float16, float32 or uint32. Without loss, unless `attributes` ask for it."""
    import OpenImageIO as oiio

    height, width, channels = pixels.shape
    spec = oiio.ImageSpec(width, height, channels, _TYPES[pixels.dtype.name])
    spec.channelnames = _NAMES[channels]
    # Given no date, OpenImageIO writes the present one, and equal pictures become unequal files.
    for name, value in {"compression": "zip", "DateTime": "1970:01:01 00:00:00", **(attributes or {})}.items():
        spec.attribute(name, value)
    with replacing(path) as temporary:
        temporary.touch()  # fails with the system's own reason
        writer: Any = oiio.ImageOutput.create("openexr")
        with _plain_name(temporary) as name:
            written = writer.open(name, spec) and writer.write_image(np.ascontiguousarray(pixels))
        if not (writer.close() and written):
            raise OSError(writer.geterror())
