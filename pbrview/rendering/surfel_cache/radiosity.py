"""Radiosity: light is passed along the surfels' rays, bounce after bounce. Goral et al. 1984."""

from dataclasses import dataclass

import numpy as np

from pbrview.gl.buffer_texture import BufferTexture
from pbrview.ibl.sun import LUMINANCE
from pbrview.rendering.ray_tracing.ray_scene import RayScene
from pbrview.rendering.render_pass import Setup, ShaderInputs
from pbrview.rendering.resources.frame_block import lighting_block
from pbrview.rendering.surfel_cache.rays import FIRST_SURFEL, SurfelRays
from pbrview.rendering.surfel_cache.transport import Transport
from pbrview.steps import Steps

_MOST_BOUNCES = 12
_SETTLED = 0.01  # what one more bounce may add to nine surfels in ten


@dataclass(frozen=True)
class Solution:
    """For each surfel. The first three are as in IndirectLight of shaders/surfel_cache/lookup.glsl."""

    sky: np.ndarray
    bounce: np.ndarray
    openness: np.ndarray
    arriving: np.ndarray  # the luminance of all its irradiance / π
    outdoors: float  # about what the environment would give if nothing hid it


def solve(transport: Transport, setup: Setup, lighting: ShaderInputs) -> Steps[Solution]:
    """`lighting` has the inputs of the environment, the lights and their shadows."""
    base, extra, needy, gpu = transport.base, transport.extra, transport.needy, transport.base.gpu
    neighbours, stand_ins = transport.neighbours, transport.stand_ins[:, None]
    scene = setup.passes[setup.find(RayScene)]

    def merged(few: np.ndarray, more: np.ndarray) -> np.ndarray:
        assert extra
        few[needy] = more + (few[needy] - more) * (base.rays / (base.rays + extra.rays))
        return few

    def from_sources(rays: SurfelRays) -> np.ndarray:
        # A GGX lobe of this roughness is about as wide as one ray's share of the hemisphere.
        lod = 0.55 * (extra or base).rays ** -0.25 * (setup.lighting.levels - 1)
        own = ShaderInputs({"FROM_SOURCES": True}, lighting.uniforms | {"u_sky_lod": lod})
        return np.hstack(rays.run_for_each("gather", scene | own, 3))

    def from_surfels(rays: SurfelRays, *copies: np.ndarray) -> np.ndarray:
        entries = np.pad(copies, ((0, 0), (FIRST_SURFEL, 0), (0, 1)))
        uniforms = {"u_radiance": BufferTexture(gpu, entries.reshape(-1, 4).astype(np.float32, copy=False))}
        own = ShaderInputs(uniforms=uniforms | {"u_copy_length": entries.shape[1] * (len(copies) > 1)})
        return rays.run_for_each("gather", scene | own, 1)[0][:, :3]

    yield "Bouncing light", 0
    block = gpu.buffer(np.frombuffer(lighting_block(setup).tobytes(), np.uint8))
    gpu.bind_block("Frame", block)
    albedo, direct = (part[:, :3] for part in base.run_for_each("sources", scene | lighting, 2))
    sources = merged(from_sources(base), from_sources(extra)) if extra else from_sources(base)
    sky, open_sky = (sources[:, at : at + 3] * np.float32(setup.env.intensity) for at in (0, 4))
    emitted = sources[:, 8:11] * np.float32(transport.emission_unit)

    # The Neumann series. Its tail is near a geometric one, and is summed as such.
    radiance = term = albedo * (direct + sky + emitted)
    for bounce in range(_MOST_BOUNCES):
        yield "Bouncing light", bounce / _MOST_BOUNCES
        last, term = term, albedo * stand_ins * from_surfels(base, term)
        radiance = radiance + term
        total = radiance @ LUMINANCE
        if (term @ LUMINANCE > _SETTLED * total).mean() < 0.1:
            break
    relative = 1 / (total.astype(np.float64) + 1e-3 * total.mean() + 1e-30)
    ratio = np.minimum(relative @ term / (relative @ last + 1e-30), 0.97)
    radiance += term * (ratio / (1 - ratio)).astype(np.float32)
    copies = (
        [radiance, neighbours.blurred(radiance, 1), neighbours.blurred(radiance, 3)]
        if transport.has_room
        else [radiance]
    )
    bounced = from_surfels(base, *copies)
    bounced = stand_ins * (merged(bounced, from_surfels(extra, *copies)) if extra else bounced)

    # The sky's share is a ratio of two sums over the same rays, so it has no noise in the open: Heitz et al. 2018.
    # What one ray lacks of the sky it has of bounced light, so the two are filtered alike, and their noise cancels.
    tiny, all_sky = np.float32(1e-25), open_sky @ LUMINANCE
    sky_weight = neighbours.blurred(all_sky, 2)

    def guides() -> tuple[np.ndarray, np.ndarray]:
        return sky @ LUMINANCE / (all_sky + tiny) * sky_weight + 0.6 * bounced @ LUMINANCE, emitted @ LUMINANCE

    yield "Smoothing light", 0
    noisy = guides()
    if transport.has_room:
        bounced, emitted = neighbours.despeckled(bounced), neighbours.despeckled(emitted)
    guide, emitted_guide = guides()
    sky, open_sky, smooth = np.hsplit(neighbours.denoised(np.hstack([sky, open_sky, bounced]), guide, noisy[0]), 3)
    if emitted.any():
        yield "Smoothing light", 0.7
        smooth += neighbours.denoised(emitted, emitted_guide, noisy[1])
    sun = np.divide(setup.sun.color, 4 * np.pi) if setup.sun else 0
    indirect = (sky + smooth) @ LUMINANCE
    donors = neighbours.donors(transport.is_exposed, indirect)
    return Solution(
        sky=(sky / (open_sky + tiny))[donors],
        bounce=smooth[donors],
        openness=neighbours.blurred(sources[:, [3, 7]], 1)[donors],
        arriving=direct @ LUMINANCE + indirect,
        outdoors=float((open_sky.mean(axis=0) + sun) @ LUMINANCE),
    )
