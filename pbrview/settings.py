"""Every setting, declared once. The command line, the viewer and the Python interface all use these."""

import os
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, Literal

from pbrview import checks
from pbrview.errors import UsageError

QUALITIES = ("fast", "high", "best")
SHADINGS = ("occt", "gltf")
TONEMAPS = ("neutral", "aces", "agx", "none")
UPDATES = ("exact", "incremental")
DENOISERS = ("builtin", "oidn", "off")
LIGHT_VIEWS = ("shaded", "direct", "diffuse", "specular")
INPUT_VIEWS = (
    "base_color",
    "metallic",
    "roughness",
    "normals",
    "occlusion",
    "emission",
    "uv",
    "wireframe",
    "uv_checker",
)
BAKE_VIEWS = ("lut", "specular_map")
VIEWS = LIGHT_VIEWS + INPUT_VIEWS + BAKE_VIEWS
MAX_IMAGE_SIDE = 65536
MAX_IMAGE_PIXELS = 1 << 30


def _setting(default: Any, help: str, **limits: Any) -> Any:
    """A field with its help text and its `choices`, or its `low`, `high` and `kind` (int or float)."""
    return field(default=default, metadata={"help": help, **limits})


def _check(settings: Any) -> None:
    for name, declared in settings.__dataclass_fields__.items():
        limits, value = declared.metadata, getattr(settings, name)
        if value is None and declared.default is None:
            continue
        if "choices" in limits:
            object.__setattr__(settings, name, checks.choice(name, value, limits["choices"]))
        elif isinstance(declared.default, bool):
            object.__setattr__(settings, name, checks.flag(name, value))
        elif name == "exposure" and isinstance(value, str) and value.strip().lower() == "auto":
            object.__setattr__(settings, name, "auto")
        elif "kind" in limits:
            convert = checks.integer if limits["kind"] is int else checks.number
            object.__setattr__(settings, name, convert(name, value, limits["low"], limits["high"]))


class PictureInMemory(str):
    """A background that was given as an array. Its text tells it from others."""

    image: Any


def _from_numbers(value: Any) -> str:
    """A picture, or a colour as the screen shows it: from 0 to 1, or to 255."""
    import hashlib

    import numpy as np

    if np.ndim(value) > 1:
        pixels = (image := import_module("pbrview.scene.texture").Image.from_array(value)).pixels()
        picture = PictureInMemory(f"{hashlib.sha256(pixels.tobytes()).hexdigest()} of {image.size}.array")
        picture.image = image
        return picture
    parts = checks.vector("background", value, 4 if len(value) == 4 else 3, 0, 255)
    levels = [round(part * (1 if max(parts) > 1 else 255)) for part in parts]
    return "transparent" if levels[3:] == [0] else f"#{bytes(levels[:3]).hex()}"


def _background(value: Any) -> str:
    """A file is told from a mistyped word by its suffix."""
    if isinstance(value, tuple | list) or hasattr(value, "ndim"):
        return _from_numbers(value)
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if isinstance(text, str):
        if checks.is_hex_color(word := text.strip()) or (word := word.lower()) in ("env", "transparent"):
            return word
        if os.path.splitext(word)[1][1:2].isalpha():  # noqa: PTH122 (pathlib would slow --help)
            return text
    raise UsageError(f"background must be env, transparent, #rrggbb or a picture file, not {value!r}")


def is_picture(background: str) -> bool:
    return background not in ("env", "transparent") and not checks.is_hex_color(background)


@dataclass(frozen=True, kw_only=True)
class BakeSettings:
    """How an environment becomes a specular map and spherical harmonics."""

    size: int = _setting(256, "Side of the specular cube in texels, a power of two.", kind=int, low=8, high=2048)
    levels: int = _setting(6, "Specular levels, from roughness 0 to 1.", kind=int, low=2, high=12)
    samples: int = _setting(256, "N(1), the samples per texel at roughness 1.", kind=int, low=1, high=16384)
    u: float = _setting(0.99, "The share of the lobe that sets N(r); 1 keeps all samples.", kind=float, low=0.5, high=1)
    smaller_levels: bool = _setting(True, "Halve the size of each specular level.")
    lod_fetch: bool = _setting(True, "Fetch each sample from the mip level that matches its solid angle.")
    lod_bias: float = _setting(0.0, "Added to the mip level of each such fetch.", kind=float, low=-4, high=4)
    sh_samples: int = _setting(
        0, "Uniform Monte Carlo samples for the SH; 0 sums every texel.", kind=int, low=0, high=1 << 24
    )

    def __post_init__(self) -> None:
        _check(self)
        if self.size & (self.size - 1):
            raise UsageError(f"the bake size must be a power of two, not {self.size}")
        if self.size >> (self.levels - 1) < 1:
            raise UsageError(f"a cube of {self.size} texels cannot be halved into {self.levels} levels")


@dataclass(frozen=True, kw_only=True)
class RenderSettings:
    """How a picture is drawn. None leaves the choice to the driver, or the input to the material."""

    size: tuple[int, int] = _setting((1280, 720), "Width and height in pixels.")
    msaa: int | None = _setting(
        None, "Samples per pixel; 0 is one, at its centre. Default: by driver.", kind=int, low=0, high=64
    )
    anisotropy: int | None = _setting(
        None, "Anisotropic texture filtering; 1 is off. Default: by driver.", kind=int, low=1, high=16
    )
    quality: str = _setting(
        "high",
        "fast: the article's pipeline. high: adds shadows and global illumination. best: path tracing.",
        choices=QUALITIES,
    )
    indirect: bool = _setting(
        True, "Trace bounced light and reflections at quality high. Without, it has only shadows."
    )
    update: str = _setting(
        "exact",
        "exact: a picture depends only on its inputs. incremental: light is carried over from the last frame.",
        choices=UPDATES,
    )
    refine: int = _setting(
        1, "Jittered frames that are averaged at quality fast and high.", kind=int, low=1, high=65536
    )
    passes: int = _setting(64, "Passes of quality best.", kind=int, low=1, high=65536)
    denoise: str = _setting(
        "builtin",
        "The denoiser of quality best. oidn is Open Image Denoise, from the extra denoise; off gives the raw mean.",
        choices=DENOISERS,
    )
    shading: str = _setting("occt", "occt: the article's model. gltf: glTF's, with no energy lost.", choices=SHADINGS)
    tonemap: str = _setting("neutral", "The tone mapper; none clamps and encodes to sRGB.", choices=TONEMAPS)
    exposure: float | Literal["auto"] = _setting(
        0.0, "Exposure in stops, or auto: 0 unless the model is far too dark or bright.", kind=float, low=-40, high=40
    )
    bloom: float = _setting(0.0, "A glow around what is brighter than white.", kind=float, low=0, high=1)
    background: str = _setting("env", "What is behind the model: env, transparent, #rrggbb or a picture file.")
    background_blur: float = _setting(0.0, "Blurs the environment behind the model.", kind=float, low=0, high=1)
    ground: bool = _setting(False, "Put a floor under the model that shows only its shadow.")
    ground_opacity: float = _setting(1.0, "How dark the floor's shadow is.", kind=float, low=0, high=1)
    ground_reflection: float = _setting(0.0, "How strongly the floor mirrors the model.", kind=float, low=0, high=1)
    edges: bool = _setting(False, "Draw silhouettes and creases as lines.")
    double_sided: bool = _setting(False, "Draw the back faces of every material.")
    point_size: float | None = _setting(
        None, "The side of a point in pixels. Default: to suit the cloud's density.", kind=float, low=1, high=64
    )
    section: tuple[float, float, float, float] | None = _setting(
        None, "Hide what lies where X*x + Y*y + Z*z > D, in the world."
    )
    view: str = _setting("shaded", "Show one part of the shading, one input, or a bake.", choices=VIEWS)
    level: int = _setting(0, "The level that the specular_map view shows.", kind=int, low=0, high=11)
    metallic: float | None = _setting(None, "Replace metallic in every material.", kind=float, low=0, high=1)
    roughness: float | None = _setting(None, "Replace roughness in every material.", kind=float, low=0, high=1)
    ior: float | None = _setting(
        None, "Replace the index of refraction in every material.", kind=float, low=1, high=100
    )
    base_color: checks.Vec3 | None = _setting(
        None, "Replace the base colour in every material: #rrggbb or linear R,G,B."
    )
    bake: BakeSettings = BakeSettings()

    @property
    def _pass_count(self) -> int:
        """The passes of `best`, or else the jittered frames."""
        return self.passes if self.quality == "best" else self.refine

    def __post_init__(self) -> None:
        _check(self)
        checks.vector("size", self.size, 2)
        width, height = (checks.integer("size", side, 1, MAX_IMAGE_SIDE) for side in self.size)
        if width * height > MAX_IMAGE_PIXELS:
            raise UsageError(f"size {width}x{height} is over the limit of {MAX_IMAGE_PIXELS:,} pixels")
        object.__setattr__(self, "size", (width, height))
        object.__setattr__(self, "background", _background(self.background))
        if self.section is not None:
            object.__setattr__(self, "section", section := checks.vector("section", self.section, 4))
            if not any(section[:3]):
                raise UsageError("section needs a direction: X, Y and Z must not all be 0")
        if self.base_color is not None:
            object.__setattr__(self, "base_color", checks.color("base_color", self.base_color, 1))
        if not isinstance(self.bake, BakeSettings):
            raise UsageError(f"bake must be a BakeSettings, not {self.bake!r}")
