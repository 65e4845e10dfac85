"""Radiosity: light is passed along the surfels' rays, bounce after bounce, and then denoised. Goral et al. 1984.

All of it runs on the GPU, for all blocks or for some, and nothing is read back.
"""

from typing import Any

import numpy as np

from pbrview.gl.buffer_texture import BufferTexture
from pbrview.gl.pacing import slices
from pbrview.ibl.sun import LUMINANCE
from pbrview.rendering.render_pass import ShaderInputs
from pbrview.rendering.surfel_cache.blocks import BLOCK, Jobs, copy_field, field, read_field
from pbrview.rendering.surfel_cache.rays import FIRST_SURFEL, SurfelRays
from pbrview.rendering.surfel_cache.transport import Transport
from pbrview.steps import Steps

_BOUNCES = 8  # the rest of the series is extrapolated
_MEASURE, _SPREAD, _FILTER = range(3)  # as in shaders/surfel_cache/denoise.frag
_DENOISING = ((_MEASURE, 0), (_SPREAD, 0), (_SPREAD, 1), *((_FILTER, stride) for stride in (0, 1, 2, 3)))
_BLURS = (0, 2)  # the strides of the two blurred copies


class Radiosity:
    """Each stage keeps its result, so that some blocks can be redone beside the others."""

    def __init__(self, transport: Transport) -> None:
        self.transport, gpu, blocks = transport, transport.gpu, transport.table.blocks + 1
        self._base, self._fine = field(gpu, blocks, "u4", "u4"), field(gpu, blocks, "u4", "u4")
        self._sent = [field(gpu, blocks, "f4") for _ in range(1 + len(_BLURS))]
        self._sources = field(gpu, blocks, "f4", "f4", shared=self._sent[0].colors)
        self._estimate = field(gpu, blocks, "u4")
        self._denoised = [field(gpu, blocks, "u4", "f4") for _ in _DENOISING]
        self._length = FIRST_SURFEL + transport.table.length
        self._radiance = BufferTexture(gpu, np.zeros((len(self._sent) * self._length, 4), np.float32))
        self._uniforms: dict[str, Any] = {
            "u_radiance": self._radiance,
            "u_copy_length": self._length,
            "u_base": self._base.color,
            "u_first": self._sources.colors[1],
            "u_albedo": self._sources.colors[2],
        }
        self.has_fine = np.ones(blocks - 1, bool)  # whether a block's fine rays count

    def solve(self, inputs: ShaderInputs, fresh: np.ndarray) -> Steps[None]:
        """From no light. `inputs` has the scene and its lighting; `fresh` lists the blocks whose fine rays hold."""
        transport = self.transport
        jobs = self._jobs(transport.base, transport.all)
        yield from self._gather(transport.base, jobs, inputs)
        self._send(jobs, inputs, keeps_bounce=False)
        for bounce in range(_BOUNCES):
            yield "Bouncing light", bounce / _BOUNCES
            jobs.run(
                "bounce",
                self._sent[0],
                {},
                self._uniforms | transport.base.uniforms | {"u_is_last": bounce == _BOUNCES - 1},
            )
            copy_field(self._sent[0], self._radiance, FIRST_SURFEL)
        self._blur(jobs)
        yield from self._gather(transport.base, jobs, inputs)
        yield from self._gather(transport.fine, self._jobs(transport.fine, fresh), inputs)
        yield from self._show(jobs, transport.all, inputs)

    def advance(self, inputs: ShaderInputs, blocks: np.ndarray, fresh: np.ndarray) -> Steps[None]:
        """One more bounce for some blocks. `fresh` lists those whose fine rays were just traced."""
        transport = self.transport
        jobs = self._jobs(transport.base, blocks)
        yield from self._gather(transport.base, jobs, inputs)
        if len(fresh):
            yield from self._gather(transport.fine, self._jobs(transport.fine, fresh), inputs)
        self._send(jobs, inputs, keeps_bounce=True)
        self._blur(jobs)
        yield from self._show(jobs, blocks, inputs)

    def read_arriving(self) -> np.ndarray:
        """The luminance of each surfel's irradiance / π, by index."""
        words = read_field(self._denoised[-1])[:, 1]
        bounce = np.ldexp(words[:, None].view(np.uint8)[:, :3] @ LUMINANCE, (words >> 24).astype(int) - 134)
        return read_field(self._sources, 1)[:, :3] @ LUMINANCE + bounce

    def _jobs(self, rays: SurfelRays, blocks: np.ndarray) -> Jobs:
        transport, blocks = self.transport, blocks[rays.counts[blocks] > 0]
        rows = rays.rows(blocks)
        rows[:, 6], rows[:, 7] = transport.base.counts[blocks] + transport.fine.counts[blocks], self.has_fine[blocks]
        rows[:, 3] = 255 * transport.room[blocks]
        return Jobs(transport.gpu, rows)

    def _gather(self, rays: SurfelRays, jobs: Jobs, inputs: ShaderInputs) -> Steps[None]:
        gpu = jobs.gpu
        target, other = (self._base, self._fine) if rays is self.transport.base else (self._fine, self._base)
        uniforms = (
            inputs.uniforms
            | self._uniforms
            | rays.uniforms
            | {"u_other": other.color, "u_is_fine": other is self._base}
        )
        most = 4 * gpu.profile.rays_per_draw * 4 // (BLOCK * int(rays.counts.max(initial=1) or 1))
        for part in slices(gpu, ("gather", target is self._base), jobs.count, most):
            jobs.run("gather", target, _scene_defines(inputs), uniforms, part)
            yield "Bouncing light", part.stop / jobs.count

    def _send(self, jobs: Jobs, inputs: ShaderInputs, keeps_bounce: bool) -> None:
        uniforms = inputs.uniforms | {
            "u_base": self._base.color,
            "u_base_sky": self._base.colors[1],
            "u_walls": self.transport.reach.color,
            "u_keeps_bounce": float(keeps_bounce),
        }
        jobs.run("sources", self._sources, inputs.defines | {"SURFELS": False, "SURFEL_LEVELS": False}, uniforms)
        copy_field(self._sent[0], self._radiance, FIRST_SURFEL)

    def _blur(self, jobs: Jobs) -> None:
        for copy, stride in enumerate(_BLURS):
            own = {"u_links": self.transport.links[stride].color, "u_source": FIRST_SURFEL + copy * self._length}
            jobs.run("blur", self._sent[copy + 1], {}, own | {"u_radiance": self._radiance})
            copy_field(self._sent[copy + 1], self._radiance, FIRST_SURFEL + (copy + 1) * self._length)

    def _show(self, jobs: Jobs, blocks: np.ndarray, inputs: ShaderInputs) -> Steps[None]:
        """Denoises, and writes the records."""
        transport, source, excess = self.transport, self._estimate, self._uniforms["u_first"]
        fine = dict(zip(("u_fine", "u_base_then"), self._fine.colors, strict=True))
        jobs.run("estimate", source, {}, fine | {"u_base": self._base.color})
        for done, ((stage, stride), target) in enumerate(zip(_DENOISING, self._denoised, strict=True)):
            yield "Smoothing light", done / len(_DENOISING)
            own = {"u_stage": stage, "u_source": source.color, "u_links": transport.links[stride].color}
            jobs.run("denoise", target, {}, own | {"u_first": self._uniforms["u_first"], "u_excess": excess})
            source, excess = target, target.colors[1]
        rows = np.zeros((len(blocks) + 1, 8))
        rows[:, 0] = rows[:, 1] = np.append(blocks, transport.table.blocks)
        light = {
            "u_light": source.color,
            "u_excess": excess,
            "u_is_lit": True,
            "u_estimate": self._estimate.color,
            "u_whole_sky": inputs.uniforms["u_whole_sky"],
        }
        transport.write_records(Jobs(transport.gpu, rows), light)


def _scene_defines(inputs: ShaderInputs) -> dict[str, int | bool]:
    """Of its triangles alone, so that a new light or material needs no new program."""
    return {name: inputs.defines.get(name, False) for name in ("RAY_MATERIAL_ENTRIES", "RAY_SECOND_UV", "ANCHORS")}
