"""Rays from surfels. Each is traced once for a pose, and what it hit is kept for any later light."""

from typing import Any

import moderngl
import numpy as np

from pbrview.gl.buffer_texture import BufferTexture
from pbrview.gl.device import Gpu
from pbrview.gl.target import Rect, RenderTarget, color_texture
from pbrview.rendering.render_pass import ShaderInputs
from pbrview.rendering.surfel_cache.grid import Grid
from pbrview.rendering.surfel_cache.placement import Surfels
from pbrview.steps import Steps

# As in shaders/surfel_cache/points.glsl and rays.frag.
SOURCE_SKY, SOURCE_BACK, SOURCE_NONE, FIRST_SURFEL = range(4)
GATHER, REACH, EYE, COVER = range(4)
_WIDTH = 1024
# Two shifts from a column's two coordinates. Roberts 2018, "The Unreasonable Effectiveness of Quasirandom Sequences".
_SHIFTS = np.array([[0.7548776662, 0.5698402910], [0.4142135624, 0.7320508076]])


def result_target(gpu: Gpu, count: int, *dtypes: str) -> RenderTarget:
    """No side is a power of two: llvmpipe would compile each shader that reads it again for such a texture."""
    sides = min(-(-count // 16) * 4, _WIDTH), -(-count // (4 * _WIDTH)) * 4
    size = (sides[0] + (sides[0].bit_count() == 1), sides[1] + (sides[1].bit_count() == 1))
    return RenderTarget(gpu, [color_texture(gpu, size, dtype) for dtype in dtypes])


def _blocks(target: RenderTarget) -> Rect:
    return 0, 0, target.size[0] // 4 * 4, target.size[1] // 4 * 4


def read_results(target: RenderTarget, index: int, count: int) -> np.ndarray:
    """count x 4, in order."""
    _, _, width, height = rect = _blocks(target)
    return target.read(index, rect).reshape(height // 4, 4, width // 4, 4, 4).swapaxes(1, 2).reshape(-1, 4)[:count]


def sources_of(words: np.ndarray) -> np.ndarray:
    return words & 0x3FFFF


def is_far(words: np.ndarray) -> np.ndarray:
    """Whether a ray went more than eight cells."""
    return words & 1 << 19 > 0


def surfel_points(grid: Grid, surfels: Surfels) -> np.ndarray:
    """n x 8, for u_points."""
    shifts = (_SHIFTS @ surfels.columns + 0.37 * surfels.charts) % 1
    place = (surfels.triangles, *surfels.weights, np.where(surfels.is_back, -1, 1))
    return np.stack([*place, *shifts, grid.cell_at(surfels.charts >> 3), surfels.charts >> 1 & 3], 1, dtype="f4")


class SurfelRays:
    """One ray in each stratum of the hemisphere, from each of some surfels."""

    def __init__(self, gpu: Gpu, points: np.ndarray, strata: tuple[int, int]) -> None:
        self.gpu, self.count, self.rays = gpu, len(points), strata[0] * strata[1]
        self.points = points
        self.uniforms: dict[str, Any] = {
            "u_points": BufferTexture(gpu, points.reshape(-1, 4)),
            "u_point_count": self.count,
            "u_strata": strata,
        }

    def _run(self, inputs: ShaderInputs, fragments: int, **uniforms: Any) -> Steps[RenderTarget]:
        """In bands: a long draw would freeze the window, and some systems reset a GPU that is busy for seconds."""
        gpu = self.gpu
        target = result_target(gpu, fragments, "u4", "f2")
        rows = max(gpu.profile.rays_per_draw // (16 * _WIDTH), 1) * 4
        _, _, width, height = _blocks(target)
        for first in range(0, height, rows):
            yield "Tracing indirect light", first / height
            target.use(scissor=(0, first, width, min(rows, height - first)))
            gpu.fill("surfel_cache/rays.frag", inputs.defines, **inputs.uniforms | self.uniforms | uniforms)
            gpu.gl.Flush()
        return target

    def uncover(self, inputs: ShaderInputs) -> Steps[None]:
        """Moves each surfel that lies just under another surface up onto that, where it can be seen."""
        target = yield from self._run(inputs, self.count, u_job=COVER, u_strata=(1, 4))
        found = read_results(target, 0, self.count)
        covered = np.flatnonzero(found[:, 0])
        found = found[covered]
        self.points[covered, 0], self.points[covered, 1:3] = found[:, 0] - 1, found.view(np.float32)[:, 1:3]
        self.points[covered, 3] = np.where(found[:, 3], -1, 1)
        self.uniforms["u_points"] = BufferTexture(self.gpu, self.points.reshape(-1, 4))

    def find_walls(self, inputs: ShaderInputs) -> Steps[np.ndarray]:
        """n x 4: see SurfelTable.set_reach."""
        target = yield from self._run(inputs, self.count, u_job=REACH, u_strata=(1, 4))
        return read_results(target, 1, self.count).astype(np.float32)

    def look_around(self, inputs: ShaderInputs, origin: np.ndarray, rays: int) -> Steps[np.ndarray]:
        """The sources that rays find all round a point."""
        job = {"u_job": EYE, "u_origin": tuple(origin), "u_strata": (rays, 1)}
        return sources_of(read_results((yield from self._run(inputs, rays // 4, **job)), 0, rays // 4))

    def trace(self, inputs: ShaderInputs) -> Steps[None]:
        self._found = yield from self._run(inputs, self.count * self.rays // 4, u_job=GATHER)

    def read_words(self) -> np.ndarray:
        """Groups x surfels x 4."""
        return read_results(self._found, 0, self.count * self.rays // 4).reshape(-1, self.count, 4)

    def run_for_each(self, shader: str, inputs: ShaderInputs, outputs: int) -> list[np.ndarray]:
        """Runs a shader once for each surfel. Each output is n x 4."""
        target = result_target(self.gpu, self.count, *["f4"] * outputs)
        target.use(scissor=_blocks(target))
        nearest, (rays, light) = self.gpu.sampler(moderngl.NEAREST, moderngl.NEAREST), self._found.colors
        found = {"u_rays": (rays, nearest), "u_ray_light": (light, nearest)}
        self.gpu.fill(f"surfel_cache/{shader}.frag", inputs.defines, **inputs.uniforms | self.uniforms | found)
        return [np.nan_to_num(read_results(target, index, self.count), posinf=1e30) for index in range(outputs)]
