"""Moves a model's buffers and images into the one binary chunk of a GLB."""

from typing import Any

import numpy as np

from pbrview.formats.gltf.limits import Invalid
from pbrview.formats.gltf.source import Source, pick
from pbrview.formats.textures import Bytes, ImageError, media_type

CORE_IMAGES = ("image/png", "image/jpeg")
_MESHOPT = {"khr": "KHR_meshopt_compression", "ext": "EXT_meshopt_compression"}


class Packer:
    """Edits `root`, the file's JSON, in place. Every index but those of buffers keeps its meaning."""

    def __init__(self, source: Source, root: dict[str, Any]) -> None:
        self._source, self.root = source, root
        self.parts: list[Bytes] = []
        self._size = 0
        self._starts: dict[int, int] = {}
        self._placeholders: dict[int, int] = {}

    def embed(self) -> None:
        document = self._source.document
        for i, view in enumerate(document.buffer_views):
            stored, where = self.root["bufferViews"][i], f"bufferViews[{i}]"
            packed = {name: found for key, name in _MESHOPT.items() if (found := getattr(view.extensions, key, None))}
            for name, stream in packed.items():
                self._move(stored["extensions"][name], stream.buffer, stream.byte_offset, where)
            pick(document.buffers, view.buffer, f"{where}.buffer")
            try:
                self._move(stored, view.buffer, view.byte_offset, where)
            except Invalid:
                if not packed:
                    raise
                # meshopt's fallback buffer has no bytes, so it stays a placeholder and the extension is needed.
                stored["buffer"] = self._placeholders.setdefault(view.buffer, len(self._placeholders) + 1)
                for name in packed:
                    self.declare(name, "extensionsRequired")
        self._embed_images()

    def _embed_images(self) -> None:
        document = self._source.document
        # Files do put other kinds where glTF allows only PNG and JPEG. Embedded, they would be invalid.
        plain = {texture.source for texture in document.textures if not texture.extensions}
        for i, image in enumerate(document.images):
            try:
                content = self._source.image_bytes(i)
                kind = media_type(content)
            except ImageError:
                continue  # what is missing, or is not an image, keeps its URI
            if is_converted := kind not in CORE_IMAGES and i in plain and i in self._source.images:
                content, kind = png_of(self._source.images[i].pixels()), "image/png"
            stored = self.root["images"][i]
            stored.pop("uri", None)
            stored["mimeType"] = kind
            if image.buffer_view is None or is_converted:
                stored["bufferView"] = self.add_view(content)

    def append(self, kind: str, item: dict[str, Any]) -> int:
        """Adds to one of the top-level arrays, and returns the index."""
        self.root.setdefault(kind, []).append(item)
        return len(self.root[kind]) - 1

    def add_view(self, content: Bytes) -> int:
        return self.append("bufferViews", {"buffer": 0, "byteOffset": self._add(content), "byteLength": len(content)})

    def declare(self, extension: str, kind: str = "extensionsUsed") -> None:
        if extension not in self.root.setdefault(kind, []):
            self.root[kind].append(extension)

    def finished(self) -> dict[str, Any]:
        old = self.root.pop("buffers", [])
        if self._size:
            first = old[min(self._starts)] if self._starts else {}
            merged: dict[str, Any] = _without_uri(first) | {"byteLength": self._size}
            for name in _MESHOPT.values():  # it is no mere fallback
                if name in (extensions := merged.get("extensions") or {}):
                    del extensions[name]
                    if not extensions:
                        del merged["extensions"]
            self.root["buffers"] = [merged, *(_without_uri(old[index]) for index in self._placeholders)]
        return self.root

    def _move(self, stored: dict[str, Any], buffer: int, offset: int, where: str) -> None:
        if buffer not in self._starts:
            self._starts[buffer] = self._add(self._source.buffer(buffer, f"{where}.buffer"))
        stored["buffer"] = 0
        if self._starts[buffer]:
            stored["byteOffset"] = self._starts[buffer] + offset

    def _add(self, content: Bytes) -> int:
        start = self._size + -self._size % 4
        self.parts.append(content)
        self._size = start + len(content)
        return start


def png_of(pixels: np.ndarray, whitened: str = "") -> bytes:
    """With the channels named in `whitened`, such as "gb", set to 1."""
    from pbrview.formats.pictures import encode_png

    rgba = np.full((*pixels.shape[:2], 4), 255, np.uint8)
    rgba[..., : pixels.shape[2]] = pixels >> 8 if pixels.dtype == np.uint16 else pixels
    rgba[..., ["rgba".index(channel) for channel in whitened]] = 255
    return encode_png(rgba if rgba[..., 3].min() < 255 else rgba[..., :3])


def _without_uri(buffer: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in buffer.items() if key != "uri"}
