"""`pbrview [MODEL...]`: the window, or a picture where there is no display."""

import itertools
import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pbrview.cli import COMMANDS, inputs, options
from pbrview.cli.console import explain, say
from pbrview.cli.job import Job
from pbrview.cli.naming import OutputPath
from pbrview.errors import FileError, PbrviewError
from pbrview.formats.builtin import named_scene

if TYPE_CHECKING:
    from pbrview.formats.view import View


def _show_version(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        click.echo(f"pbrview {version('pbrview')}")
        ctx.exit()


_VERSION = click.Option(
    ["--version"], is_flag=True, is_eager=True, expose_value=False, callback=_show_version, help="Print the version."
)
OPTIONS = {**options.VIEW, "Other": [options.DEVICE, _VERSION]}


@options.command(OPTIONS, options.MODELS)
def command(models: tuple[Path, ...], strict: bool, confine: bool, device: str | None, **every: Any) -> int:
    """Show models (glTF, FBX, USD, OBJ, STL, STEP and more), saved views or folders in a window; with no MODEL,
    the built-in scene. Where there is no display, each is written to a new PNG file in the current folder.

    `spheres` (the default) and `room` name the built-in scenes.

    \b
    Other commands, each with its own --help:
      pbrview render [MODEL]... -o FILE   pictures, movies and batches, with no display
      pbrview serve [MODEL]...            the viewer in a browser
      pbrview bake ENV -o DIR             the LUT, the specular levels and the SH, as files
      pbrview info [MODEL]                OpenGL's devices, and what a model holds
      pbrview check MODEL...              faults, costs and budgets
      pbrview diff ACTUAL EXPECTED        compare two pictures
    """
    from pbrview.viewer import NoDisplayError

    views = views_of(models, given := options.only_given(every))
    try:
        from pbrview.viewer.app import run

        if device is not None:
            say("--device applies only without a display; the system chooses the window's GPU")
        run(views, strict=strict, confine=confine)
    except NoDisplayError:
        shared: dict[str, Any] = {"options": given, "strict": strict, "confine": confine, "device": device}
        found = inputs.find_models(models)
        written = [_write_png(model, shared, is_first=model is found[0]) for model in found]
        return 0 if all(written) else 1
    return 0


def views_of(models: tuple[Path, ...], given: dict[str, Any]) -> "list[View]":
    from pbrview.viewer import REFINE

    for path in models:
        if not (os.path.lexists(path) or named_scene(path)):
            hint = "" if path.suffix else f", and the commands, which come first, are {', '.join(COMMANDS)}"
            raise FileError(path, f"no such file or directory{hint}")
    views = [options.make_view(model.file, given, REFINE) for model in inputs.find_models(models)]
    if "exposure" not in given:
        views = [
            view if view.path else replace(view, settings=replace(view.settings, exposure="auto")) for view in views
        ]
    return views


def _write_png(model: inputs.ModelFile, shared: dict[str, Any], *, is_first: bool) -> bool:
    from pbrview.cli.render import run_in_process

    names = (f"{model.name}{f'-{number}' if number > 1 else ''}.png" for number in itertools.count(1))
    name = next(name for name in names if not os.path.lexists(name))
    try:
        run_in_process(Job(model=model, outputs={"color": OutputPath(name)}, **shared), quiet=not is_first)
    except PbrviewError as error:
        say(f"error: {explain(error)}")
        return False
    hint = "; `pbrview serve` shows the viewer in a browser" * is_first
    say(f"there is no display, so the picture was written to {Path(name).absolute()}{hint}")
    return True
