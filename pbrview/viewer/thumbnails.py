"""Small pictures of textures and environments, made on a thread when a panel first shows them."""

import threading
from collections.abc import Callable, Hashable
from pathlib import Path

import moderngl
import numpy as np
import PIL.Image

from pbrview.formats.builtin import environment_name, environment_path
from pbrview.formats.environment import load_environment
from pbrview.formats.pixels import linear_to_srgb
from pbrview.gl.device import Gpu
from pbrview.ibl import cache
from pbrview.ibl.directions import cube_coordinates
from pbrview.scene.texture import Image
from pbrview.viewer.loading import stamp

CHANNELS = ("RGB", "R", "G", "B", "A")
_PANORAMA = (128, 64)
_MOST_BYTES = 64 << 20

Maker = Callable[[], np.ndarray]  # of uint8 RGB


class Thumbnails:
    """Each is None until it is made, and stays None if its file cannot be read."""

    def __init__(self, gpu: Gpu, wake: Callable[[], None]) -> None:
        self._gpu, self._wake = gpu, wake
        self._textures: dict[Hashable, moderngl.Texture | None] = {}  # the least recently shown first
        self._wanted: dict[Hashable, Maker] = {}  # in this frame
        self._begun: set[Hashable] = set()
        self._made: list[tuple[Hashable, np.ndarray | None]] = []

    @property
    def is_busy(self) -> bool:
        return bool(self._begun)

    @property
    def needs_frame(self) -> bool:
        return bool(self._made)

    def of_image(self, image: Image, side: int = 96, channel: str = CHANNELS[0]) -> moderngl.Texture | None:
        return self._get((image, side, channel), lambda: shrunk(image, side, channel))

    def of_environment(self, env: str) -> moderngl.Texture | None:
        return self._get(f"{env} {stamp(Path(env))}", lambda: environment_preview(env))

    def clear(self) -> None:
        """The keys hold a model's images, and so its whole file."""
        self._textures = {key: texture for key, texture in self._textures.items() if isinstance(key, str)}

    def _get(self, key: Hashable, make: Maker) -> moderngl.Texture | None:
        if key not in self._textures:
            self._wanted[key] = make
            return None
        texture = self._textures[key] = self._textures.pop(key)
        return texture

    def upload(self) -> None:
        """Before the panels are drawn."""
        if not self._made:
            return
        with self._gpu.working():
            while self._made:
                key, pixels = self._made.pop()
                self._textures[key] = None if pixels is None else self._texture(pixels)
                self._begun.remove(key)
        total = sum(3 * t.width * t.height for t in self._textures.values() if t)
        while total > _MOST_BYTES:
            if oldest := self._textures.pop(next(iter(self._textures))):
                total -= 3 * oldest.width * oldest.height

    def _texture(self, pixels: np.ndarray) -> moderngl.Texture:
        return self._gpu.keep(self._gpu.ctx.texture(pixels.shape[1::-1], 3, pixels.tobytes()))

    def start(self) -> None:
        """After the panels are drawn. What was scrolled past while the thread was busy is never made."""
        wanted, self._wanted = self._wanted, {}
        if wanted and not self._begun:
            self._begun = set(wanted)
            threading.Thread(target=self._make, args=(wanted,), name="pbrview-thumbnails", daemon=True).start()

    def _make(self, wanted: dict[Hashable, Maker]) -> None:
        for key, make in wanted.items():
            try:
                self._made.append((key, make()))
            except Exception:  # whoever uses the file reports what is wrong with it
                self._made.append((key, None))
            self._wake()


def shrunk(image: Image, side: int, channel: str) -> np.ndarray:
    """No larger than `side`, and showing one of CHANNELS."""
    pixels = image.pixels()
    step = max(max(pixels.shape[:2]) // (8 * side), 1)
    pixels = pixels[::step, ::step]
    if channel == "A" and pixels.shape[2] == 3:
        return np.full((1, 1, 3), 255, np.uint8)
    pixels = pixels[..., :3] if channel == "RGB" else pixels[..., ["RGBA".index(channel)] * 3]
    picture = PIL.Image.fromarray(np.ascontiguousarray(pixels >> 8 if pixels.dtype == np.uint16 else pixels, np.uint8))
    picture.thumbnail((side, side))
    if (whole := side // max(picture.size)) > 1:  # a few texels show as squares
        picture = picture.resize((picture.width * whole, picture.height * whole), PIL.Image.Resampling.NEAREST)
    return np.asarray(picture)


def environment_preview(env: str) -> np.ndarray:
    """Equirectangular and tone-mapped. It is kept among the bakes, since a large panorama takes seconds to read."""
    path = environment_path(env) if environment_name(env) else Path(env)
    key = f"thumbnail {str(path)!a} {stamp(path)}"
    if not (stored := cache.load(key)):
        cache.store(key, stored := [_resampled(load_environment(env).radiance.pixels)])
    radiance = stored[0]
    exposed = radiance * (0.5 / max(float(np.median(radiance.max(axis=2))), 1e-2 * float(radiance.mean()), 1e-20))
    return np.rint(linear_to_srgb(exposed / (1 + exposed)) * 255).astype(np.uint8)  # Reinhard's curve


def _resampled(pixels: np.ndarray) -> np.ndarray:
    """The mean of 4 x 4 point samples for each pixel, from either layout of a Panorama."""
    width, height = _PANORAMA
    u, v = np.meshgrid(*((np.arange(4 * side) + 0.5) / (4 * side) for side in _PANORAMA))
    if pixels.ndim == 4:
        around, up = 2 * np.pi * (u.ravel() - 0.5), np.pi * (0.5 - v.ravel())
        rays = np.column_stack([np.cos(up) * np.cos(around), np.sin(up), np.cos(up) * np.sin(around)])
        faces, *across = cube_coordinates(rays)
        s, t = (np.minimum((at + 1) / 2 * pixels.shape[1], pixels.shape[1] - 1).astype(int) for at in across)
        samples = pixels[faces, t, s]
    else:
        samples = pixels[(v * pixels.shape[0]).astype(int), (u * pixels.shape[1]).astype(int)]
    return samples.reshape(height, 4, width, 4, 3).mean(axis=(1, 3))
