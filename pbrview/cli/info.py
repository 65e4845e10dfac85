"""`pbrview info`."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from pbrview.cli import options
from pbrview.cli.console import say
from pbrview.errors import GLError, printable

VERSION = 1

_MAX_LISTED = 20


@options.command(
    {"Options": [options.JSON, options.DEVICE, *options.LOADING]},
    click.Argument(["model"], required=False, type=options.PATH),
)
def command(model: Path | None, as_json: bool, device: str | None, strict: bool, confine: bool) -> int:
    """Print OpenGL's backend and devices, or what is missing, and what MODEL holds.

    With no MODEL, the exit status says whether pbrview can draw here.
    """
    from importlib.metadata import version

    facts: dict[str, Any] = {"version": VERSION, "pbrview": version("pbrview")}
    if model:
        from pbrview.formats.gltf.describe import describe
        from pbrview.formats.view import build_scene

        facts["model"] = describe(build_scene(options.make_view(model, {}), strict=strict, confine=confine))
    facts["gl"] = gl = _describe_gl(device)
    if as_json:
        click.echo(json.dumps(facts, indent=2))
    else:
        lines = [f"pbrview {facts['pbrview']}", *_gl_lines(gl), *(_lines("Model", facts["model"]) if model else ())]
        click.echo("\n".join(map(printable, lines)))
    if gl["error"]:
        say(f"{'warning' if model else 'error'}: {gl['error']}")
    return 1 if gl["error"] and not model else 0


def _describe_gl(device: str | None) -> dict[str, Any]:
    from pbrview.gl.context import BACKEND, Context, list_devices

    facts: dict[str, Any] = {"backend": BACKEND, "devices": [], "chosen": None, "error": None}
    try:
        facts["devices"] = [asdict(each) for each in list_devices()]
        with Context.create(device) as context, context.current() as ctx:
            facts["chosen"] = {
                "name": context.name,
                "fell_back": context.fell_back,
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
        yield f"  draws with: {chosen['name']}{', since no GPU was found' * chosen['fell_back']}"
        yield (
            f"  limits: textures of {chosen['max_texture_size']} texels, MSAA {chosen['max_samples']}, "
            f"anisotropy {chosen['max_anisotropy']:g}"
        )
    else:
        yield "  no context can be made"


def _lines(label: str, value: Any, indent: str = "") -> Iterator[str]:
    """Nested facts as an outline, without the empty ones, and with long lists cut short."""
    if value in (None, "", [], {}):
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


def _inline(value: Any, *, nested: bool = False) -> str:
    if isinstance(value, dict | list | tuple):
        if isinstance(value, dict):
            kept = {key: member for key, member in value.items() if member not in (None, "", [], {})}
            parts = [f"{key} {_inline(member, nested=True)}" for key, member in kept.items()]
        else:
            parts = [_inline(member, nested=True) for member in value]
        return f"({', '.join(parts)})" if nested else ", ".join(parts)
    return f"{value:.6g}" if isinstance(value, float) else str(value)
