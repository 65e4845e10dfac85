"""The targets of the screen-space passes, and the one or two layers that lie side by side in them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pbrview.gl.target import Rect, RenderTarget, color_texture, depth_texture
from pbrview.rendering.render_pass import FrameState, Pass, Setup, ShaderInputs
from pbrview.rendering.resources.batches import Batch
from pbrview.rendering.resources.materials import GpuMaterial
from pbrview.rendering.surfel_cache.surfel_cache import SurfelCache
from pbrview.settings import LIGHT_VIEWS

# Roughnesses, as in shaders/screen_space/light.glsl.
UNFILTERED, SHARP, ROUGHEST_TRACED = 0.03, 0.12, 0.65


def is_solid_glass(material: GpuMaterial) -> bool:
    return material.is_glass and "volume" in material.layers and not material.is_blended


def _is_sharp(material: GpuMaterial) -> bool:
    """Whether all that it shows is reflected or refracted, with detail as fine as a pixel."""
    factor, lift, *_ = material.block["u_parameters"][material.defines["METALLIC"] >> 6]
    is_clear = is_solid_glass(material) or (factor + lift * (1 - factor) > 0.5 and not material.defines["UNLIT"])
    return is_clear and material.most_roughness < SHARP


@dataclass(frozen=True)
class Layer:
    viewport: Rect  # the whole picture
    rect: Rect  # the part of that which has surfaces
    batches: list[Batch]  # that it traces; the other layer's only hide them
    uniforms: dict[str, Any]


class ScreenTargets:
    """A large picture gets fewer texels than pixels. Its mirrors and clear glass then get a fine layer of their own.

    `light` and `spare` hold what shaders/screen_space/light.glsl describes. All three share one depth buffer.
    """

    layers: list[Layer]  # the main one, then any fine one

    def __init__(self, frame: FrameState) -> None:
        self.size = (0, 0)

    def fit(self, frame: FrameState) -> None:
        gpu, (width, height) = frame.target.gpu, frame.target.size
        step = math.ceil(math.sqrt(math.prod(frame.setup.settings.size) / gpu.profile.screen_texels))
        main = (0, 0, -(-width // step), -(-height // step))
        fine = (main[2] + 1, 0, -(-width // -(-step // 2)), -(-height // -(-step // 2)))
        materials = frame.setup.model.materials.uploaded.values()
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
        view, model, scale = frame.view, frame.setup.model, np.divide(viewport[2:], frame.target.size)
        x, y = np.floor(covered[:2] * scale).astype(int).clip(1).tolist()
        right, top = (
            np.minimum(np.ceil(np.add(covered[:2], covered[2:]) * scale) + 1, viewport[2:]).astype(int).tolist()
        )

        def points_at(depth: float) -> np.ndarray:
            """From (x, y, 1) in the targets' texels."""
            corner, beside, above = (view.unproject(u, v, depth) for u, v in [(0, 0), *np.diag(1 / scale)])
            return np.array([beside - corner, above - corner, corner - model.origin - viewport[0] * (beside - corner)])

        starts, origin = points_at(0), np.rint(view.tile[:2] * scale).astype(int).tolist()
        uniforms = {
            "u_g_buffer": self.g_buffer.color,
            "u_ray_starts": starts,
            "u_ray_steps": (points_at(model.diagonal) - starts) / model.diagonal,
            "u_texel_origin": (origin[0] - viewport[0], origin[1]),
            "u_texel_size": (1 / self.size[0], 1 / self.size[1]),
            "u_texel_bounds": (viewport[0], 0, viewport[0] + viewport[2] - 1, viewport[3] - 1),
        }
        return Layer(viewport, (viewport[0] + x - 1, y - 1, right - x + 1, top - y + 1), batches, uniforms)


class ScreenPass(Pass):
    """These passes refine the surfel cache, so they run only where that is used."""

    @staticmethod
    def applies(setup: Setup) -> bool:
        return setup.settings.view in (*LIGHT_VIEWS, "occlusion") and setup.find(SurfelCache).contact_radius > 0

    def draw(self, frame: FrameState) -> ShaderInputs | None:
        is_wanted = min(frame.rect[2:]) > 0 and not frame.setup.find(SurfelCache).is_sealed
        return self.draw_into(frame.keep(ScreenTargets), frame) if is_wanted else None

    def draw_into(self, targets: ScreenTargets, frame: FrameState) -> ShaderInputs | None:
        raise NotImplementedError
