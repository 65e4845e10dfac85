"""Materials as shader variants, uniform blocks and textures. See shaders/lib/material.glsl for the other side."""

import zlib
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import moderngl
import numpy as np

from pbrview.gl.blocks import new_block
from pbrview.gl.device import Gpu
from pbrview.rendering.resources.textures import sampler_for, upload_levels, with_packed_occlusion
from pbrview.scene.material import LAYERS, LIFTS, PARAMETERS, SLOTS, Material, active_layers, active_textures
from pbrview.scene.tangents import TangentSpace
from pbrview.scene.texture import Image, Texture
from pbrview.settings import RenderSettings
from pbrview.steps import Steps

MOST_TEXTURES = 10  # of sixteen texture units, lighting and transparency take six
MOST_UV_SETS = 4
NEARLY_OPAQUE = 0.999
LAYER_BITS = {name: 1 << index for index, name in enumerate(LAYERS)}
_NO_TEXTURE = 31
_OVERRIDES = ("metallic", "roughness", "ior", "base_color")
_INDEX = {name: index for index, name in enumerate(PARAMETERS)}
_DECAL_RANKS = {"opaque": 0, "mask": 2, "blend": 3}  # and glass is 1
_COVERAGE_DEFINES = ("PARAMETER_COUNT", "ALPHA_MASK", "ALPHA_BLEND", "ALPHA", "ALPHA_CUTOFF", "BASE_COLOR")
_GLASS_OPACITY = ("transmission", "metallic", "base_color")


def glows(material: Material) -> bool:
    return not material.unlit and max(material.emissive) * material.emissive_strength > 0


def parameter_defines(layers: Collection[str], slots: Mapping[str, int]) -> dict[str, int | bool]:
    """The names of shaders/lib/parameters.glsl. `slots` numbers those that have a texture."""
    defines: dict[str, int | bool] = {f"LAYER_{layer.upper()}": LAYER_BITS[layer] for layer in layers}
    defines |= {slot.upper(): index for slot, index in slots.items()}
    for name, parameter in PARAMETERS.items():
        if parameter.layer is None or parameter.layer in layers:
            slot, channel = slots.get(parameter.texture or "", _NO_TEXTURE), "rgba".find(parameter.channels[:1])
            defines[name.upper()] = _INDEX[name] << 7 | slot << 2 | channel
    return defines


class GpuMaterial:
    """One material, ready to draw with."""

    def __init__(self, gpu: Gpu) -> None:
        self.gpu = gpu
        self.state: object = None
        self.block = new_block("lib/material.glsl", "Material", PARAMETER_COUNT=len(PARAMETERS))
        self.buffer = gpu.buffer(self.block.nbytes, dynamic=True)
        self.inputs: dict[str, Any] = {}
        self.section: tuple[float, ...] | None = None  # the model's, so that every pass cuts what it draws

    def update(self, material: Material, overrides: dict[str, Any]) -> list[str]:
        """Returns the slots that had to be left out."""
        self.layers = active_layers(material)
        self.is_glass = "transmission" in self.layers
        self.is_unlit = material.unlit
        self.is_blended = material.alpha_mode == "blend"
        self.is_solid = material.alpha_mode == "opaque" and not self.is_glass
        self.decal_rank = _DECAL_RANKS[material.alpha_mode] or int(self.is_glass)
        self.least_alpha = self.most_alpha = material.alpha
        roughness = material.roughness + material.roughness_lift * (1 - material.roughness)
        self.most_roughness = overrides.get("roughness", 1.0 if "specular_glossiness" in self.layers else roughness)
        self.alpha_image = (
            material.base_color_texture.image
            if material.base_color_texture and "alpha" not in material.untextured
            else None
        )
        is_volume = self.is_glass and material.thickness > 0
        self.double_sided = overrides.get("double_sided", material.double_sided) and not is_volume
        slots, dropped = self._assign_fetches(with_packed_occlusion(active_textures(material)))
        if not self.fetches and overrides.get("shows_uvs"):
            self.uv_sets: tuple[int, ...] = (0,)
        mapped = [
            slot for slot in ("normal_texture", "clearcoat_normal_texture", "anisotropy_texture") if slot in slots
        ]
        self.tangent_space = TangentSpace.of(self.fetches[slots[mapped[0]]][0]) if mapped else None
        if not mapped and "anisotropy" in self.layers:
            self.tangent_space = TangentSpace()
        self.defines = self._defines(material, slots)
        self.variant = (frozenset(self.defines.items()), self.double_sided)
        self._write_block(material, overrides)
        # What shadows and occlusion depend on.
        stopping = ["alpha", "alpha_cutoff", *(_GLASS_OPACITY if self.is_glass else ())]
        values = self.block["u_parameters"][[_INDEX[name] for name in stopping]].tobytes()
        self.opacity = None if self.is_solid else (self.variant, tuple(self.fetches), values)
        return dropped

    def _assign_fetches(self, textures: dict[str, Texture]) -> tuple[dict[str, int], list[str]]:
        fetches: dict[tuple[Texture, str], int] = {}
        uv_sets: dict[int, None] = {}
        slots, dropped = {}, []
        for slot, texture in textures.items():
            fetch = (texture, "color" if SLOTS[slot].srgb else "normal" if slot.endswith("normal_texture") else "data")
            if len(fetches.keys() | {fetch}) > MOST_TEXTURES or len(uv_sets.keys() | {texture.uv_set}) > MOST_UV_SETS:
                dropped.append(slot)
                continue
            slots[slot] = fetches.setdefault(fetch, len(fetches))
            uv_sets[texture.uv_set] = None
        self.fetches, self.uv_sets = list(fetches), tuple(uv_sets)
        return slots, dropped

    def _defines(self, material: Material, slots: dict[str, int]) -> dict[str, int | bool]:
        textures = [texture for texture, _ in self.fetches]
        moved = [texture.offset != (0, 0) or texture.rotation != 0 or texture.scale != (1, 1) for texture in textures]
        defines: dict[str, int | bool] = {
            "PARAMETER_COUNT": len(PARAMETERS),
            "TEXTURE_COUNT": len(textures),
            "UV_SETS": sum(self.uv_sets.index(texture.uv_set) << 2 * i for i, texture in enumerate(textures)),
            "TRANSFORMED": sum(flag << i for i, flag in enumerate(moved)),
            "ALPHA_MASK": material.alpha_mode == "mask",
            "ALPHA_BLEND": self.is_blended,
            "UNLIT": material.unlit,
            "DECAL": self.decal_rank > 0,
        }
        if material._is_default:  # a fully rough metal, of whose light the article's model loses two thirds
            defines["SHADING_GLTF"] = True
        return defines | parameter_defines(self.layers, slots)

    def _write_block(self, material: Material, overrides: dict[str, Any]) -> None:
        rows = []
        for name, parameter in PARAMETERS.items():
            is_active = parameter.layer is None or parameter.layer in self.layers
            value: Any = overrides.get(name, getattr(material, name)) if is_active else parameter.default
            untextured = name in overrides or name in material.untextured
            lift = getattr(material, LIFTS[name]) if name in LIFTS and name not in overrides else 0
            rows.append((*value, untextured) if parameter.is_color else (value, lift, 0, untextured))
        self.block["u_parameters"] = np.clip(rows, -1e30, 1e30)
        for i, (texture, _) in enumerate(self.fetches):
            transform = self.block["u_uv_transforms"][i]
            transform["u"], transform["v"] = texture._uv_matrix()
        self.block["u_tie_break"] = zlib.crc32(self.block["u_parameters"].tobytes()) % 8 * 3
        self.buffer.write(self.block.tobytes())

    def factor(self, name: str) -> np.ndarray:
        """As shaders read it."""
        return self.block["u_parameters"][_INDEX[name]]

    @property
    def coverage_defines(self) -> dict[str, int | bool]:
        """The few that say where the surface is there, so that many materials share a program."""
        own = self.defines
        if not own["ALPHA_MASK"] and not own["ALPHA_BLEND"]:
            return {"DECAL": own["DECAL"]}
        is_textured = "BASE_COLOR_TEXTURE" in own
        defines = {name: own[name] for name in _COVERAGE_DEFINES} | {"DECAL": True, "METALLIC": 0, "UV_SETS": 0}
        defines |= {"TEXTURE_COUNT": int(is_textured), "TRANSFORMED": own["TRANSFORMED"] & is_textured}
        return defines | {"BASE_COLOR_TEXTURE": is_textured and 0, "UV_COUNT": int(is_textured)}

    @property
    def has_opaque_parts(self) -> bool:
        return not self.is_glass and (not self.is_blended or self.most_alpha > NEARLY_OPAQUE)


class Materials:
    """The materials in use, and their images. What is no longer used is freed."""

    def __init__(self, gpu: Gpu) -> None:
        self.gpu = gpu
        self.uploaded: dict[Material, GpuMaterial] = {}
        self.version = 0
        self._images: dict[tuple[Image, str], moderngl.Texture] = {}  # by what each holds
        self._unbound: set[GpuMaterial] = set()
        self._anisotropy: int | None = None

    def update(self, materials: Iterable[Material], settings: RenderSettings, warn: Callable[[str], None]) -> None:
        overrides = {name: value for name in _OVERRIDES if (value := getattr(settings, name)) is not None}
        if settings.double_sided:
            overrides["double_sided"] = True
        if settings.view in ("uv", "uv_checker"):
            overrides["shows_uvs"] = True
        anisotropy = settings.anisotropy
        old, self.uploaded = self.uploaded, {m: self.uploaded.get(m) or GpuMaterial(self.gpu) for m in materials}
        self.version += old.keys() != self.uploaded.keys()
        for material, uploaded in self.uploaded.items():
            if uploaded.state != (state := (material._revision, overrides, anisotropy)):
                if dropped := uploaded.update(material, overrides):
                    warn(f"material {material.name!r} has too many textures; left out: {', '.join(dropped)}")
                uploaded.state = state
                self._unbound.add(uploaded)
                self.version += 1
        self._anisotropy = anisotropy
        wanted = {(texture.image, kind) for uploaded in self.uploaded.values() for texture, kind in uploaded.fetches}
        self._images = {key: texture for key, texture in self._images.items() if key in wanted}
        self._unbound &= set(self.uploaded.values())

    @property
    def alphas(self) -> dict[object, tuple[float, float]]:
        """The least and the most in each uploaded image of colours."""
        return {image: texture.extra.alphas for (image, kind), texture in self._images.items() if kind == "color"}

    def upload_images(self) -> Steps[None]:
        """Apart from `update`, so that other work can go on while the images are decoded."""
        waiting = (
            [uploaded for uploaded in self.uploaded.values() if uploaded in self._unbound] if self._unbound else []
        )
        keys = dict.fromkeys((texture.image, kind) for uploaded in waiting for texture, kind in uploaded.fetches)
        missing = [key for key in keys if key not in self._images]
        for done, key in enumerate(missing):
            yield "Uploading textures", done / len(missing)
            self._images[key] = upload_levels(self.gpu, key[0].pixels(), key[1])
        for uploaded in waiting:
            if uploaded.alpha_image:
                least, most = self._images[uploaded.alpha_image, "color"].extra.alphas
                uploaded.least_alpha, uploaded.most_alpha = uploaded.least_alpha * least, uploaded.most_alpha * most
            uploaded.inputs = {
                f"u_texture{i}": (self._images[texture.image, kind], sampler_for(self.gpu, texture, self._anisotropy))
                for i, (texture, kind) in enumerate(uploaded.fetches)
            }
        self._unbound.clear()
