"""The table of materials for shaders/ray_tracing/materials.glsl."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pbrview.gl.target import Rect
from pbrview.rendering.ray_tracing.atlas import WHITE, Source
from pbrview.rendering.resources.materials import LAYER_BITS, GpuMaterial, glows, parameter_defines
from pbrview.scene.material import PARAMETERS, SLOTS, Material
from pbrview.scene.texture import WRAPS, Texture

_SLOTS = [name for name in SLOTS if name not in ("occlusion_texture", "thickness_texture")]  # rays measure these
_ENTRIES = 1 + len(PARAMETERS) + 2 * len(_SLOTS)  # the slots count from the end


@dataclass(frozen=True)
class RayTexture:
    source: Source
    texture: Texture
    uv_set: int  # of the triangles' two


class RayMaterial:
    """One state of a material."""

    def __init__(self, material: Material, uploaded: GpuMaterial) -> None:
        self.state, self.layers, self._factors = uploaded.state, uploaded.layers, uploaded.block["u_parameters"].copy()
        self.textures = {slot: found for slot in _SLOTS if (found := _texture(uploaded, slot))}
        self.flags = {
            "UNLIT": material.unlit,
            "DOUBLE_SIDED": uploaded.double_sided,
            "MASKED": material.alpha_mode == "mask",
            "BLENDED": uploaded.is_blended,
            "DEFAULT": material._is_default,
            "GLASS": uploaded.is_glass and material.transmission > 0,
            "GLOWING": glows(material),
        }
        self.alpha, self.alpha_cutoff = material.alpha, material.alpha_cutoff
        strength = 0 if material.unlit else material.emissive_strength
        self.emission = tuple(min(channel * strength, 1e30) for channel in material.emissive)
        self.is_cutout = material.alpha_mode != "opaque"
        self.alpha_texture, self.emissive_texture = (
            None if name in material.untextured else self.textures.get(PARAMETERS[name].texture or "")
            for name in ("alpha", "emissive")
        )

    @property
    def glow(self) -> object:
        """Equal for states that emit alike."""
        cutout = self.is_cutout and (self.alpha, self.alpha_cutoff, self.alpha_texture, self.flags)
        return self.emission, self.emissive_texture, self.flags["DOUBLE_SIDED"], cutout

    def entries(self, slots: Mapping[Source, Rect]) -> np.ndarray:
        """n x 4, uint32."""
        entries = np.zeros((_ENTRIES, 4), np.float32)
        entries[1 : 1 + len(PARAMETERS)] = self._factors
        words = entries.view(np.uint32)
        words[0, 0] = sum(flag << bit for bit, flag in enumerate(self.flags.values()))
        words[0, 1] = sum(LAYER_BITS[layer] for layer in self.layers)
        words[1 + len(PARAMETERS) :, 3] = _packed(WHITE) * len(_SLOTS)
        for slot, each in self.textures.items():
            at, texture = _ENTRIES - 2 - 2 * _SLOTS.index(slot), each.texture
            entries[at : at + 2, :3] = texture._uv_matrix()
            options = (each.uv_set, texture.mag_filter == "nearest")
            for axis, (word, wrap) in enumerate(zip(_packed(slots[each.source]), texture.wrap, strict=True)):
                words[at + axis, 3] = word | WRAPS.index(wrap) << 28 | options[axis] << 30
        return words


def material_defines(materials: Sequence[RayMaterial]) -> dict[str, int | bool]:
    """For a shader that may meet any of them."""
    slots = {slot: _SLOTS.index(slot) for material in materials for slot in material.textures}
    defines = parameter_defines({layer for material in materials for layer in material.layers}, slots)
    defines["RAY_BLENDED"] = any(each.flags["BLENDED"] for each in materials)
    return defines | {"RAY_MATERIAL_ENTRIES": _ENTRIES, "RAY_CUTOUTS": any(each.is_cutout for each in materials)}


def _texture(uploaded: GpuMaterial, slot: str) -> RayTexture | None:
    if (index := uploaded.defines.get(slot.upper())) is None:
        return None
    texture = uploaded.fetches[index][0]
    source = Source(uploaded.inputs[f"u_texture{index}"][0], texture.image.size, texture.wrap)
    return RayTexture(source, texture, min(uploaded.uv_sets.index(texture.uv_set), 1))


def _packed(slot: Rect) -> list[int]:
    """For each axis, its start and its length in 14 bits each."""
    return [slot[0] | slot[2] << 14, slot[1] | slot[3] << 14]
