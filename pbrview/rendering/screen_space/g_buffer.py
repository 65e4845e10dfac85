"""The pre-pass: depth, normals and roughness of the nearest opaque or thick glass surface."""

import math
from typing import Any

import numpy as np

from pbrview.gl import raw
from pbrview.gl.state import set_state
from pbrview.gl.target import Rect, RenderTarget, color_texture, depth_texture
from pbrview.rendering.draw import MeshProgram, draw
from pbrview.rendering.render_pass import FrameState, Pass, Setup, ShaderInputs
from pbrview.rendering.resources.materials import GpuMaterial
from pbrview.rendering.surfel_cache.surfel_cache import SurfelCache
from pbrview.settings import LIGHT_VIEWS

_SHARP = 0.12  # the roughness below which metal and glass show detail as fine as a pixel


class ScreenPass(Pass):
    """These passes refine the surfel cache, so they run only where that is used."""

    @staticmethod
    def applies(setup: Setup) -> bool:
        return setup.settings.view in (*LIGHT_VIEWS, "occlusion") and setup.find(SurfelCache).contact_radius > 0

    def draw(self, frame: FrameState) -> ShaderInputs | None:
        is_wanted = min(frame.rect[2:]) > 0 and not frame.setup.find(SurfelCache).is_sealed
        return self.draw_into(frame.keep(ScreenTargets), frame) if is_wanted else None

    def draw_into(self, targets: "ScreenTargets", frame: FrameState) -> ShaderInputs | None:
        raise NotImplementedError


def is_solid_glass(material: GpuMaterial) -> bool:
    return material.is_glass and "volume" in material.layers and not material.is_blended


def _is_sharp(material: GpuMaterial) -> bool:
    factor, lift, *_ = material.block["u_parameters"][material.defines["METALLIC"] >> 6]
    return material.most_roughness < _SHARP and (is_solid_glass(material) or factor + lift > 0.5)


class ScreenTargets:
    """They share one depth buffer. `light` and `spare` each hold a ScreenLight (shaders/screen_space/light.glsl)."""

    def __init__(self, frame: FrameState) -> None:
        self.size = (0, 0)
        self.rect: Rect = (0, 0, 0, 0)

    def fit(self, frame: FrameState) -> None:
        """A large picture gets fewer texels than pixels, unless it has mirrors."""
        gpu, (width, height) = frame.target.gpu, frame.target.size
        most = gpu.profile.screen_texels * (4 if any(_is_sharp(batch.material) for batch in frame.batches) else 1)
        step = math.ceil(math.sqrt(math.prod(frame.setup.settings.size) / most))
        if self.size != (size := (-(-width // step), -(-height // step))):
            depth, self.size = depth_texture(gpu, size), size
            self.g_buffer, self.light, self.spare = (
                RenderTarget(gpu, [color_texture(gpu, size, "u4")], depth) for _ in range(3)
            )
        self.scale = np.divide(size, (width, height))
        self.origin = (frame.view.tile[0] // step, frame.view.tile[1] // step)
        x, y = np.floor(frame.rect[:2] * self.scale).astype(int).clip(1) - 1
        right, top = np.minimum(np.ceil(np.add(frame.rect[:2], frame.rect[2:]) * self.scale).astype(int) + 1, size)
        self.rect = (int(x), int(y), int(right - x), int(top - y))


class ScreenGBuffer(ScreenPass):
    reads = ("model", "environment")
    writes = ("screen_g_buffer",)

    def draw_into(self, targets: ScreenTargets, frame: FrameState) -> ShaderInputs:
        gpu, uniforms = self.gpu, frame.inputs(self).uniforms
        targets.fit(frame)
        targets.g_buffer.use()
        targets.g_buffer.clear(color=None)
        gpu.gl.clear_unsigned(0)
        set_state(gpu.gl, depth=raw.LESS)
        batches = [b for b in frame.batches if b.geometry.is_triangles]
        batches = [b for b in batches if b.material.has_opaque_parts or is_solid_glass(b.material)]
        if frame.visible is not None:
            draw(gpu, frame.visible, MeshProgram.of("screen_space/g_buffer.frag", {}, visible_only=True), uniforms)
            batches = [batch for batch in batches if not batch.is_solid]
        draw(gpu, batches, MeshProgram.of("screen_space/g_buffer.frag", {}), uniforms)
        return ShaderInputs(uniforms={"u_g_buffer": targets.g_buffer.color, **_view_uniforms(frame, targets)})


def _view_uniforms(frame: FrameState, targets: ScreenTargets) -> dict[str, Any]:
    def points_at(depth: float) -> np.ndarray:
        """From (x, y, 1) in texels."""
        corner, right, up = (frame.view.unproject(x, y, depth) for x, y in [(0, 0), *np.diag(1 / targets.scale)])
        return np.array([right - corner, up - corner, corner - frame.setup.model.origin])

    reach = frame.setup.model.diagonal
    starts = points_at(0)
    return {
        "u_ray_starts": starts,
        "u_ray_steps": (points_at(reach) - starts) / reach,
        "u_texel_origin": targets.origin,
        "u_texel_size": (1 / targets.size[0], 1 / targets.size[1]),
    }
