"""`pbrview info`."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from pbrview.cli import options
from pbrview.cli.console import say
from pbrview.errors import GLError, printable

VERSION = 1

_MAX_LISTED = 20
_CHECK = click.Option(["--check"], is_flag=True, help="Draw small scenes of known value, to test the driver.")

# Takes lines of the report as they become known, so that a driver that crashes leaves what came before.
Show = Callable[[Iterable[str]], None]


@options.command(
    {"Options": [_CHECK, options.JSON, options.DEVICE, options.SCENE, *options.LOADING]},
    click.Argument(["model"], required=False, type=options.PATH),
)
def command(
    model: Path | None, check: bool, as_json: bool, device: str | None, scene: str | None, strict: bool, confine: bool
) -> int:
    """Print OpenGL's backend and devices, or what is missing, and what MODEL holds.

    With no MODEL, the exit status says whether pbrview can draw here. With --check, whether it draws correctly.
    """
    import platform
    from importlib.metadata import version

    def show(lines: Iterable[str]) -> None:
        if not as_json:
            click.echo("\n".join(map(printable, lines)))

    facts: dict[str, Any] = {"version": VERSION, "pbrview": version("pbrview")}
    facts["system"] = f"{platform.platform()}, Python {platform.python_version()}, moderngl {version('moderngl')}"
    if model:
        from pbrview.formats.gltf.describe import describe
        from pbrview.formats.view import build_scene

        view = options.make_view(model, options.only_given({"scene": scene}))
        facts["model"] = describe(build_scene(view, strict=strict, confine=confine))
    facts["gl"] = gl = _describe_gl(device)
    show([f"pbrview {facts['pbrview']}", f"System: {facts['system']}", *_gl_lines(gl)])
    if model:
        has_choice = len(facts["model"]["scenes"]) > 1
        show(_lines("Model", facts["model"] if has_choice else facts["model"] | {"scenes": None}))
    if check and not gl["error"]:
        facts["check"] = _check_driver(device, show)
    if as_json:
        click.echo(json.dumps(facts, indent=2))
    if gl["error"]:
        is_fatal = check or not model
        say(f"{'error' if is_fatal else 'warning'}: {gl['error']}")
        return int(is_fatal)
    if check and not facts["check"]["passed"]:
        say("error: pbrview does not draw correctly with this driver; please put this output in a bug report")
        return 1
    return 0


def _check_driver(device: str | None, show: Show) -> dict[str, Any]:
    from pbrview.cli.driver_check import TIMED, check_scenes, frame_time
    from pbrview.rendering.renderer import Renderer

    show(["Scenes of known value:"])
    scenes, seconds = [], None
    with Renderer(device=device) as renderer:
        for outcome in check_scenes(renderer):
            show([f"  {outcome}"])
            scenes.append(asdict(outcome))
        try:
            seconds = frame_time(renderer)
            timing = f"{seconds * 1000:.1f} ms"
        except GLError as error:
            timing = str(error)
    show([f"Frame time of the built-in scene, {TIMED.size[0]}x{TIMED.size[1]} at quality {TIMED.quality}: {timing}"])
    passed = seconds is not None and all(scene["passed"] for scene in scenes)
    return {"passed": passed, "scenes": scenes, "frame_seconds": seconds}


def _describe_gl(device: str | None) -> dict[str, Any]:
    from pbrview.gl.context import BACKEND, Context, list_devices
    from pbrview.gl.profile import profile_for

    facts: dict[str, Any] = {"backend": BACKEND, "devices": [], "chosen": None, "error": None}
    try:
        facts["devices"] = [asdict(each) for each in list_devices()]
        with Context.create(device) as context, context.current() as ctx:
            facts["chosen"] = {
                "name": context.name,
                "profile": profile_for(context.is_software).name,
                "fell_back": context.fell_back,
                "fallback_notice": context.fallback_notice,
                "max_texture_size": ctx.info["GL_MAX_TEXTURE_SIZE"],
                "max_samples": ctx.max_samples,
                "max_anisotropy": ctx.max_anisotropy,
            }
    except GLError as error:
        facts["error"] = str(error)
    return facts


def _gl_lines(gl: dict[str, Any]) -> Iterator[str]:
    yield f"OpenGL, through {gl['backend']}:"
    for device in gl["devices"]:
        state = f"unusable: {device['error']}" if device["error"] else f"{device['name']}, OpenGL {device['version']}"
        yield f"  device {device['index']}: {state}{' (software)' * device['is_software']}"
    if chosen := gl["chosen"]:
        yield f"  draws with: {chosen['name']}"
        yield f"  profile: {chosen['profile']}"
        if chosen["fallback_notice"]:
            yield f"  note: {chosen['fallback_notice']}"
        yield (
            f"  limits: textures of {chosen['max_texture_size']} texels, MSAA {chosen['max_samples']}, "
            f"anisotropy {chosen['max_anisotropy']:g}"
        )
    else:
        yield "  no context can be made"


def _lines(label: str, value: Any, indent: str = "") -> Iterator[str]:
    """Nested facts as an outline, without the empty ones, and with long lists cut short."""
    if _is_empty(value):
        return
    if isinstance(value, dict) and (not indent or len(_inline(value)) > 90):
        yield f"{indent}{label}:"
        for key, member in value.items():
            yield from _lines(str(key).replace("_", " "), member, indent + "  ")
    elif isinstance(value, list) and (len(_inline(value)) > 90 or isinstance(value[0], dict)):
        yield f"{indent}{label}:"
        yield from (f"{indent}  {index}: {_inline(item)}" for index, item in enumerate(value[:_MAX_LISTED]))
        if len(value) > _MAX_LISTED:
            yield f"{indent}  and {len(value) - _MAX_LISTED:,} more; --json lists all"
    else:
        yield f"{indent}{label}: {_inline(value)}"


def _is_empty(value: Any) -> bool:
    return value is False or value in (None, "", [], {})


def _inline(value: Any, *, nested: bool = False) -> str:
    if isinstance(value, dict | list | tuple):
        if isinstance(value, dict):
            kept = {key: member for key, member in value.items() if not _is_empty(member)}
            parts = [key if member is True else f"{key} {_inline(member, nested=True)}" for key, member in kept.items()]
        else:
            parts = [_inline(member, nested=True) for member in value]
        return f"({', '.join(parts)})" if nested else ", ".join(parts)
    return f"{value:.6g}" if isinstance(value, float) else str(value)
