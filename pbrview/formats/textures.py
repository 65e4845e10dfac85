"""Decodes the images of models to RGBA, ahead of their use and on other threads."""

import io
import mmap
import os
import re
import struct
import sys
import threading
import zlib
from collections import deque
from collections.abc import Callable, Hashable, Iterable
from importlib import import_module
from itertools import islice
from typing import Any

import numpy as np

Bytes = bytes | memoryview
Decode = Callable[[], np.ndarray]

KTX2 = "image/ktx2"
_SIGNATURES = {  # regular expressions
    rb"\x89PNG\r\n\x1a\n": "image/png",
    rb"\xff\xd8\xff": "image/jpeg",
    rb"RIFF....WEBP": "image/webp",
    rb"....ftyp(....)*?avi[fs]": "image/avif",
    rb"\xabKTX 20\xbb\r\n\x1a\n": KTX2,
    rb"GIF8": "image/gif",
    rb"BM": "image/bmp",
    rb"DDS \|\0\0\0": "image/vnd-ms.dds",
    # TGA has no signature: these are the legal kinds of colour map, image and pixel.
    rb".[\0\1][\1\2\3\x09\x0a\x0b].{13}[\x08\x10\x18\x20]": "image/x-tga",
}
_PLUGINS = {
    "image/png": "Png",
    "image/jpeg": "Jpeg",
    "image/webp": "WebP",
    "image/avif": "Avif",
    "image/gif": "Gif",
    "image/bmp": "Bmp",
    "image/vnd-ms.dds": "Dds",
    "image/x-tga": "Tga",
}
_PNG_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")

# Vulkan's R8, R8G8, R8G8B8 and R8G8B8A8, as UNORM and as SRGB. Format 0 is Basis Universal.
_KTX2_CHANNELS = {9: 1, 15: 1, 16: 2, 22: 2, 23: 3, 29: 3, 37: 4, 43: 4}
_PLAIN, _ZSTD, _ZLIB = 0, 2, 3  # KTX2's supercompression schemes
_ZSTD_MODULE = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"

_MAX_SCANS = 500  # of a progressive JPEG: each is a pass over the whole image, and encoders write about ten

_AHEAD_BYTES = 64 << 20  # of pixels that are decoded and not yet taken, for one model
_MAX_THREADS = 4


class ImageError(Exception):
    """Its text follows the image's name."""


def media_type(content: Bytes) -> str:
    """Told from the content: a file's own label is often wrong."""
    head = bytes(content[:64])
    for signature, kind in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return kind
    raise ImageError("is not a PNG, JPEG, WebP, AVIF or KTX2 image" if head else "is empty")


def image_size(content: Bytes) -> tuple[int, int]:
    """Width and height, from the header alone."""
    kind = media_type(content)
    try:
        if kind == KTX2:
            size = _ktx2_size(content)
        elif content[12:16] == b"VP8X":  # Pillow would allocate this WebP's canvas on opening it
            size = 1 + int.from_bytes(content[24:27], "little"), 1 + int.from_bytes(content[27:30], "little")
            import_module("PIL.WebPImagePlugin")
        else:
            size = _open(without_metadata(content, header_only=True)).size
    except (ImageError, MemoryError):
        raise
    except Exception as error:  # Pillow raises a dozen kinds
        raise ImageError(f"has a damaged header: {error}") from None
    if min(size) < 1:
        raise ImageError("has no pixels")
    return size


def decode_image(content: Bytes, deep: bool = False) -> np.ndarray:
    """uint8, height x width x 4; with `deep`, a 16-bit colour PNG stays uint16.

    As glTF requires, colour profiles, gamma and orientation tags are ignored.
    """
    try:
        if media_type(content) == KTX2:
            return _decode_ktx2(content)
        content = without_metadata(content)
        pixels = _rgba(_open(content), content)
        is_deep = deep and media_type(content) == "image/png" and bytes(content[24:26]) in (b"\x10\2", b"\x10\6")
        return _with_low_bytes(pixels, content) if is_deep else pixels
    except MemoryError:
        raise ImageError("is too large for the memory that is free") from None
    except Exception as error:
        raise ImageError(f"is truncated or damaged: {error}") from None


def without_metadata(content: Bytes, header_only: bool = False) -> Bytes:
    """A PNG with only the chunks that make its pixels; any other image as it is.

    Pillow refuses a PNG whose text or colour profile unpacks to over a megabyte, as Photoshop's often do.
    """
    if content[:4] != b"\x89PNG":
        return content
    view, kept, start, at = memoryview(content), [], 0, 8
    while at + 8 <= len(view):
        length, kind = struct.unpack_from(">I4s", view, at)
        if kind == b"IEND" or (header_only and kind == b"IDAT"):
            view = view[: at + 12]
            break
        if kind not in _PNG_PIXEL_CHUNKS:
            kept.append(view[start:at])
            start = at + 12 + length
        at += 12 + length
    return b"".join([*kept, view[start:]]) if kept else content


def _with_low_bytes(high: np.ndarray, content: Bytes) -> np.ndarray:
    """Pillow keeps only the high byte of each sample. Told that they are little-endian, it keeps the other."""
    picture = _open(content)
    picture.info.pop("transparency", None)
    picture.tile = [tile._replace(args=f"{picture.mode};16L") for tile in picture.tile]
    pixels = high.astype(np.uint16)
    pixels <<= 8
    pixels |= _rgba(picture, content)
    if picture.mode == "RGB":
        pixels[..., 3] = high[..., 3].astype(np.uint16) * 257
    return pixels


def _ktx2_size(content: Bytes) -> tuple[int, int]:
    vk_format, _, width, height, depth, layers, faces, _, scheme = struct.unpack_from("<9I", content, 12)
    (unpacked_bytes,) = struct.unpack_from("<Q", content, 96)  # of level 0, which the transcoder allocates
    if depth or layers > 1 or faces != 1 or unpacked_bytes > 4 * (width + 12) * (height + 12):
        raise ImageError("is a KTX2 file that is not one flat image")
    if vk_format and (vk_format not in _KTX2_CHANNELS or scheme not in (_PLAIN, _ZSTD, _ZLIB)):
        raise ImageError(f"is a KTX2 image of the unsupported format {vk_format}")
    try:  # imported here, and not on a thread that a fork or the exit may cut short
        if not vk_format or scheme == _ZSTD:
            import_module(_ZSTD_MODULE if vk_format else "opengl_basisu")
    except ImportError:
        raise ImageError("is a KTX2 image; to read those, run `pip install '.[ktx2]'` in a clone of pbrview") from None
    return width, height


def _decode_ktx2(content: Bytes) -> np.ndarray:
    vk_format, _, width, height, _, _, _, _, scheme = struct.unpack_from("<9I", content, 12)
    if not vk_format:
        return np.asarray(import_module("opengl_basisu").Texture(bytes(content)).transcode("rgba8").data)
    channels, (start, length) = _KTX2_CHANNELS[vk_format], struct.unpack_from("<2Q", content, 80)
    level, size = content[start : start + length], width * height * channels
    if scheme != _PLAIN:
        unpacker = zlib.decompressobj() if scheme == _ZLIB else import_module(_ZSTD_MODULE).ZstdDecompressor()
        level = unpacker.decompress(level, size)
    texels = np.frombuffer(level, np.uint8, size).reshape(height, width, channels)
    pixels = _mapped_array(height, width)
    pixels[..., 3] = 255
    pixels[..., : 3 if channels == 1 else channels] = texels
    return pixels


class _Reader(io.RawIOBase):
    """A file over a part of a model's bytes, which BytesIO would copy."""

    def __init__(self, content: Bytes) -> None:
        self._content, self._at = memoryview(content), 0

    def read(self, size: int = -1) -> bytes:
        part = self._content[self._at : None if size < 0 else self._at + size]
        self._at += len(part)
        return bytes(part)

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = max(offset + (0, self._at, len(self._content))[whence], 0)
        return self._at


def _open(content: Bytes) -> Any:
    # Image.open would load every plugin, and refuse a 16k texture as a bomb.
    plugin = _PLUGINS[media_type(content)]
    try:
        opener = getattr(import_module(f"PIL.{plugin}ImagePlugin"), f"{plugin}ImageFile")
    except ImportError:
        raise ImageError(f"is {plugin.upper()}, which this Pillow cannot read; upgrade it") from None
    return opener(_Reader(content))


def _rgba(picture: Any, content: Bytes) -> np.ndarray:
    from PIL import Image

    if picture.info.get("progressive") and next(islice(re.finditer(b"\xff\xda", content), _MAX_SCANS, None), None):
        raise ValueError(f"it has over {_MAX_SCANS} scans")
    width, height = picture.size
    pixels = _mapped_array(height, width)
    key = picture.info.get("transparency")
    if picture.mode in ("RGB", "RGBA") and key is None:
        # Pillow keeps both modes at four bytes a pixel, so it can decode straight into the array.
        mode = picture.mode
        target = Image.frombuffer("RGBA", picture.size, pixels, "raw", "RGBA", 0, 1).im
        picture.im = target
        picture.load()
        if picture.im is target:
            if mode == "RGB":
                pixels[..., 3] = 255
            return pixels
    if picture.format == "PNG" and key is not None:  # Pillow scales the samples to 8 bits, but not this colour
        bits = content[24]
        if picture.mode == "RGB" and bits == 16:
            picture.info["transparency"] = tuple(part >> 8 for part in key)
        elif picture.mode == "L" and key < 1 << bits:
            picture.info["transparency"] = key * 255 // ((1 << bits) - 1)
    step = (1 << 18) // width + 1
    for top in range(0, height, step):
        strip, rows = picture.crop((0, top, width, min(top + step, height))), pixels[top : top + step]
        if picture.mode.startswith("I"):  # 16-bit grey, which `convert` would clip
            grey = np.asarray(strip)
            rows[..., :3], rows[..., 3] = (grey >> 8)[..., None], 255 if key is None else (grey != key) * 255
        else:
            rows[:] = np.asarray(strip.convert("RGBA"))
    return pixels


def _mapped_array(height: int, width: int) -> np.ndarray:
    """Its memory returns to the system when it is freed, where malloc would keep it in the thread's arena."""
    size = height * width * 4
    if size < 1 << 20:
        return np.zeros((height, width, 4), np.uint8)
    try:
        return np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY), np.uint8).reshape(height, width, 4)
    except OSError:
        raise MemoryError from None


class Prefetcher:
    """Decodes images before they are asked for, a bounded number of bytes ahead, and hands each result over once.

    Its threads are daemons, and end whenever there is nothing to do.
    """

    def __init__(self) -> None:
        self._reset()

    def _reset(self) -> None:
        self._process = os.getpid()
        self._changed = threading.Condition()
        self._waiting: dict[Hashable, tuple[int, Decode]] = {}
        self._order: deque[Hashable] = deque()
        self._running: set[Hashable] = set()
        self._ready: dict[Hashable, tuple[int, np.ndarray | None]] = {}
        self._held = self._threads = 0

    def start(self, images: Iterable[tuple[Hashable, tuple[int, int], Decode]]) -> None:
        """Queues (key, size, decode), in the order in which they will probably be taken."""
        with self._changed:
            self._waiting.update({key: (4 * size[0] * size[1], decode) for key, size, decode in images})
            self._order.extend(self._waiting)
            self._spawn()

    def take(self, key: Hashable, decode: Decode) -> np.ndarray:
        """The prefetched pixels; or those of `decode`, if they were not begun, were taken before or failed."""
        if self._process != os.getpid():  # a fork keeps none of the threads, and maybe a held lock
            self._reset()
        with self._changed:
            self._waiting.pop(key, None)
            self._changed.wait_for(lambda: key not in self._running)
            cost, pixels = self._ready.pop(key, (0, None))
            self._held -= cost
            self._spawn()
        return decode() if pixels is None else pixels

    def _has_work(self) -> bool:
        while self._order and self._order[0] not in self._waiting:
            self._order.popleft()
        return bool(self._order) and (not self._held or self._held + self._waiting[self._order[0]][0] <= _AHEAD_BYTES)

    def _spawn(self) -> None:
        while self._has_work() and self._threads < min(_MAX_THREADS, os.cpu_count() or 1, len(self._waiting)):
            try:
                threading.Thread(target=self._work, name="pbrview-images", daemon=True).start()
            except RuntimeError:  # no thread is to be had, so `take` decodes
                return
            self._threads += 1

    def _work(self) -> None:
        while True:
            with self._changed:
                if not self._has_work():
                    self._threads -= 1
                    return
                key = self._order.popleft()
                cost, decode = self._waiting.pop(key)
                self._held += cost
                self._running.add(key)
            self._decode(key, cost, decode)

    def _decode(self, key: Hashable, cost: int, decode: Decode) -> None:
        pixels = None
        try:
            pixels = decode()
        except ImageError:
            pass  # `take` meets it again, on a thread that can report it
        finally:
            with self._changed:
                self._running.remove(key)
                self._ready[key] = cost, pixels
                self._changed.notify_all()
