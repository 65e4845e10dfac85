"""One headless picture and its outputs, as arrays: in tiles if it is large, and through a lens if that distorts."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import moderngl
import numpy as np

from pbrview.gl.target import Rect
from pbrview.rendering import distortion
from pbrview.rendering.canvas import Canvas
from pbrview.rendering.labels import Mask
from pbrview.scene.camera import Camera
from pbrview.scene.environment import Environment
from pbrview.scene.graph import Scene
from pbrview.settings import RenderSettings, is_picture

Report = Callable[[int, int], object]
Arrays = dict[str, np.ndarray]

_LARGEST_TARGET = 4096  # a side; larger pictures are drawn in tiles, which also bounds the memory
_TILE = 2048
_GLOW_PASSES = 8
_LIGHT = ("color", "hdr")


@dataclass
class Shot:
    """`wanted` names outputs of picking.py, and hdr. With `labels`, one for each object, it finds their silhouettes."""

    canvas: Canvas
    scene: Scene
    env: Environment | None
    wanted: Collection[str] = ()
    labels: np.ndarray | None = None
    progress: Report | None = None
    silhouettes: dict[int, Mask] = field(default_factory=dict)

    def take(self, camera: Camera, settings: RenderSettings) -> Arrays:
        with self.canvas.gpu.working():
            if camera._distortion:
                return self._through_lens(camera, settings)
            arrays = self._pinhole(camera, settings, self.wanted)
            if self.labels is not None:
                self.silhouettes = self.canvas.silhouettes(self.labels, settings.size)
            return arrays

    def _pinhole(
        self, camera: Camera, settings: RenderSettings, wanted: Collection[str], is_first: bool = True
    ) -> Arrays:
        canvas, scene, env, precise = self.canvas, self.scene, self.env, "hdr" in wanted
        limit = min(canvas.gpu.max_target_size, _LARGEST_TARGET)
        has_glass = max(settings.size) > limit and any(material.transmission for material in scene.materials)
        tiles = list(_tiles(settings.size, limit, has_glass or camera.aperture > 0))
        passes, arrays = settings._pass_count, Arrays()
        canvas.warm_up(scene, camera, env, settings, tiles[0][0], precise)
        glow = self._glow(camera, settings, min(limit, _TILE)) if settings.bloom and len(tiles) > 1 else None
        for index, (tile, source, place) in enumerate(tiles):
            options = {"tile": tile, "precise": precise, "advances": is_first and index == 0, "glow": glow}
            for done in self._passes(camera, settings, **options):
                if self.progress:
                    self.progress(round((index + done) * passes), len(tiles) * passes)
            parts = {"color": canvas.read_color()} | ({"hdr": canvas.read_linear()} if precise else {})
            if data := [name for name in wanted if name not in _LIGHT]:
                parts |= canvas.read_data(data)
            if len(tiles) == 1:
                return {name: np.ascontiguousarray(part) for name, part in parts.items()}
            for name, part in parts.items():
                if name not in arrays:
                    arrays[name] = np.empty((*settings.size[::-1], *part.shape[2:]), part.dtype)
                arrays[name][place] = part[source]
        return arrays

    def _passes(self, camera: Camera, settings: RenderSettings, **options: Any) -> Iterator[float]:
        """Draws until the picture is finished, and yields the share that is done."""
        while True:
            self.canvas.draw(self.scene, camera, self.env, settings, show=False, **options)
            yield self.canvas.progress
            if self.canvas.converged:
                return

    def _glow(self, camera: Camera, settings: RenderSettings, side: int) -> moderngl.Texture | None:
        """Bloom reaches further than tiles can overlap, so it comes from a small picture of the whole."""
        width, height = (max(each * side // max(settings.size), 1) for each in settings.size)
        small = replace(settings, size=(width, height), refine=1, passes=min(settings.passes, _GLOW_PASSES))
        list(self._passes(camera, small, advances=False))
        return self.canvas.glow

    def _through_lens(self, camera: Camera, settings: RenderSettings) -> Arrays:
        """Light is filtered. All else comes from the nearest pixel of a far finer picture, and so is never a mix."""
        (width, height), arrays, covered = settings.size, Arrays(), dict[int, list[np.ndarray]]()
        light, data = ([name for name in self.wanted if (name in _LIGHT) == is_light] for is_light in (True, False))
        has_photo = is_picture(settings.background)  # it was taken through that lens already
        for index, face in enumerate(distortion.faces_of(camera, settings.size)):
            own = replace(settings, size=face.size, background="transparent" if has_photo else settings.background)
            if settings.point_size:
                own = replace(own, point_size=min(2 * settings.point_size, 64))
            parts = {
                name: face.filtered(each)
                for name, each in self._pinhole(face.camera(camera), own, light, not index).items()
            }
            if data:
                parts |= {
                    name: face.nearest(each) for name, each in self.canvas.read_data(data, face.data_size).items()
                }
            for name, part in parts.items():
                whole = arrays.setdefault(name, np.zeros((width * height, *part.shape[1:]), part.dtype))
                whole[face.pixels] = part * face.depth_scales if name == "depth" else part
            if self.labels is not None:
                for label, mask in self.canvas.silhouettes(self.labels, face.data_size, margin=0).items():
                    covered.setdefault(label, []).append(face.covered(mask))
        for label, parts_of_label in covered.items():
            (flags := np.zeros(width * height, bool))[np.concatenate(parts_of_label)] = True
            self.silhouettes[label] = Mask(0, 0, flags.reshape(height, width))
        arrays = {name: each.reshape(height, width, *each.shape[1:]) for name, each in arrays.items()}
        if has_photo:
            flat, plain = (
                replace(camera, distortion=None, fisheye=False, aperture=0),
                replace(settings, quality="fast", ground=False, ground_reflection=0, refine=1),
            )
            for name, photo in Shot(Canvas(self.canvas.stage), Scene(), None)._pinhole(flat, plain, light).items():
                arrays[name] += (1 - arrays[name][..., 3:]) * (
                    distortion.premultiplied(photo) if name == "color" else photo
                )
        return arrays | {"color": distortion.encoded(arrays["color"])}


def _tiles(
    size: tuple[int, int], limit: int, reads_far: bool
) -> Iterator[tuple[Rect, tuple[slice, slice], tuple[slice, slice]]]:
    """Each tile, the rows and columns to take from it, and where they go in the picture.

    Tiles overlap, since refraction, depth of field and the noise filter read pixels around their own.
    """
    width, height = size
    if max(size) <= limit:
        yield (0, 0, width, height), np.s_[:, :], np.s_[:, :]
        return
    side = min(limit, _TILE)
    margin = side // 4 if reads_far else side // 16
    step = side - 2 * margin
    for y in range(0, height, step):
        for x in range(0, width, step):
            left, bottom = max(x - margin, 0), max(y - margin, 0)
            right, top = min(x + step + margin, width), min(y + step + margin, height)
            x_end, y_end = min(x + step, width), min(y + step, height)
            source = np.s_[top - y_end : top - y, x - left : x_end - left]
            yield (left, bottom, right - left, top - bottom), source, np.s_[height - y_end : height - y, x:x_end]
