"""The three bakes, each a GLSL program: the split-sum LUT, the specular map and the spherical harmonics."""

import math
from dataclasses import dataclass

import moderngl
import numpy as np

from pbrview.errors import GLError
from pbrview.gl import textures
from pbrview.gl.device import Gpu
from pbrview.gl.target import RenderTarget
from pbrview.ibl.directions import solid_angles
from pbrview.ibl.peaks import split_peaks
from pbrview.ibl.sun import LUMINANCE, Sun, extract_suns
from pbrview.scene.environment import Environment, Panorama
from pbrview.scene.resample import shrink_panorama
from pbrview.settings import BakeSettings
from pbrview.steps import Steps, finish

LUT_SIZE = (128, 64)  # nv, roughness
_SH_SIDE = 128
_LUT_SAMPLES = 1024
_FETCHES_PER_STEP = 1 << 23


@dataclass(frozen=True)
class Baked:
    levels: list[np.ndarray]  # each 6 x side x side x 4; alpha is the luminance of the first sun, in level 0 only
    sh: np.ndarray  # 9 x 3
    suns: list[Sun]


def sample_count(roughness: float, settings: BakeSettings) -> int:
    """The article's N(r): samples in proportion to the angle that holds the share u of the half vectors."""
    if roughness >= 1 or settings.u >= 1:
        return settings.samples
    angle = math.acos(math.sqrt((1 - settings.u) / (settings.u * (roughness**4 - 1) + 1)))
    return max(round(settings.samples * angle * 2 / math.pi), 1)


def bake_lut(gpu: Gpu, shading: str, sheen: bool = False) -> np.ndarray:
    """Roughness x nv x (scale, bias, albedo of sheen, 0), with nodes at i / (n - 1)."""
    target = RenderTarget.plain(gpu, LUT_SIZE, "f4")
    target.use()
    defines = {"SHADING_GLTF": shading == "gltf", "SHEEN": sheen}
    gpu.fill("bake/lut.frag", defines, u_size=LUT_SIZE, u_samples=_LUT_SAMPLES)
    return target.read()


def bake_environment(gpu: Gpu, panorama: Panorama, settings: BakeSettings, extracts_sun: bool = False) -> Steps[Baked]:
    """With `extracts_sun`, dominant sources are taken out of the map and the harmonics, and returned as lights."""
    if 6 * settings.size > gpu.max_target_size:
        raise GLError(
            f"this driver cannot bake a cube of {settings.size} texels; its limit is {gpu.max_target_size // 6}"
        )
    yield "Making the cube", 0.0
    mirror = yield from to_cube(gpu, panorama, settings.size)
    gpu.collect()
    extracted = extract_suns(mirror) if extracts_sun else []
    source = weighted_cube(gpu, mirror)
    yield "Projecting the harmonics", 0.2
    sh = _project(gpu, source, settings)
    mean, texels = _mean(mirror), mirror.reshape(-1, 4)
    texels[:, 3] = 0
    for index, (_, places, radiance) in enumerate(extracted):  # mirrors still show them
        if index:
            texels[places, :3] += radiance
        else:
            texels[places, 3] = radiance @ LUMINANCE
    levels = [mirror]  # N(0) = 1: at roughness 0 the one sample is the texel itself
    for level in range(1, settings.levels):
        roughness, side = level / (settings.levels - 1), settings.size >> (level if settings.smaller_levels else 0)
        samples = sample_count(roughness, settings)
        inputs = {"u_lod_fetch": settings.lod_fetch, "u_lod_bias": settings.lod_bias, "u_source": source}
        step = (f"Filtering roughness {roughness:.2g}", 0.3 + 0.7 * (level - 1) / (settings.levels - 1))
        inputs |= {"u_roughness": roughness, "u_samples": samples}
        levels.append((yield from draw_cube(gpu, side, samples, step, "bake/specular.frag", {}, inputs)))
        _restore_energy(levels[-1], mean)
    return Baked(levels, sh, [each.sun for each in extracted])


def bake_arrays(
    gpu: Gpu, environment: Environment, settings: BakeSettings, shading: str = "occt"
) -> tuple[np.ndarray, list[np.ndarray], np.ndarray]:
    """The LUT (scale and bias), the RGB levels and the SH coefficients, times the environment's intensity."""
    with gpu.working():
        lut, baked = bake_lut(gpu, shading), finish(bake_environment(gpu, environment.radiance, settings))
    scale = np.float32(environment.intensity)
    return lut[..., :2], [level[..., :3] * scale for level in baked.levels], baked.sh * scale


def upload_panorama(gpu: Gpu, pixels: np.ndarray) -> moderngl.Texture | moderngl.TextureCube:
    """One level, in either of a Panorama's layouts."""
    if pixels.ndim == 4:
        return textures.cube(gpu, [pixels])
    texture = textures.texture(gpu, pixels)
    texture.repeat_x = True
    return texture


def draw_cube(
    gpu: Gpu, side: int, fetches: int, step: tuple[str, float], shader: str, defines: dict[str, bool], inputs: dict
) -> Steps[np.ndarray]:
    """In bands: a long draw would freeze the window, and some systems reset a GPU that is busy for seconds."""
    target = RenderTarget.plain(gpu, (side, 6 * side), "f4")
    rows = max(_FETCHES_PER_STEP // (side * fetches), 4)
    for first in range(0, 6 * side, rows):
        yield step
        target.use(scissor=(0, first, side, rows))
        gpu.fill(shader, defines, u_side=side, **inputs)
        gpu.gl.Finish()
    return target.read().reshape(6, side, side, 4)


def to_cube(gpu: Gpu, panorama: Panorama, side: int) -> Steps[np.ndarray]:
    """Radiance, with each texel's solid angle in alpha."""
    pixels, peaks = split_peaks(shrink_panorama(panorama.pixels, min(8 * side, gpu.max_texture_size)), side)
    grid = max(math.ceil(2 * pixels.shape[-2] / (side if panorama.is_cube else 4 * side)), 2)
    inputs, defines = {"u_source": upload_panorama(gpu, pixels), "u_grid": grid}, {"CUBE_SOURCE": panorama.is_cube}
    del pixels
    cube = yield from draw_cube(gpu, side, grid**2, ("Making the cube", 0.1), "bake/to_cube.frag", defines, inputs)
    if peaks:
        peaks.add_to(cube)
    return cube


def weighted_cube(gpu: Gpu, cube: np.ndarray) -> moderngl.TextureCube:
    weighted = cube * cube[..., 3:]
    weighted[..., 3] = cube[..., 3]
    levels = [weighted]
    while (finer := levels[-1]).shape[1] > 1:
        rows = finer[:, ::2] + finer[:, 1::2]
        levels.append((rows[:, :, ::2] + rows[:, :, 1::2]) / 4)
    return textures.cube(gpu, levels)


def _mean(cube: np.ndarray) -> np.ndarray:
    weights = solid_angles(cube.shape[1]).ravel()
    return (weights @ cube.reshape(6, -1, 4)).sum(axis=0)[:3] / (6 * weights.sum())


def _restore_energy(level: np.ndarray, mean: np.ndarray) -> None:
    """A convolution keeps the mean, but coarse mip levels lose a sixth of a sun at a cube's corner. The bright part of
    the level is scaled to make up the difference."""
    bright = np.maximum(level - np.append(1.01 * mean, np.inf).astype(np.float32), 0)
    level[..., :3] += bright[..., :3] * np.clip(
        (mean - _mean(level)) / (_mean(bright) + 0.05 * mean + 1e-30), -0.5, 0.5
    )


def _project(gpu: Gpu, source: moderngl.TextureCube, settings: BakeSettings) -> np.ndarray:
    rows = 1024 if settings.sh_samples else 6 * min(settings.size, _SH_SIDE)
    target = RenderTarget.plain(gpu, (9, rows), "f4")
    target.use()
    gpu.fill(
        "bake/sh.frag",
        {"MONTE_CARLO": settings.sh_samples > 0},
        u_source=(source, gpu.sampler(moderngl.NEAREST_MIPMAP_NEAREST, moderngl.NEAREST)),
        u_samples=settings.sh_samples,
        u_rows=rows,
    )
    return target.read()[..., :3].sum(axis=0, dtype=np.float64).astype(np.float32)
