"""The values that make up a view."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from pbrview import checks
from pbrview.checks import Vec3
from pbrview.errors import UsageError
from pbrview.formats.builtin import environment_name
from pbrview.scene.camera import LENGTH_RANGE
from pbrview.scene.graph import Scene
from pbrview.scene.light import Light
from pbrview.scene.material import Material
from pbrview.settings import RenderSettings, is_picture

MATERIAL_FIELDS = tuple(f.name for f in fields(Material) if f.name != "name")
LIGHT_FIELDS = tuple(f.name for f in fields(Light))
NODE_FIELDS = ("visible", "casts_shadow", "place", "removed")
LIGHT_SWITCHES = ("removed", "off")  # either puts a light out; the window goes on listing one that is off
# Each kind of edit, with what it may set.
EDITS = {"material_edits": MATERIAL_FIELDS, "light_edits": (*LIGHT_FIELDS, *LIGHT_SWITCHES), "node_edits": NODE_FIELDS}
LOADING = ("scene", "model_lights", "light_scale")  # fields that take effect when the model is read
PART_KINDS = ("material", "node")
UNITS = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": 0.0254, "ft": 0.3048}

Place = tuple[float, ...]  # a translation, a quaternion and a scale
UNMOVED: Place = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0)


def checked_place(value: Any) -> Place:
    return checks.vector("place", value, len(UNMOVED), -1e30, 1e30)


def checked_focus(value: Any) -> float | Vec3:
    if isinstance(value, list | tuple):
        return checks.vector("focus", value, 3, -1e30, 1e30)
    return checks.number("focus", value, *LENGTH_RANGE)


@dataclass(frozen=True, kw_only=True)
class Addition:
    """One more root in the scene: a model's file, or a copy of an earlier node."""

    model: Path | None = None
    copy_of: int | None = None
    place: Place = UNMOVED

    def __post_init__(self) -> None:
        if (self.model is None) == (self.copy_of is None):
            raise UsageError("an addition must have either a model or copy_of")
        index = None if self.copy_of is None else checks.integer("copy_of", self.copy_of, 0)
        self.__dict__.update(place=checked_place(self.place), copy_of=index)


@dataclass(frozen=True)
class LookAt:
    """A camera in the world. Without `eye` the model is framed; without `target` the camera faces its centre."""

    eye: Vec3 | None = None
    target: Vec3 | None = None
    fov: float = 35.0  # vertical, degrees
    up: Vec3 = (0.0, 1.0, 0.0)
    ortho_height: float | None = None  # makes it orthographic; 0 chooses the height

    def __post_init__(self) -> None:
        for name in ("eye", "target", "up"):
            if getattr(self, name) is not None or name == "up":
                self.__dict__[name] = checks.vector(name, getattr(self, name), 3, -1e30, 1e30)
        self.__dict__["fov"] = checks.number("fov", self.fov, 1e-6, 179)
        if self.ortho_height is not None:
            self.__dict__["ortho_height"] = checks.number("ortho_height", self.ortho_height, 0)
        if self.eye is not None and self.eye == self.target:
            raise UsageError("eye and target must differ")


@dataclass(frozen=True)
class Edit:
    """New values for a model's material, light or node. The name finds it again if the model is reordered.

    A texture's value is the Path of an image file.
    """

    index: int
    name: str
    values: Mapping[str, Any]


@dataclass(frozen=True)
class Part:
    """The surfaces that have one material, or those of a node and its descendants. It is found as an edit is."""

    kind: str  # one of PART_KINDS
    index: int
    name: str = ""


@dataclass(frozen=True, kw_only=True)
class View:
    """Everything that decides a picture."""

    model: Path | None = None  # None is the built-in scene
    scene: str | int | None = None  # one of the file's, by name or index; None is its default
    model_lights: bool = True
    light_scale: float | None = None  # a factor on the model's lights; None rescales photometric ones
    env: str = "studio"  # a path, a built-in name or "none"
    env_intensity: float = 1.0
    env_rotation: float = 0.0
    camera: LookAt | str | int | None = None  # or one of the model's, by name or index; None frames the model
    aperture: float | None = None  # of a thin lens, in world units; None keeps the camera's own
    focus: float | Vec3 | None = None  # a distance, or a point in the world; None is the camera's own, or its target
    settings: RenderSettings = field(default_factory=RenderSettings)
    lights: tuple[Light, ...] = ()  # added, in the world
    lights_off: frozenset[int] = frozenset()  # indices into `lights`
    variant: str | int | None = None
    animation: str | int | tuple[str | int, ...] | None = None  # one, several at once, or "all"
    time: float = 0.0
    z_up: bool = False
    units: str = "m"  # of the model's file
    place: Place = UNMOVED  # of the model
    added: tuple[Addition, ...] = ()
    material_edits: tuple[Edit, ...] = ()
    light_edits: tuple[Edit, ...] = ()
    node_edits: tuple[Edit, ...] = ()
    hidden: tuple[Part, ...] = ()
    isolated: Part | None = None  # hides every other surface
    path: Path | None = field(default=None, compare=False)  # the saved view that this was read from
    given: Scene | None = field(default=None, compare=False)  # a program's scene, in place of `model`

    def __post_init__(self) -> None:
        self.__dict__.update(
            model=None if self.model is None else Path(self.model),
            model_lights=checks.flag("model_lights", self.model_lights),
            light_scale=None if self.light_scale is None else checks.number("light_scale", self.light_scale, 0, 1e20),
            env=(isinstance(self.env, str) and environment_name(self.env)) or str(self.env),
            env_intensity=checks.number("env_intensity", self.env_intensity, 0, 1e20),
            env_rotation=checks.number("env_rotation", self.env_rotation),
            time=checks.number("time", self.time),
            aperture=None if self.aperture is None else checks.number("aperture", self.aperture, 0, LENGTH_RANGE[1]),
            focus=None if self.focus is None else checked_focus(self.focus),
            lights=tuple(self.lights),
            units=checks.choice("units", self.units, UNITS),
            place=checked_place(self.place),
        )

    @property
    def loading(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in LOADING}


def background_file(settings: RenderSettings) -> Path | None:
    """The picture behind the model, if the background is one."""
    return Path(settings.background) if is_picture(settings.background) else None


def files_of(view: View) -> list[Path]:
    """All that it names itself."""
    textures = [value for edit in view.material_edits for value in edit.values.values() if isinstance(value, Path)]
    env = None if environment_name(view.env) else Path(view.env)
    return [
        path
        for path in (view.model, *(each.model for each in view.added), env, background_file(view.settings), *textures)
        if path
    ]
