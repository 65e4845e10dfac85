"""The bakes that one GPU has at hand: from memory, else from the disk cache, else baked now."""

import ctypes
import hashlib
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property

import moderngl
import numpy as np

from pbrview.errors import PbrviewError
from pbrview.gl import textures
from pbrview.gl.context import Context
from pbrview.gl.device import Gpu
from pbrview.gl.sources import load_source
from pbrview.ibl import cache, ltc
from pbrview.ibl.bake import LUT_SIZE, Baked, bake_environment, bake_lut
from pbrview.ibl.sky import Sky
from pbrview.ibl.sun import Sun
from pbrview.scene.environment import Environment, Panorama
from pbrview.settings import BakeSettings
from pbrview.steps import Steps, finish

_KEPT = 4  # environments in memory
_HALF_MAX = 65000
_SHADERS = ("lut", "to_cube", "specular", "sh")


@dataclass(frozen=True, eq=False)
class Lighting:
    specular_map: moderngl.TextureCube
    levels: int
    sh: np.ndarray
    suns: list[Sun]


class Bakes:
    def __init__(self, gpu: Gpu) -> None:
        self.gpu = gpu
        self.count = 0  # of environments really baked
        self.last_seconds = 0.0
        self.has_placeholders = False
        self._thread: threading.Thread | None = None
        self._fresh: dict[str, list[np.ndarray]] = {}  # from that thread
        self._generation = -1
        self._shaders_hash = ""
        self._luts: dict[tuple[str, bool], moderngl.Texture] = {}
        self._lightings: dict[str, Lighting] = {}
        self._sky: Sky | None = None

    def _key(self, *parts: object) -> str:
        """Drivers round differently, so each has its own entries; an edit to a bake's shader makes new ones."""
        if self._generation != self.gpu.generation:
            text = "".join(load_source(f"bake/{name}.frag", {}).text for name in _SHADERS)
            self._shaders_hash, self._generation = hashlib.sha256(text.encode()).hexdigest(), self.gpu.generation
        return repr((self.gpu.driver, self._shaders_hash, *parts))

    @contextmanager
    def in_background(
        self, panorama: Panorama, settings: BakeSettings, extracts_sun: bool, shading: str
    ) -> Iterator[None]:
        """Bakes on another thread and context. Meanwhile, black textures of the right kinds stand in for the bakes.

        Most of a first picture's time in software goes to compiling shaders, which takes one core for each context.
        """
        key, lut_key = self._key(panorama.key, settings, extracts_sun), self._key("lut", shading, False)
        first_free = threading.Lock()

        def take_lut(gpu: Gpu) -> None:
            if first_free.acquire(blocking=False) and not cache.has(lut_key):
                self._fresh[lut_key] = [bake_lut(gpu, shading)]

        def bake() -> None:
            # What fails here is done again in the foreground, where the error can be reported.
            with (
                suppress(PbrviewError, MemoryError),
                Context.create(self.gpu.context.name) as context,
                closing(Gpu(context)) as gpu,
                gpu.working(),
            ):
                self._fresh[key] = _to_arrays(finish(bake_environment(gpu, panorama, settings, extracts_sun)))
                take_lut(gpu)
            _return_free_memory()

        self._thread = threading.Thread(target=bake, name="pbrview-bake", daemon=True)
        self._thread.start()
        self.has_placeholders = True
        try:
            yield
        finally:
            self.has_placeholders = False
        take_lut(self.gpu)
        self._thread.join()

    def gains_from_background(self, env: Environment, settings: BakeSettings, extracts_sun: bool) -> bool:
        """Only a renderer's first bake does, if it is not cached."""
        if self._lightings or self._thread or not (self.gpu.profile.background_bake and self.gpu.context.owned):
            return False
        return not _is_dark(env, extracts_sun) and not cache.has(self._key(env.radiance.key, settings, extracts_sun))

    def lut(self, shading: str, sheen: bool, with_ltc: bool = False) -> moderngl.Texture:
        """`with_ltc` appends the table for area lights."""
        channels = 4 if sheen or with_ltc else 2
        if self.has_placeholders:
            return textures.texture(self.gpu, np.zeros((*LUT_SIZE[::-1], channels), np.uint16))
        key = self._key("lut", shading, sheen)
        if (key, with_ltc) not in self._luts:
            if not (arrays := cache.load(key)):
                cache.store(key, arrays := self._fresh.pop(key, None) or [bake_lut(self.gpu, shading, sheen)])
            values = np.concatenate([arrays[0], ltc.table(LUT_SIZE)]) if with_ltc else arrays[0][..., :channels]
            self._luts[key, with_ltc] = textures.texture(self.gpu, np.rint(values.clip(0, 1) * 65535).astype(np.uint16))
        return self._luts[key, with_ltc]

    def lighting(self, env: Environment, settings: BakeSettings, extracts_sun: bool) -> Steps[Lighting]:
        if self.has_placeholders or _is_dark(env, extracts_sun):
            return self._black
        panorama = env.radiance
        key = self._key(panorama.key, settings, extracts_sun)
        if not (lighting := self._lightings.pop(key, None)):
            start = time.perf_counter()
            if key in self._fresh or not (arrays := cache.load(key)):
                fresh = self._fresh.pop(key, None)
                arrays = fresh or _to_arrays((yield from bake_environment(self.gpu, panorama, settings, extracts_sun)))
                self.count += 1
                cache.store(key, arrays)
            lighting = self._upload(_from_arrays(arrays))
            self.last_seconds = time.perf_counter() - start
        self._lightings = {**dict(list(self._lightings.items())[1 - _KEPT :]), key: lighting}
        return lighting

    @cached_property
    def _black(self) -> Lighting:
        return self._upload(Baked([np.zeros((6, n, n, 4), np.float32) for n in (2, 1)], np.zeros((9, 3)), []))

    def _upload(self, baked: Baked) -> Lighting:
        levels, side = baked.levels, baked.levels[0].shape[1]
        if levels[1].shape[1] == side:
            levels = _as_mip_chain(levels)
        half = self.gpu.profile.half_float_cubes and 1 < float(levels[0].max()) < _HALF_MAX
        return Lighting(textures.cube(self.gpu, levels, half), len(levels), baked.sh, baked.suns)

    def sky(self, panorama: Panorama, blur: float) -> moderngl.Texture | moderngl.TextureCube:
        """The background: the panorama itself, which is sharper than the specular map, or a blurred cube."""
        if not self._sky or self._sky.panorama.key != panorama.key:
            self._sky = Sky(self.gpu, panorama)
        return self._sky.blurred(blur) if blur else self._sky.sharp


def _return_free_memory() -> None:
    """glibc would keep what a thread has freed, some 20 MB after a bake, where no other thread can use it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _is_dark(env: Environment, extracts_sun: bool) -> bool:
    """A sun at an intensity of 0 is still extracted, so that a slider which reaches zero needs no other shader."""
    return (env.intensity == 0 and not extracts_sun) or env.radiance.is_black


def _as_mip_chain(levels: list[np.ndarray]) -> list[np.ndarray]:
    """Levels baked at one size, averaged down to the sizes that a mipmapped texture must have."""
    chain = []
    for index, level in enumerate(levels):
        side = level.shape[1] >> index
        chain.append(level.reshape(6, side, 1 << index, side, 1 << index, 4).mean(axis=(2, 4)))
    return chain


def _to_arrays(baked: Baked) -> list[np.ndarray]:
    suns = [np.r_[sun.direction, sun.irradiance, sun.radius] for sun in baked.suns]
    return [np.array([*suns, np.zeros(7)], np.float32), baked.sh, *baked.levels]


def _from_arrays(arrays: list[np.ndarray]) -> Baked:
    suns, sh, *levels = arrays
    return Baked(levels, sh, [Sun(sun[:3], sun[3:6], float(sun[6])) for sun in suns[:-1]])
