"""The targets of the screen-space passes, and the one or two layers that lie side by side in them."""

import math
from dataclasses import dataclass
from typing import Any

import moderngl
import numpy as np

from pbrview.gl import raw
from pbrview.gl.sources import Defines
from pbrview.gl.state import set_state
from pbrview.gl.target import Rect, RenderTarget, color_texture, depth_texture
from pbrview.rendering.render_pass import Drawn, FrameState, Pass, Setup
from pbrview.rendering.resources.batches import Batch
from pbrview.rendering.resources.materials import GpuMaterial
from pbrview.rendering.surfel_cache.sealed_room import SealedRoom
from pbrview.rendering.surfel_cache.surfel_cache import CachedLight
from pbrview.settings import LIGHT_VIEWS

# Roughnesses, as in shaders/screen_space/light.glsl.
UNFILTERED, SHARP, ROUGHEST_TRACED = 0.03, 0.12, 0.65
_GATHER_FROM = 14
# Depth tests that pick texels. Contact occlusion leaves a depth of 1 where rays are needed, 0 at other surfaces, and
# 0.5 where there are none.
TRACED, UNTRACED, EVERY = (raw.LESS, 0.75), (raw.GREATER, 0.25), (raw.ALWAYS, 0.5)


def is_solid_glass(material: GpuMaterial) -> bool:
    return material.is_glass and "volume" in material.layers and not material.is_blended


def _most_metallic(material: GpuMaterial) -> float:
    factor, lift, *_ = material.factor("metallic")
    return float(factor + lift * (1 - factor))


def _is_sharp(material: GpuMaterial) -> bool:
    """Whether all that it shows is reflected or refracted, with detail as fine as a pixel."""
    is_mirror = _most_metallic(material) > 0.5 and not material.is_unlit and "anisotropy" not in material.layers
    return (is_mirror or is_solid_glass(material)) and material.most_roughness < SHARP


def may_be_traced(material: GpuMaterial) -> bool:
    is_plain = "METALLIC_ROUGHNESS_TEXTURE" not in material.defines
    is_plain &= not material.layers & {"clearcoat", "specular_glossiness"} and not is_solid_glass(material)
    return not material.is_unlit and not (is_plain and material.most_roughness >= ROUGHEST_TRACED)


def _has_rays(frame: FrameState, cell: float, step: int) -> bool:
    """Whether any texel may be glossy, or have a final gather."""
    view, materials = frame.view, frame.setup.model.materials.uploaded.values()
    nearest = 1.0 if view.orthographic else view.depth_range[0]
    is_close = bool(cell * view.pixels_per_unit > _GATHER_FROM * step * nearest)
    return frame.setup.frames > 1 or is_close or any(map(may_be_traced, materials))


@dataclass(frozen=True)
class Layer:
    viewport: Rect  # the whole picture
    rect: Rect  # the part of that which has surfaces
    batches: list[Batch]  # that it traces; the other layer's only hide them
    uniforms: dict[str, Any]
    is_filtered: bool  # or else only the filter's last stage runs, which packs the light
    is_wide: bool  # whether the filter's diagonal stages run

    def fill(
        self,
        target: RenderTarget,
        fragment: str,
        defines: Defines,
        uniforms: dict[str, Any],
        texels: tuple[int, float],
        rect: Rect | None = None,
    ) -> None:
        gpu = target.gpu
        target.use(scissor=rect or self.rect)
        set_state(gpu.gl, depth=texels[0], write_depth=texels == EVERY)
        program = gpu.program("screen_space/layer.vert", f"screen_space/{fragment}", defines)
        gpu.draw_bare(program, moderngl.TRIANGLES, 3, uniforms | self.uniforms | {"u_depth": texels[1]})


class ScreenTargets:
    """A large picture gets fewer texels than pixels. Its mirrors and clear glass then get a fine layer of their own.

    `light` and `spare` hold what shaders/screen_space/light.glsl describes. All three share one depth buffer.
    The filter's stages go to and fro between the two, and end in `light`.
    """

    layers: list[Layer]  # the main one, then any fine one

    def __init__(self, frame: FrameState) -> None:
        self.size, self.has_rays = (0, 0), False

    def fit(self, frame: FrameState, cell: float) -> None:
        gpu, (width, height) = frame.target.gpu, frame.target.size
        step = math.ceil(math.sqrt(math.prod(frame.setup.settings.size) / gpu.profile.screen_texels))
        main = (0, 0, -(-width // step), -(-height // step))
        fine = (main[2] + 1, 0, -(-width // -(-step // 2)), -(-height // -(-step // 2)))
        materials = frame.setup.model.materials.uploaded.values()
        self._cell = cell
        self.has_rays = _has_rays(frame, cell, step)
        has_fine = step > 1 and fine[0] + fine[2] <= gpu.max_target_size and any(map(_is_sharp, materials))
        if self.size != (size := (fine[0] + fine[2], fine[3]) if has_fine else main[2:]):
            depth, self.size = depth_texture(gpu, size), size
            self.g_buffer, self.light, self.spare = (
                RenderTarget(gpu, [color_texture(gpu, size, "u4")], depth) for _ in range(3)
            )
        batches = [b for b in frame.batches if b.geometry.is_triangles]
        batches = [b for b in batches if b.material.has_opaque_parts or is_solid_glass(b.material)]
        sharp = dict.fromkeys(batch for batch in batches if has_fine and _is_sharp(batch.material))
        self.layers = [self._layer(frame, main, frame.rect, [batch for batch in batches if batch not in sharp])]
        if sharp:
            rect = frame.view.rect_around(np.concatenate([batch.selected for batch in sharp]))
            self.layers.append(self._layer(frame, fine, rect, list(sharp)))

    def _layer(self, frame: FrameState, viewport: Rect, covered: Rect, batches: list[Batch]) -> Layer:
        view, model = frame.view, frame.setup.model
        scale_x, scale_y = viewport[2] / frame.target.size[0], viewport[3] / frame.target.size[1]
        x, y = max(math.floor(covered[0] * scale_x), 1), max(math.floor(covered[1] * scale_y), 1)
        right = min(math.ceil((covered[0] + covered[2]) * scale_x) + 1, viewport[2])
        top = min(math.ceil((covered[1] + covered[3]) * scale_y) + 1, viewport[3])
        to_pixels = np.array([[1 / scale_x, 0, 0], [0, 1 / scale_y, 0], [-viewport[0] / scale_x, 0, 1]])
        starts, ends = to_pixels @ view.points_at(0), to_pixels @ view.points_at(model.diagonal)
        origin = round(view.tile[0] * scale_x), round(view.tile[1] * scale_y)
        uniforms = {
            "u_g_buffer": self.g_buffer.color,
            "u_cell": self._cell * (viewport[0] == 0),
            "u_ray_starts": starts,
            "u_ray_steps": (ends - starts) / model.diagonal,
            "u_texel_origin": (origin[0] - viewport[0], origin[1]),
            "u_texel_size": (1 / self.size[0], 1 / self.size[1]),
            "u_texel_bounds": (viewport[0], 0, viewport[0] + viewport[2] - 1, viewport[3] - 1),
        }
        rect, is_main = (viewport[0] + x - 1, y - 1, right - x + 1, top - y + 1), viewport[0] == 0
        is_filtered = is_main or any(batch.material.most_roughness > UNFILTERED for batch in batches)
        return Layer(viewport, rect, batches, uniforms, is_filtered, is_main and self.has_rays)

    def unfiltered(self, layer: Layer) -> RenderTarget:
        """Where the filter starts."""
        return self.light if layer.is_filtered else self.spare


class ScreenPass(Pass):
    """These passes refine the surfel cache, so they run only where that is used."""

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.settings.view in (*LIGHT_VIEWS, "occlusion") and bool(setup.inputs(cls).get(CachedLight))

    def draw(self, frame: FrameState) -> Drawn:
        is_wanted = min(frame.rect[2:]) > 0 and not frame.inputs(self).get(SealedRoom)
        return self.draw_into(frame.keep(ScreenTargets), frame) if is_wanted else None

    def draw_into(self, targets: ScreenTargets, frame: FrameState) -> Drawn:
        raise NotImplementedError
