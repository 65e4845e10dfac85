"""The image files that an OBJ or PLY names, and new images for what glTF packs differently."""

import io
import warnings
from dataclasses import dataclass
from pathlib import PurePosixPath

import numpy as np

from pbrview.errors import FileError
from pbrview.formats.converters.builder import Builder, Json, matte
from pbrview.formats.converters.text import readings
from pbrview.formats.gltf import limits
from pbrview.formats.gltf.uris import Files
from pbrview.formats.pictures import encode_png
from pbrview.formats.textures import ImageError, decode_image, image_size

_TIFF_SIGNATURES = (b"II*\0", b"MM\0*")


@dataclass(frozen=True, eq=False)
class Picture:
    name: str
    content: bytes


def find_file(files: Files, name: bytes, folder: str = "") -> tuple[str, bytes]:
    """The path that led to the file, from the model's folder, and its content.

    Names are often paths on their author's machine, so the bare name is tried too, also in `textures`.
    """
    paths = [PurePosixPath(text.strip('"').replace("\\", "/")) for text in readings(name)]
    tried = [PurePosixPath(folder, path) for path in paths] + paths
    tried += [PurePosixPath(place, path.name) for place in (folder, "", "textures") for path in paths]
    errors = []
    for path in dict.fromkeys(tried):
        try:
            return str(path), files.read(str(path))
        except FileError as error:
            errors.append(error)
    raise errors[0]


class Images:
    """An image that cannot be used gives a warning and None."""

    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._found: dict[int, Picture | None] = {}  # by the content's id: `files` keeps one for each file
        self._textures: dict[tuple[Picture, tuple[int, ...]], int] = {}
        self._images: dict[Picture, int] = {}
        self._decoded_pixels = 0

    def find(self, name: bytes, folder: str = "") -> Picture | None:
        try:
            path, content = find_file(self._builder.files, name, folder)
        except FileError as error:
            self._builder.warn(f"the texture {error.path} {error.cause}")
            return None
        if id(content) not in self._found:
            self._found[id(content)] = self.checked(path, content)
        return self._found[id(content)]

    def pixels(self, picture: Picture, size: tuple[int, int] | None = None) -> np.ndarray | None:
        """uint8 RGBA, resized if a size is given."""
        from PIL import Image

        self._spend(picture.name, size or image_size(picture.content))
        try:
            pixels = decode_image(picture.content)
        except ImageError as error:
            self._builder.warn(f"the texture {picture.name} {error}")
            return None
        if size and size != pixels.shape[1::-1]:  # by channel, since Pillow would weight colours by alpha
            planes = [Image.fromarray(pixels[..., i]).resize(size, Image.Resampling.BILINEAR) for i in range(4)]
            return np.dstack([np.asarray(plane) for plane in planes])
        return pixels

    def texture(self, picture: Picture, wrap: tuple[int, ...] = ()) -> Json:
        """A textureInfo. `wrap` is glTF's two modes; by default it repeats."""
        builder = self._builder
        if picture not in self._images:
            image = {"name": picture.name, "bufferView": builder.add_view(picture.content)}
            self._images[picture] = builder.append("images", image)
        if (picture, wrap) not in self._textures:
            sampler = {"sampler": builder.append("samplers", {"wrapS": wrap[0], "wrapT": wrap[1]})} if wrap else {}
            self._textures[picture, wrap] = builder.append("textures", {"source": self._images[picture], **sampler})
        return {"index": self._textures[picture, wrap]}

    def material(self, picture: Picture, wrap: tuple[int, ...] = ()) -> Json:
        """A matte one, with this as its colour."""
        material = matte(PurePosixPath(picture.name).stem, (1, 1, 1))
        material["pbrMetallicRoughness"]["baseColorTexture"] = self.texture(picture, wrap)
        return material

    def checked(self, name: str, content: bytes) -> Picture | None:
        picture = Picture(name, content)
        try:
            if picture.content.startswith(_TIFF_SIGNATURES):
                return Picture(picture.name, encode_png(self._decode_tiff(picture)))
            _check_size(picture.name, image_size(picture.content))
        except ImageError as error:
            self._builder.warn(f"the texture {picture.name} {error}")
            return None
        return picture

    def _decode_tiff(self, picture: Picture) -> np.ndarray:
        from PIL.TiffImagePlugin import TiffImageFile

        try:
            with warnings.catch_warnings(action="ignore"), TiffImageFile(io.BytesIO(picture.content)) as image:
                self._spend(picture.name, image.size)
                if image.mode.startswith("I;16"):
                    return np.asarray(image).astype(np.uint16)
                return np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))
        except (limits.Invalid, MemoryError):
            raise
        except Exception as error:  # Pillow raises a dozen kinds
            raise ImageError(f"is a truncated or damaged TIFF file: {error}") from None

    def _spend(self, name: str, size: tuple[int, int]) -> None:
        _check_size(name, size)
        self._decoded_pixels += size[0] * size[1]
        limits.check("", self._decoded_pixels, limits.TOTAL_PIXELS, "pixels of textures to convert")


def _check_size(name: str, size: tuple[int, int]) -> None:
    limits.check("", max(size), limits.IMAGE_SIDE, f"pixels on a side of {name}")
    limits.check("", size[0] * size[1], limits.IMAGE_PIXELS, f"pixels in {name}")
