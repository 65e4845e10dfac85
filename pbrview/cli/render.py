"""`pbrview render`."""

import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from pbrview.cli import inputs, naming, options, outputs, values
from pbrview.cli.console import ProgressBar, say, warn
from pbrview.cli.job import Job, Motion, Result
from pbrview.errors import FileError, UsageError
from pbrview.formats.models import SUFFIXES as MODEL_SUFFIXES
from pbrview.formats.timing import SPIN_PAGE_FRAMES, TURNTABLE_FRAMES

TIME_LIMIT = 600.0  # seconds
REPORT_NAME = "pbrview-report.jsonl"

_MAX_DEFAULT_JOBS = 4
_FRAMES = values.whole(1, naming.MAX_FRAMES)

OPTIONS = {
    "Output": [
        click.Option(
            ["-o", "--output"],
            required=True,
            metavar="FILE",
            help="A picture (.png .jpg .webp .tif .exr .hdr .npy), a movie (.gif .webp .mp4) or a spin page (.html). "
            "It may hold {name} or {path}, of the model, and {frame}.",
        ),
        click.Option(
            ["--save"],
            type=values.ParsedType("KIND[=FILE]", outputs.parse_extras),
            multiple=True,
            help=f"Also write one of: {', '.join(outputs.EXTRAS)}. Repeatable.",
        ),
        options.DEVICE,
        options.QUIET,
    ],
    **options.VIEW,
    "Scene": [
        *options.VIEW["Scene"],
        click.Option(
            ["--normalize"], is_flag=True, default=None, help="Fit the model into the unit cube at the origin."
        ),
    ],
    "Camera": [
        *options.VIEW["Camera"],
        click.Option(["--azimuth"], type=values.number("DEG"), help="Frame the model from here, from +Z towards +X."),
        click.Option(
            ["--elevation"],
            type=values.vector("DEG[,DEG]", 1, 2),
            help="Frame the model from this far above. --views takes a range too.",
        ),
        click.Option(["--intrinsics"], type=values.vector("FX,FY,CX,CY", 4), help="OpenCV's lens, in pixels."),
        click.Option(
            ["--extrinsics"],
            type=values.vector("R|t", 12, 16),
            help="OpenCV's world-to-camera matrix: 12 numbers, row by row.",
        ),
        click.Option(["--distortion"], type=values.vector("K1,K2,P1,P2[,K3...]", 4, 5, 8), help="OpenCV's terms."),
        click.Option(["--fisheye"], is_flag=True, default=None, help="OpenCV's fisheye model, with K1,K2,K3,K4."),
        click.Option(
            ["--distance"], type=values.number("X", 1e-30, 1e30), help="From the model's centre, in place of framing."
        ),
        click.Option(
            ["--seed"], type=values.whole(0, 2**63), help="Look from random directions, which differ for each model."
        ),
    ],
    "Many pictures": [
        click.Option(["--turntable"], is_flag=True, default=None, help="Carry the camera once round the model."),
        click.Option(
            ["--spin"], is_flag=True, default=None, help="A turntable that turns the model, under still lights."
        ),
        click.Option(["--play"], is_flag=True, default=None, help="Play the animation, from --time to its end."),
        click.Option(["--frames"], type=_FRAMES, help=f"Default: {TURNTABLE_FRAMES}, or as the animation takes."),
        click.Option(
            ["--fps"], type=values.number("X", 0.01, 1000), help=f"Frames a second. [default: {Motion.fps:g}]"
        ),
        click.Option(["--views"], type=_FRAMES, help="So many views from all round, with their transforms.json."),
        click.Option(
            ["--cameras"],
            type=options.PATH,
            metavar="FILE",
            help="Draw from each camera of a transforms.json, or from that of `--save camera`.",
        ),
        click.Option(
            ["--cameras-up"],
            type=values.choice(("y", "z")),
            help="The up axis of that file's world; Blender's and Nerfstudio's is z. [default: y]",
        ),
    ],
    "Many models": [
        click.Option(
            ["-j", "--jobs"],
            type=values.whole(1, 1024),
            help=f"Worker processes on this machine. Default: one for each core, up to {_MAX_DEFAULT_JOBS}.",
        ),
        click.Option(
            ["--timeout"],
            type=values.number("SECONDS", 0, 1e6),
            help=f"The time limit for each model; 0 is none. [default: {TIME_LIMIT:g}]",
        ),
        click.Option(["--resume"], is_flag=True, help="Keep the outputs that are there and newer than their model."),
        click.Option(
            ["--report"],
            type=options.PATH,
            metavar="FILE",
            help=f"Where the results go, as JSON Lines. Default: {REPORT_NAME}, with the outputs.",
        ),
        click.Option(["--scheduler"], metavar="ADDRESS", help="Run on a Dask cluster that shares these files."),
    ],
}
_BATCH = ("jobs", "timeout", "report", "scheduler")


@options.command(OPTIONS, options.MODELS)
def command(models: tuple[Path, ...], output: str, save: Any, quiet: bool, **every: Any) -> int:
    """Draw models to files, with no display.

    MODEL is a glTF, FBX, USD, COLLADA, OBJ, STL, PLY, OFF, STEP, 3MF or splat file, a .zip of one, a saved view,
    a folder of models or a .txt file that lists them.
    `spheres` (the default) and `room` name the built-in scenes.
    """
    given = options.only_given(every)
    batch = {name: given.pop(name) for name in _BATCH if name in given}
    is_batch = bool(batch) or len(models) > 1 or any(map(inputs.is_many, models))
    extras = [extra for group in save for extra in group]
    jobs = plan_jobs(models, output, extras, given, is_batch=is_batch, absolute="scheduler" in batch)
    report = batch.pop("report", naming.common_folder(output) / REPORT_NAME) if is_batch else None
    _check_names(jobs, models, report)
    if report:
        return 0 if _run_batch(jobs, report, quiet, **batch) else 1
    result = run_in_process(jobs[0], quiet=quiet)
    if not quiet:
        more = f" and {len(result.outputs) - 1} more" if len(result.outputs) > 1 else ""
        say(f"{'wrote' if result.status == 'ok' else 'kept'} {result.outputs[0]}{more}")
    return 0


def run_in_process(job: Job, *, quiet: bool = False) -> Result:
    from pbrview.cli.job_runner import JobRunner

    with closing(JobRunner()) as runner, ProgressBar("step", enabled=not quiet) as bar:
        result = runner.run(job, bar)
    if result.fallback_notice and not quiet:
        say(result.fallback_notice)
    for warning in result.warnings:
        warn(warning)
    return result


def plan_jobs(
    models: Sequence[Path],
    output: str,
    extras: Sequence[tuple[str, str | None]],
    given: Mapping[str, Any],
    *,
    is_batch: bool,
    absolute: bool = False,
) -> list[Job]:
    """One for each model. `absolute` is for workers that have another current folder."""
    motion, series = _motion(output, given)
    if motion.views:
        extras = [*extras, ("transforms", None)]
    movie = outputs.is_movie(output, moving=series)
    templates = outputs.plan_templates(output, extras, movie=movie, series=series, batch=is_batch)
    of_job = {name: given[name] for name in ("strict", "confine", "device", "resume") if name in given}
    of_view = {name: value for name, value in given.items() if name not in (*of_job, *vars(motion))}
    outputs.check_formats(templates, options.make_view(None, of_view).settings.size)
    jobs = [
        Job(
            model=model,
            outputs={kind: naming.fill(template, vars(model)) for kind, template in templates.items()},
            options=of_view,
            motion=motion,
            **of_job,
        )
        for model in inputs.find_models(models)
    ]
    return [_with_absolute_paths(job) for job in jobs] if absolute else jobs


def _motion(output: str, given: Mapping[str, Any]) -> tuple[Motion, bool]:
    """The motion, and whether its frames are numbered."""
    angles = ("azimuth", "elevation", "views", "distance", "seed")
    options.check_apart(given, ["cameras"], [*options.LOOK, *angles, "camera", "intrinsics", "extrinsics"])
    options.check_apart(given, ["cameras", "views"], ["turntable", "spin", "frames"])
    options.check_apart(given, ["eye", "camera", "extrinsics"], ["eye", "camera", "extrinsics", *angles])
    options.check_apart(given, ["extrinsics"], ["target", "up"])
    options.check_apart(given, ["intrinsics"], ["fov", "ortho", "ortho_height"])
    options.check_apart(given, ["distortion", "fisheye"], ["ortho_height"])
    if given.get("fisheye") and len(given.get("distortion", range(4))) != 4:
        raise UsageError("--fisheye takes a --distortion of 4 terms")
    if given.get("cameras_up") == "z" and "cameras" not in given:
        raise UsageError("--cameras-up describes a --cameras file; to turn the model, use --z-up")
    elevation = given.get("elevation", ())
    if any(abs(angle) > 90 for angle in elevation) or len(elevation) > 1 + bool(given.keys() & {"views", "seed"}):
        raise UsageError("--elevation must be one angle from -90 to 90, or with --views or --seed, two")
    if min(given.get("intrinsics", (1, 1))[:2]) <= 0:
        raise UsageError("--intrinsics needs positive focal lengths")
    motion = Motion(**{field.name: given[field.name] for field in fields(Motion) if field.name in given})
    motion = replace(motion, turntable=motion.turntable or motion.spin)
    wants_frames = "frames" in given or "frame" in naming.fields_of(output) or outputs.is_movie(output, moving=False)
    if motion.cameras:
        from pbrview.cli.camera_files import read_cameras

        count = len(read_cameras(motion.cameras, (1, 1), resize=False)[0])
        return replace(motion, frames=count), count > 1 or wants_frames
    if motion.views:
        return replace(motion, views=True, frames=given["views"]), True
    if not (motion.turntable or motion.play):
        if not wants_frames:
            return motion, False
        motion = replace(motion, play="animation" in given, turntable="animation" not in given)
    from pbrview.formats import spin

    turntable = SPIN_PAGE_FRAMES if output.lower().endswith(spin.SUFFIX) else TURNTABLE_FRAMES
    return replace(motion, frames=given.get("frames", None if motion.play else turntable)), True


def _option_files(job: Job) -> dict[str, list[Path]]:
    """The inputs that each option names."""
    return {
        "env": naming.environment_files(job.options.get("env", "none")),
        "background": naming.background_files(job.options.get("background", "env")),
    }


def _with_absolute_paths(job: Job) -> Job:
    absolute = {name: str(files[0].absolute()) for name, files in _option_files(job).items() if files}
    return replace(
        job,
        model=replace(job.model, file=job.model.file and job.model.file.absolute()),
        outputs={kind: replace(t, head=os.path.join(Path.cwd(), t.head)) for kind, t in job.outputs.items()},  # noqa: PTH118
        options={**job.options, **absolute},
        motion=replace(job.motion, cameras=job.motion.cameras and job.motion.cameras.absolute()),
    )


def _check_names(jobs: Sequence[Job], arguments: Sequence[Path], report: Path | None) -> None:
    first = jobs[0]
    sources = [*arguments, *(job.model.file for job in jobs), first.motion.cameras]
    sources += [file for files in _option_files(first).values() for file in files]
    written = [
        (output, str(job.model) if kind in ("color", "movie") else f"the {kind} of {job.model}")
        for job in jobs
        for kind, output in job.outputs.items()
    ]
    if report:
        if report.suffix.lower() in (*MODEL_SUFFIXES, ".bin") or report.is_dir():
            raise FileError(report, "is no name for a report; use one such as report.jsonl")
        written.append((naming.OutputPath(str(report)), "the report"))
    naming.check_distinct(written, filter(None, sources), first.motion.frames)


def _run_batch(
    work: Sequence[Job],
    report: Path,
    quiet: bool,
    jobs: int | None = None,
    timeout: float = TIME_LIMIT,
    scheduler: str | None = None,
) -> bool:
    from pbrview.cli.batch import run_batch
    from pbrview.cli.cluster import run_on_cluster
    from pbrview.cli.pool import run_locally

    if scheduler:
        return run_batch(work, partial(run_on_cluster, address=scheduler, limit=timeout), report, quiet=quiet)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    count = jobs or min(cores, _MAX_DEFAULT_JOBS)
    return run_batch(work, partial(run_locally, count=count, limit=timeout), report, quiet=quiet)
