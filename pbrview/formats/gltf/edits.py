"""Writes what was edited in each material into the file's JSON, through the pointers that loading read."""

from dataclasses import replace
from typing import Any

from pbrview.formats.gltf.images import FILTERS, WRAPS
from pbrview.formats.gltf.materials import GLOSS, GLOSS_OBJECT, UNLIT, lookup, pointers, split_pointer
from pbrview.formats.gltf.packing import CORE_IMAGES, Packer, png_of
from pbrview.formats.gltf.source import Source
from pbrview.scene.animation import Poser
from pbrview.scene.material import PARAMETERS, SLOTS, Material
from pbrview.scene.texture import Image, Texture

Fields = dict[str, Any]

_TRANSFORM = "KHR_texture_transform"
_WORKFLOW = ("base_color", "alpha", "base_color_texture", "metallic", "roughness")


def write_materials(source: Source, packer: Packer, poser: Poser) -> None:
    writer, root = _Writer(source, packer), packer.root
    for index, (material, loaded) in enumerate(source.materials.items()):
        fields = _exportable({name: poser.rest_value(material, name) for name in vars(material)})
        is_default = index == len(source.document.materials)
        stored = {} if is_default else root["materials"][index]
        writer.write(stored, _exportable(loaded), fields, f"/materials/{index}/")
        if is_default and stored:
            packer.append("materials", stored)
            for mesh in root.get("meshes", ()):
                for primitive in mesh.get("primitives", ()):
                    if primitive.get("material") is None:
                        primitive["material"] = index


def _exportable(fields: Fields) -> Fields:
    """The same look, in the ranges that glTF allows."""
    fields = dict(fields)
    if (peak := max(fields["emissive"])) > 1:
        fields["emissive"] = tuple(part / peak for part in fields["emissive"])
        fields["emissive_strength"] *= peak
    if 0 < fields["ior"] < 1:
        fields["ior"] = 1.0
    return fields


class _Writer:
    def __init__(self, source: Source, packer: Packer) -> None:
        self._source, self._packer = source, packer
        self._indices = {image: index for index, image in source.images.items()}
        self._images: dict[tuple[Image, str], int] = {}
        self._animated = {
            channel.target.extensions.pointer.pointer.partition(f"/extensions/{_TRANSFORM}/")[0]
            for animation in source.document.animations
            for channel in animation.channels
            if channel.target.extensions and channel.target.extensions.pointer
        }

    def write(self, stored: Fields, old: Fields, new: Fields, prefix: str) -> None:
        changed = {name for name in Material.__dataclass_fields__ if new[name] != old[name]}
        is_gloss = GLOSS in new["layers"]
        if is_gloss != (GLOSS in old["layers"]):
            self._put(stored, GLOSS_OBJECT, {} if is_gloss else None)
            changed.update(_WORKFLOW)
        plain = {
            "name": ("name", new["name"]),
            "alpha_mode": ("alphaMode", new["alpha_mode"].upper()),
            "double_sided": ("doubleSided", new["double_sided"]),
            "unlit": (UNLIT, {} if new["unlit"] else None),
        }
        for name, (pointer, value) in plain.items():
            if name in changed:
                self._put(stored, pointer, value)
        places = pointers(is_gloss)
        writable = [name for name in places if is_gloss or (SLOTS.get(name) or PARAMETERS[name]).layer != GLOSS]
        for name in (name for name in writable if name in SLOTS):
            if name in changed or (new[name] and _ignored_channels(name, new)):
                is_animated = prefix + places[name] in self._animated
                reference = self._reference(lookup(stored, places[name]), name, old[name], new, is_animated)
                self._put(stored, places[name], reference)
        for name in (name for name in writable if name in PARAMETERS and name in changed):
            self._put_factor(stored, name, places[name], new[name])
        if "alpha_mode" in changed and new["alpha_mode"] != "mask" and f"{prefix}alphaCutoff" not in self._animated:
            stored.pop("alphaCutoff", None)

    def _put_factor(self, stored: Fields, name: str, pointer: str, value: Any) -> None:
        whole, part = split_pointer(pointer)
        holder = whole.rpartition("/")[0]
        if holder.endswith("Texture") and lookup(stored, holder) is None:
            return  # it scales a texture that is not there
        if part:
            rgba = [*(lookup(stored, whole) or [1.0] * 3), 1.0][:4]
            rgba[part] = value if PARAMETERS[name].is_color else [value]
            value = rgba
        self._put(stored, whole, None if name == "attenuation_distance" and not value else value)

    def _put(self, stored: Fields, pointer: str, value: Any) -> None:
        """Makes the objects on the way, and declares their extensions. None removes."""
        *parents, key = parts = pointer.split("/")
        if value is None:
            ((lookup(stored, "/".join(parents)) if parents else stored) or {}).pop(key, None)
            return
        for parent in parents:
            stored[parent] = stored.get(parent) or {}
            stored = stored[parent]
        stored[key] = value
        if parts[0] == "extensions":
            self._packer.declare(parts[1])

    def _reference(self, info: Any, slot: str, old: Texture | None, new: Fields, is_animated: bool) -> Fields | None:
        """The slot's textureInfo, with what is unknown in the old one kept."""
        texture: Texture | None = new[slot]
        ignored = _ignored_channels(slot, new)
        # Anisotropy's texture also holds directions, which no parameter stands for.
        is_unread = ignored and ignored == _channels(slot) and slot != "anisotropy_texture" and not is_animated
        if texture is None or is_unread:
            return None
        info = dict(info or {})
        if ignored or not info or old is None or _sampling(texture) != _sampling(old):
            image, sampler = self._image(texture.image, ignored), self._sampler(texture)
            info["index"] = self._packer.append("textures", {"source": image, "sampler": sampler})
        if old is None or _placement(texture) != _placement(old) or "texCoord" not in info:
            info["texCoord"] = texture.uv_set
            if lookup(info, f"extensions/{_TRANSFORM}") is not None or _placement(texture)[1:] != ((0, 0), 0, (1, 1)):
                values = {"offset": texture.offset, "rotation": texture.rotation, "scale": texture.scale}
                for key, value in (values | {"texCoord": None}).items():
                    self._put(info, f"extensions/{_TRANSFORM}/{key}", value)
        return info

    def _image(self, image: Image, whitened: str) -> int:
        index = self._indices.get(image)
        kind = None if index is None else self._packer.root["images"][index].get("mimeType")
        if index is not None and not whitened and kind in CORE_IMAGES:
            return index
        if (image, whitened) not in self._images:
            view = self._packer.add_view(png_of(image.pixels(), whitened))
            self._images[image, whitened] = self._packer.append("images", {"bufferView": view, "mimeType": "image/png"})
        return self._images[image, whitened]

    def _sampler(self, texture: Texture) -> int:
        wraps, filters = ({name: code for code, name in table.items()} for table in (WRAPS, FILTERS))
        sampler = {
            "magFilter": filters[texture.mag_filter, None],
            "minFilter": filters[texture.min_filter, texture.mip_filter],
            "wrapS": wraps[texture.wrap[0]],
            "wrapT": wraps[texture.wrap[1]],
        }
        known = self._packer.root.get("samplers", [])
        return known.index(sampler) if sampler in known else self._packer.append("samplers", sampler)


def _channels(slot: str) -> str:
    return "".join(parameter.channels for parameter in PARAMETERS.values() if parameter.texture == slot)


def _ignored_channels(slot: str, fields: Fields) -> str:
    return "".join(p.channels for p in PARAMETERS.values() if p.texture == slot and p.name in fields["untextured"])


def _placement(texture: Texture) -> tuple[Any, ...]:
    return texture.uv_set, texture.offset, texture.rotation, texture.scale


def _sampling(texture: Texture) -> Texture:
    return replace(texture, uv_set=0, offset=(0, 0), rotation=0, scale=(1, 1))
