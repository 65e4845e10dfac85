"""Takes out of an exported file what its edits have left unused: textures, images and the names of extensions."""

import re
from collections.abc import Iterator
from typing import Any

from pbrview.formats.gltf.extensions import EXTENSIONS
from pbrview.formats.gltf.packing import Packer, objects

Reference = tuple[dict[str, Any], str]  # an object, and its key that holds an index

# Keys under which an unknown extension may hold the index of a texture, image or buffer view.
_MAY_INDEX = re.compile("tex|image|map|source|buffer|values|offsets|thumbnail", re.IGNORECASE)


class Pruner:
    """Made before anything changes, so that what nothing used even then stays."""

    def __init__(self, packer: Packer) -> None:
        self._packer, self._root = packer, packer.root
        self._spare = {kind: self._unused(kind) for kind in ("textures", "images", "bufferViews")}
        self._extensions = _extension_names(self._root)

    def prune(self) -> None:
        if not _has_unknown_indices(self._root):
            self._remove("textures")
            self._remove("images")
            self._packer.cut_out(self._remove("bufferViews"))
        gone = self._extensions - _extension_names(self._root)
        for key in ("extensionsUsed", "extensionsRequired"):
            if gone.intersection(self._root.get(key, ())):
                self._keep(key, [name for name in self._root[key] if name not in gone])

    def _remove(self, kind: str) -> list[dict[str, Any]]:
        """Returns the items that went."""
        items = self._root.get(kind, [])
        if not (unused := self._unused(kind) - self._spare[kind]):
            return []
        renumbered = {old: new for new, old in enumerate(i for i in range(len(items)) if i not in unused)}
        for holder, key in self._references(kind):
            holder[key] = renumbered.get(holder[key], holder[key])
        self._keep(kind, [items[i] for i in renumbered])
        return [items[i] for i in unused]

    def _keep(self, key: str, items: list[Any]) -> None:
        self._root[key] = items
        if not items:  # glTF forbids an empty array
            del self._root[key]

    def _unused(self, kind: str) -> set[int]:
        return set(range(len(self._root.get(kind, ())))).difference(item[key] for item, key in self._references(kind))

    def _references(self, kind: str) -> list[Reference]:
        root = self._root
        if kind == "textures":
            found = [(item, "index") for name, item in objects(root) if _is_texture_info(name, item)]
        elif kind == "images":
            found = [(item, "source") for _, item in objects(root.get("textures", []))]
        else:
            found = [(item, "bufferView") for _, item in objects(root)]
        return [(holder, key) for holder, key in found if isinstance(holder.get(key), int | float)]


def _is_texture_info(name: str, item: dict[str, Any]) -> bool:
    return name.endswith("Texture") and "index" in item


def _extensions(root: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    return (pair for name, item in objects(root) if name == "extensions" for pair in item.items())


def _extension_names(root: dict[str, Any]) -> set[str]:
    return {name for name, _ in _extensions(root)}


def _has_unknown_indices(root: dict[str, Any]) -> bool:
    """Whether removing or renumbering could break an extension that is not understood, as it would a VRM avatar."""
    return any(
        _MAY_INDEX.search(key) and not (isinstance(value, dict) and _is_texture_info(key, value))
        for extension, content in _extensions(root)
        if extension not in EXTENSIONS
        for name, item in objects(content)
        if not _is_texture_info(name, item)
        for key, value in item.items()
        if key != "bufferView" and not isinstance(value, str)
    )
