"""A picture behind the model, for shaders/lib/background_picture.glsl."""

import math
from pathlib import Path
from typing import Any

import moderngl
import numpy as np

from pbrview.errors import FileError
from pbrview.formats.pixels import linear_to_srgb
from pbrview.rendering.render_pass import FrameState
from pbrview.rendering.resources.textures import upload_levels
from pbrview.scene.texture import Image
from pbrview.settings import PictureInMemory

_EXIF_ORIENTATION = 0x0112


def photo_inputs(frame: FrameState) -> dict[str, Any]:
    """It fills the picture, cropped evenly. Under a calibrated camera it is stretched, as that camera's image is."""
    model, settings = frame.setup.model, frame.setup.settings
    path = Path(settings.background)
    try:
        key: object = (path, path.stat().st_mtime_ns)
    except (OSError, ValueError):
        key = path
    if not model.photo or model.photo[0] != key:
        pixels = settings.background.image.pixels() if isinstance(settings.background, PictureInMemory) else _read(path)
        model.photo = (key, upload_levels(model.gpu, pixels, "color"))
    texture, size = model.photo[1], np.array(settings.size)
    texels = texture.extra.size / size  # for each pixel
    if frame.view.camera._lens is None:
        texels[:] = texels.min()
    factor = texels / texture.extra.size * (1, -1)
    return {
        "u_photo": (texture, model.gpu.sampler(moderngl.LINEAR_MIPMAP_LINEAR)),
        "u_photo_place": (*factor, *(0.5 + factor * (frame.view.tile[:2] - size / 2))),
        "u_photo_lod": math.floor(math.log2(max(texels.max(), 1)) + 0.25),  # blending two levels would blur it
    }


def _read(path: Path) -> np.ndarray:
    from pbrview.formats.pictures import read_picture

    pixels = read_picture(path)
    if pixels.dtype.kind == "f":
        pixels = np.atleast_3d(np.nan_to_num(pixels))
        if pixels.shape[2] == 4:
            pixels[..., :3] /= np.maximum(pixels[..., 3:], 1e-6)
        pixels[..., :3] = linear_to_srgb(pixels[..., :3].clip(0, 1))
    elif pixels.dtype not in (np.uint8, np.uint16):
        raise FileError(path, f"holds {pixels.dtype} values, which are not colours")
    return _upright(Image.from_array(pixels).pixels(), path)


def _upright(pixels: np.ndarray, path: Path) -> np.ndarray:
    """Cameras store a photo as the sensor lay, and say in Exif how to turn it."""
    from PIL.JpegImagePlugin import JpegImageFile

    try:
        with JpegImageFile(path) as image:
            turn = int(image.getexif().get(_EXIF_ORIENTATION, 1))
    except Exception:  # not a JPEG, or its Exif is damaged
        return pixels
    if turn in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    return pixels[:: -1 if turn in (3, 4, 7, 8) else 1, :: -1 if turn in (2, 3, 6, 7) else 1]
