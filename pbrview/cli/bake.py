"""`pbrview bake`."""

from pathlib import Path
from typing import Any

import click

from pbrview.cli import options
from pbrview.cli.console import say
from pbrview.errors import FileError
from pbrview.settings import BakeSettings, RenderSettings

OPTIONS = {
    "Output": [
        click.Option(["-o", "--output"], type=options.PATH, required=True, metavar="DIR", help="The folder to fill."),
        *options.from_settings(RenderSettings, only="shading"),
        options.DEVICE,
        options.QUIET,
    ],
    "Bake": options.from_settings(BakeSettings, "bake_", also_bare=True),
}


@options.command(OPTIONS, click.Argument(["env"]))
def command(env: str, output: Path, shading: str | None, device: str | None, quiet: bool, **given: Any) -> None:
    """Write the split-sum LUT, the specular levels and the SH coefficients of ENV, a file or a built-in name."""
    from pbrview.formats.baked import write_baked
    from pbrview.formats.environment import load_environment
    from pbrview.gl.context import Context
    from pbrview.gl.device import Gpu
    from pbrview.ibl.bake import bake_arrays

    settings = options.apply_to_settings(RenderSettings(), options.only_given({**given, "shading": shading}))
    if output.exists() and not output.is_dir():
        raise FileError(output, "is a file, and the bake needs a folder")
    environment = load_environment(env)
    with Context.create(device) as context, context.current():
        if context.fallback_notice and not quiet:
            say(context.fallback_notice)
        lut, levels, sh = bake_arrays(Gpu(context), environment, settings.bake, settings.shading)
    write_baked(output, lut, levels, sh, settings.bake, settings.shading)
    if not quiet:
        say(f"wrote the LUT, {len(levels)} specular levels and the SH to {output}")
