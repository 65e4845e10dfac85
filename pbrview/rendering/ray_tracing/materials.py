"""The table of materials for shaders/ray_tracing/materials.glsl."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pbrview.gl.target import Rect
from pbrview.rendering.ray_tracing.atlas import WHITE, Source
from pbrview.rendering.resources.materials import GpuMaterial
from pbrview.scene.material import LIFTS, PARAMETERS, SLOTS, Material
from pbrview.scene.texture import WRAPS, Texture
from pbrview.settings import RenderSettings

_SLOTS = [name for name in SLOTS if name not in ("occlusion_texture", "thickness_texture")]  # rays measure these
_FACTORS = 11  # entries, before two for each slot
ENTRIES = _FACTORS + 2 * len(_SLOTS)
_FLAGS = ("UNLIT", "DOUBLE_SIDED", "MASKED", "BLENDED", "PLAIN_COLOR", "PLAIN_ALPHA", "DEFAULT")
_OVERRIDES = ("metallic", "roughness", "ior", "base_color")
_TRACED_LAYERS = {"anisotropy", "clearcoat", "diffuse_transmission", "dispersion", "iridescence", "sheen"}


@dataclass(frozen=True)
class RayTexture:
    source: Source
    texture: Texture
    uv_set: int  # of the triangles' two


class RayMaterial:
    """One state of a material."""

    def __init__(self, material: Material, uploaded: GpuMaterial, settings: RenderSettings) -> None:
        self.state, self.layers = uploaded.state, uploaded.layers
        overrides = {name: value for name in _OVERRIDES if (value := getattr(settings, name)) is not None}
        self._untextured = material.untextured | overrides.keys()
        self._lifts = {name: 0.0 if name in overrides else getattr(material, lift) for name, lift in LIFTS.items()}
        self._values: dict[str, Any] = {
            name: overrides.get(name, getattr(material, name)) if each.layer in (None, *self.layers) else each.default
            for name, each in PARAMETERS.items()
        }
        # Those that a slider has turned off stay in the atlas and the shader, so that it answers at once.
        self.all_textures = {slot: found for slot in _SLOTS if (found := _texture(uploaded, slot))}
        self.textures = {slot: each for slot, each in self.all_textures.items() if not self._is_ignored(slot)}
        self.flags = {
            "UNLIT": material.unlit,
            "DOUBLE_SIDED": uploaded.double_sided,
            "MASKED": material.alpha_mode == "mask",
            "BLENDED": uploaded.is_blended,
            "PLAIN_COLOR": "base_color" in self._untextured,
            "PLAIN_ALPHA": "alpha" in self._untextured,
            "DEFAULT": material._is_default,
        }
        self.alpha, self.alpha_cutoff = material.alpha, material.alpha_cutoff
        strength = 0 if material.unlit else material.emissive_strength
        self.emission = tuple(min(channel * strength, 1e30) for channel in material.emissive)
        self.is_cutout = material.alpha_mode != "opaque"

    def _is_ignored(self, slot: str) -> bool:
        users = {name for name, parameter in PARAMETERS.items() if parameter.texture == slot}
        return bool(users) and users <= self._untextured

    @property
    def glow(self) -> object:
        """Equal for states that emit alike."""
        cutout = self.is_cutout and (self.alpha, self.alpha_cutoff, self.textures.get("base_color_texture"), self.flags)
        return self.emission, self.textures.get("emissive_texture"), self.flags["DOUBLE_SIDED"], cutout

    @property
    def defines(self) -> dict[str, int | bool]:
        defines: dict[str, int | bool] = {f"RAY_{layer.upper()}": True for layer in self.layers & _TRACED_LAYERS}
        defines |= {f"RAY_{slot.upper()}": _FACTORS + 2 * _SLOTS.index(slot) for slot in self.all_textures}
        wanted = {"RAY_CUTOUTS": self.is_cutout, "RAY_GLASS": "transmission" in self.layers}
        return defines | {name: True for name, is_wanted in wanted.items() if is_wanted}

    def entries(self, slots: Mapping[Source, Rect]) -> np.ndarray:
        """ENTRIES x 4, uint32."""
        entries = np.zeros((ENTRIES, 4), np.float32)
        entries[:_FACTORS] = self._factors
        words = entries.view(np.uint32)
        words[2, 3] = sum(self.flags[name] << bit for bit, name in enumerate(_FLAGS))
        words[_FACTORS:, 3] = _packed(WHITE) * len(_SLOTS)
        for slot, each in self.textures.items():
            at, texture = _FACTORS + 2 * _SLOTS.index(slot), each.texture
            entries[at : at + 2, :3] = texture._uv_matrix()
            options = (each.uv_set, texture.mag_filter == "nearest")
            for axis, (word, wrap) in enumerate(zip(_packed(slots[each.source]), texture.wrap, strict=True)):
                words[at + axis, 3] = word | WRAPS.index(wrap) << 28 | options[axis] << 30
        return words

    def _ramp(self, name: str) -> tuple[float, float]:
        """The value is the first times the texel, plus the second."""
        factor, lift = self._values[name], self._lifts[name]
        if name in self._untextured:
            return 0.0, factor + lift * (1 - factor)
        if name == "roughness" and "specular_glossiness" in self.layers:
            return -self._values["glossiness"] * (1 - lift), 1.0
        return factor * (1 - lift), lift

    @cached_property
    def _factors(self) -> np.ndarray:
        values = self._values
        ior, distance = values["ior"], values["attenuation_distance"]
        f0 = values["gloss_specular"] if "specular_glossiness" in self.layers else (((1 - ior) / (1 + ior)) ** 2,) * 3
        absorption = -np.log(np.maximum(values["attenuation_color"], 1e-12)) / (distance or np.inf)

        def row(*names: str) -> list[float]:
            return [part for name in names for part in np.atleast_1d(values[name])]

        rows = [
            row("base_color", "alpha"),
            (*self._ramp("metallic"), *self._ramp("roughness")),
            (*self.emission, 0),
            (*np.multiply(f0, values["specular_color"]), values["specular"]),
            (*row("transmission", "diffuse_transmission"), max(ior, 1) if ior else 1e4, values["thickness"]),
            (*absorption, values["dispersion"]),
            row("diffuse_transmission_color", "alpha_cutoff"),
            row("sheen_color", "sheen_roughness"),
            row("clearcoat", "clearcoat_roughness", "clearcoat_normal_scale", "normal_scale"),
            row("iridescence", "iridescence_ior", "iridescence_thickness_min", "iridescence_thickness_max"),
            (*row("anisotropy", "anisotropy_rotation"), 0, 0),
        ]
        return np.clip(np.array(rows, np.float64), -1e30, 1e30)


def _texture(uploaded: GpuMaterial, slot: str) -> RayTexture | None:
    if (index := uploaded.defines.get(slot.upper())) is None:
        return None
    texture = uploaded.fetches[index][0]
    source = Source(uploaded.inputs[f"u_texture{index}"][0], texture.image.size, texture.wrap)
    return RayTexture(source, texture, min(uploaded.uv_sets.index(texture.uv_set), 1))


def _packed(slot: Rect) -> list[int]:
    """For each axis, its start and its length in 14 bits each."""
    return [slot[0] | slot[2] << 14, slot[1] | slot[3] << 14]
