"""The options that commands share, and how they change a view.

Every option defaults to None, so that only those the user gave override a saved view.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import Field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pbrview.cli import values
from pbrview.cli.inputs import expand_wildcards
from pbrview.errors import UsageError
from pbrview.formats import builtin
from pbrview.settings import BakeSettings, RenderSettings

if TYPE_CHECKING:
    from pbrview.formats.view import View

Sections = Mapping[str, Sequence[click.Option]]

PATH = click.Path(path_type=Path, readable=False)
_POINT = values.vector("X,Y,Z", 3)
_ENV = values.ParsedType("ENV", lambda text: builtin.environment_name(text) or text)
_SETTING_TYPES = {
    "size": values.ParsedType("WxH", values.size),
    "base_color": values.ParsedType("COLOR", values.color),
    "background": values.ParsedType(
        "env|transparent|#rrggbb|FILE", lambda text: RenderSettings(background=text).background
    ),
    "exposure": values.ParsedType("EV|auto", values.exposure),
    "section": values.vector("X,Y,Z,D", 4),
}


class _SectionedCommand(click.Command):
    """Lists its options under headings."""

    sections: Sections

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, options in self.sections.items():
            with formatter.section(title):
                formatter.write_dl([row for option in options if (row := option.get_help_record(ctx))], col_max=34)


def command(sections: Sections, *arguments: click.Argument) -> Callable[[Callable[..., Any]], click.Command]:
    def decorate(callback: Callable[..., Any]) -> click.Command:
        result = _SectionedCommand(
            None,
            {"help_option_names": ["-h", "--help"], "max_content_width": 120},
            callback,
            [*arguments, *(option for options in sections.values() for option in options)],
            help=callback.__doc__,
        )
        result.sections = sections
        return result

    return decorate


def from_settings(kind: type, prefix: str = "", *, only: str = "", also_bare: bool = False) -> list[click.Option]:
    """An option for each declared setting, named `--PREFIX-NAME`, and with `also_bare`, `--NAME` too."""
    return [
        _setting_option(field, prefix, ["", prefix] if also_bare else [prefix])
        for field in fields(kind)
        if field.metadata and only in ("", field.name)
    ]


def _setting_option(field: Field[Any], prefix: str, flag_prefixes: list[str]) -> click.Option:
    limits, default = field.metadata, field.default
    words = [f"{start}{field.name}".replace("_", "-") for start in flag_prefixes]
    notes = [] if default is None else [f"default: {_shown(default)}"]
    param_type = None
    if "choices" in limits:
        param_type = values.choice(limits["choices"])
        if param_type.name == "NAME":
            notes.insert(0, ", ".join(limits["choices"]))
    elif "kind" in limits and field.name != "exposure":
        low, high = limits["low"], limits["high"]
        param_type = values.whole(low, high) if limits["kind"] is int else values.number("X", low, high)
        notes.insert(0, f"{low} to {high}")
    elif not isinstance(default, bool):
        param_type = _SETTING_TYPES[field.name]
    names = [f"--{word}" if param_type else f"--{word}/--no-{word}" for word in words]
    text = f"{limits['help']} [{'; '.join(notes)}]" if notes else limits["help"]
    return click.Option([*names, prefix + field.name], type=param_type, default=None, help=text)


def _shown(default: Any) -> str:
    if isinstance(default, bool):
        return "on" if default else "off"
    return "x".join(map(str, default)) if isinstance(default, tuple) else str(default)


def _option(name: str, text: str, param_type: click.ParamType | None = None, **details: Any) -> click.Option:
    return click.Option([name], help=text, type=param_type, default=None, **details)


MODELS = click.Argument(
    ["models"], nargs=-1, type=PATH, metavar="[MODEL]...", callback=lambda _, __, paths: expand_wildcards(paths)
)
DEVICE = _option("--device", "The GPU: its index, or part of its name, in `pbrview info`.", metavar="INDEX|NAME")
SCENE = _option("--scene", "One of the file's scenes.", metavar="NAME|INDEX")
QUIET = click.Option(["-q", "--quiet"], is_flag=True, help="Print only warnings and errors.")
JSON = click.Option(["--json", "as_json"], is_flag=True, help="Print JSON.")
LOADING = [
    click.Option(["--strict"], is_flag=True, help="Make warnings errors."),
    click.Option(["--confine"], is_flag=True, help="Read nothing outside the model's folder."),
]
VIEW: Sections = {
    "Scene": [
        SCENE,
        _option("--variant", "A variant of the model's materials.", metavar="NAME|INDEX"),
        click.Option(
            ["--animation"],
            multiple=True,
            metavar="NAME|INDEX|all",
            help="The animation that poses the model. Repeat it to play several at once.",
        ),
        _option("--time", "The moment of that animation, or else of the first.", values.number("SECONDS")),
        _option("--z-up/--y-up", "Which of the model's axes is up. [default: +Y]"),
        _option("--units", "What one unit of the file is. [default: m]", values.choice(("mm", "cm", "m", "in", "ft"))),
        click.Option(
            ["--add", "added"],
            type=values.ParsedType("MODEL[:FIELD=VALUE]...", values.addition),
            multiple=True,
            help="One more model, with translation=X,Y,Z, rotation=X,Y,Z,W and scale=S. Repeatable.",
        ),
        *LOADING,
    ],
    "Light": [
        _option("--env", "A file, a folder of six faces, studio (default), sunny, sunset or none.", _ENV),
        _option("--env-intensity", "A linear factor on the environment alone.", values.number("X", 0, 1e20)),
        _option("--env-rotation", "Turns the environment, counter-clockwise from above.", values.number("DEG")),
        _option("--model-lights/--no-model-lights", "Whether the file's own lights shine. [default: on]"),
        _option(
            "--light-scale",
            "A factor on the file's own lights. Default: 1, or less for lights in real candela or lux.",
            values.number("X", 0, 1e20),
        ),
        click.Option(
            ["--light", "lights"],
            type=values.ParsedType("SPEC", values.light),
            multiple=True,
            help=f"Add a point, spot, directional or area light; repeatable. For example {values.LIGHT_EXAMPLE} or "
            "area:position=1,2,2:target=0,0,0:size=1,0.5:intensity=30",
        ),
    ],
    "Camera": [
        _option("--eye", "Where the camera is. Default: so as to frame the posed model.", _POINT),
        _option("--target", "What it looks at. Default: the model's centre.", _POINT),
        _option("--up", "Which way is up in the picture. [default: 0,1,0]", _POINT),
        _option("--fov", "The vertical field of view. [default: 35]", values.number("DEG", 1e-6, 179)),
        _option("--ortho/--perspective", "The projection. [default: perspective]"),
        _option("--ortho-height", "Orthographic, and this tall in the world.", values.number("METRES", 1e-30)),
        _option("--camera", "One of the model's own cameras.", metavar="NAME|INDEX"),
        _option(
            "--aperture", "The lens's diameter, for depth of field. [default: 0]", values.number("METRES", 0, 1e30)
        ),
        _option(
            "--focus",
            "The distance or the point that is sharp. Default: the target.",
            values.ParsedType("METRES|X,Y,Z", values.focus),
        ),
    ],
    "Picture": from_settings(RenderSettings),
    "Bake": from_settings(BakeSettings, "bake_"),
}
_VIEW_FIELDS = (
    *("scene", "variant", "animation", "time", "z_up", "units", "aperture", "focus"),
    *("env", "env_intensity", "env_rotation", "model_lights", "light_scale"),
)
# With none of these, the command exposes a picture that would be unreadable.
LIGHTING = ("exposure", "env_intensity", "light_scale", "lights", "model_lights")
LOOK = ("eye", "target", "up", "fov", "ortho", "ortho_height")


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def only_given(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None and value != ()}


def check_apart(given: Mapping[str, Any], names: Sequence[str], others: Sequence[str]) -> None:
    for name in names:
        for other in others:
            if name != other and name in given and other in given:
                raise UsageError(f"{flag(name)} and {flag(other)} cannot be used together")


def apply_to_settings(settings: RenderSettings, given: Mapping[str, Any]) -> RenderSettings:
    def changes(kind: type, prefix: str = "") -> dict[str, Any]:
        return {field.name: given[prefix + field.name] for field in fields(kind) if prefix + field.name in given}

    return replace(settings, **changes(RenderSettings), bake=replace(settings.bake, **changes(BakeSettings, "bake_")))


def make_view(model: Path | None, given: Mapping[str, Any], refine: int = RenderSettings.refine) -> "View":
    """The view of a model, or a saved view, with the given options. `refine` is for where neither gives it."""
    from pbrview.formats.view import View, is_view_file, read_view

    if model and (named := builtin.named_scene(model)):
        model = None if named == builtin.SCENE else named
    view = View(model=model, settings=RenderSettings(refine=refine))
    view = read_view(model, refine=refine) if model and is_view_file(model) else view
    changes = {name: given[name] for name in _VIEW_FIELDS if name in given}
    if isinstance(clips := changes.get("animation"), tuple) and len(clips) == 1:
        changes["animation"] = clips[0]
    if "time" in given and view.animation is None:
        changes.setdefault("animation", 0)
    return replace(
        view,
        **changes,
        camera=_camera(view, given),
        settings=apply_to_settings(view.settings, given),
        lights=(*view.lights, *given.get("lights", ())),
        added=(*view.added, *given.get("added", ())),
    )


def _camera(view: "View", given: Mapping[str, Any]) -> Any:
    from pbrview.formats.view import LookAt

    check_apart(given, ["camera"], LOOK)
    if given.get("aperture") and (given.get("ortho") or "ortho_height" in given):
        raise UsageError("--aperture needs a perspective camera; an orthographic one has no depth of field")
    changes = {name: given[name] for name in LOOK if name in given}
    if not changes:
        return given.get("camera", 0 if view.camera is None and view.model == builtin.ROOM else view.camera)
    if isinstance(view.camera, str | int) and "eye" not in changes:
        raise UsageError(f"{view.path} uses one of the model's cameras, so {flag(next(iter(changes)))} needs --eye")
    look = view.camera if isinstance(view.camera, LookAt) else LookAt()
    if (ortho := changes.pop("ortho", None)) is not None:
        # A height of 0 is worked out from the model.
        changes.setdefault("ortho_height", (look.ortho_height or 0.0) if ortho else None)
    return replace(look, **changes)
