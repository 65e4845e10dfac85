"""The accumulator: running sums of a progressive picture, whose passes each look at another place in the pixel."""

from collections.abc import Sequence
from typing import Any

import moderngl

from pbrview.gl.device import Gpu
from pbrview.gl.target import RenderTarget, color_texture, depth_texture
from pbrview.rendering.passes.jitter import Jitter, Progressive
from pbrview.rendering.render_pass import FrameState

# The outputs of paths.frag, as sums.glsl names them.
_SUMS = ("direct", "indirect", "specular", "emission", "diffuse_albedo", "specular_albedo", "shape", "mirrored")


class Sums(Progressive):
    """The target's depth holds how many paths each pixel gets in a pass; see adaptive.py."""

    def __init__(self, frame: FrameState) -> None:
        gpu, size = frame.target.gpu, frame.target.size
        self.target = RenderTarget(gpu, [color_texture(gpu, size, "f4") for _ in _SUMS], depth_texture(gpu, size))
        # The light as it was after the last two powers of two. How far it has moved since tells its error.
        self._earlier = [RenderTarget.plain(gpu, size, "f4") for _ in range(2)]

    def clear(self) -> None:
        self.target.use()
        self.target.clear()

    def add_pass(self) -> None:
        self.passes, self.is_whole = self.passes + 1, True
        if self.passes.bit_count() == 1:
            self._earlier.reverse()
            self._earlier[0].use()
            self.target.gpu.fill("path_tracer/earlier.frag", **self.uniforms)

    def mean_albedo(self) -> float:
        diffuse, specular = (self.target.read(_SUMS.index(f"{lobe}_albedo")) for lobe in ("diffuse", "specular"))
        return float(((diffuse + specular)[..., :3] / specular[..., 3:]).mean())

    @property
    def uniforms(self) -> dict[str, Any]:
        is_recent = self.passes >> max(self.passes.bit_length() - 2, 0) == 2  # under 1.5 times a power of two
        names = [*(f"u_{name}_sum" for name in _SUMS), "u_earlier"]
        return unfiltered(self.target.gpu, names, [*self.target.colors, self._earlier[is_recent].color])


def unfiltered(gpu: Gpu, names: Sequence[str], textures: Sequence[moderngl.Texture]) -> dict[str, Any]:
    """For `textureLod` at a pixel's centre, which llvmpipe runs several times as fast as `texelFetch`."""
    nearest = gpu.sampler(moderngl.NEAREST, moderngl.NEAREST)
    return {name: (texture, nearest) for name, texture in zip(names, textures, strict=True)}


class JitterPaths(Jitter):
    def sums(self, frame: FrameState) -> Progressive:
        return frame.keep(Sums)
