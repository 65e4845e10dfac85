"""The sets of views. Blender's and the peers' interpreters import this too, so it needs only the standard library."""

import argparse
import json
import math
import os
import subprocess
import sys
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
SHARED = Path(os.environ.get("PBRVIEW_SAMPLES", ROOT.parent / "shared")).resolve()
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "pbrview-benchmarks"
PUBLIC, GENERATED = ("objects", "scenes", "real", "extra"), ("tuning", "held")

Vector = tuple[float, float, float]


@dataclass(frozen=True)
class View:
    name: str
    group: str  # its set
    model: Path
    env: Path
    reference: Path  # where the path-traced picture is, or will be
    env_intensity: float
    size: tuple[int, int]
    fov: float  # vertical, degrees
    eye: Vector
    target: Vector
    deep: bool = False  # rooms and glass need more than Blender's default bounces
    samples: int = 256  # of the reference

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> "View":
        paths: dict[str, Any] = {key: Path(fields[key]) for key in ("model", "env", "reference")}
        tuples: dict[str, Any] = {key: tuple(fields[key]) for key in ("size", "eye", "target")}
        return cls(**fields | paths | tuples)

    @property
    def clip(self) -> tuple[float, float]:
        distance = math.dist(self.eye, self.target)
        return distance / 20, distance * 20

    def orbit(self, degrees: float) -> Vector:
        return orbit(self.eye, self.target, degrees)


def orbit(eye: Vector, target: Vector, degrees: float) -> Vector:
    """The eye, turned about the vertical through the target."""
    x, y, z = (e - t for e, t in zip(eye, target, strict=True))
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return target[0] + x * cos + z * sin, target[1] + y, target[2] + z * cos - x * sin


def to_json(record: Any) -> str:
    """A dataclass, as an argument for another process."""
    return json.dumps(asdict(record), default=str)


def run_module(command: list[str], module: str, *arguments: str) -> str:
    """Runs a module of this clone with the interpreter that `command` starts, and returns what it printed."""
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # or a start would time Python's compiler
    try:
        done = subprocess.run([*command, "-m", module, *arguments], env=env, capture_output=True, text=True, cwd=ROOT)
    except OSError as error:
        raise ChildProcessError(error) from error
    if done.returncode:
        said = done.stderr.strip() or done.stdout.strip() or "no message"
        raise ChildProcessError(f"{said.splitlines()[-1]} (status {done.returncode})")
    return done.stdout


def interpreter(variable: str) -> str:
    """The one that an environment variable names, or else this one. Following its link would leave its venv."""
    name = os.environ.get(variable, sys.executable)
    return str(Path(name).absolute()) if os.sep in name else name


def names(text: str) -> list[str]:
    return [name for name in text.split(",") if name]


def add_arguments(parser: argparse.ArgumentParser, sets: str) -> None:
    parser.add_argument("--sets", type=names, default=sets, help=f"of {', '.join(PUBLIC + GENERATED)}; default {sets}")
    parser.add_argument("--folder", type=Path, help=f"where {' and '.join(GENERATED)} are, or will be written")
    parser.add_argument("--only", type=names, default=[], metavar="NAMES", help="views, with commas between them")


def _listed(group: str, folder: Path | None) -> list[View]:
    if group in PUBLIC:
        listing, files = ROOT / "benchmarks" / "sets" / f"{group}.json", SHARED / "samples"
        references = [SHARED / "fidelity" / "references", CACHE / "references"]
    elif group not in GENERATED:
        sys.exit(f"no such set: {group}")
    elif folder is None:
        sys.exit(f"the set {group} needs --folder")
    else:
        files = folder.resolve()
        listing, references = files / f"{group}.json", [files / "references"]
        if not listing.exists():
            from benchmarks.fidelity import scenes

            scenes.write(files)
    views = []
    for name, fields in json.loads(listing.read_text()).items():
        places = [each / f"{name}.exr" for each in references]
        paths = {key: files / fields[key] for key in ("model", "env")}
        paths["reference"] = next(filter(Path.exists, places), places[-1])
        views.append(View.from_fields(fields | paths | {"name": name, "group": group}))
    return views


def chosen(options: argparse.Namespace) -> list[View]:
    """Those that the arguments name. One whose files are missing is left out, with a message."""
    listed = [view for group in options.sets for view in _listed(group, options.folder)]
    if unknown := set(options.only) - {view.name for view in listed}:
        sys.exit(f"no such view in {', '.join(options.sets)}: {', '.join(sorted(unknown))}")
    views = []
    for view in listed:
        if options.only and view.name not in options.only:
            continue
        if missing := [str(path) for path in (view.model, view.env) if not path.is_file()]:
            print(f"{view.name} is left out: there is no {' or '.join(missing)}", file=sys.stderr)
        else:
            views.append(view)
    return views or sys.exit("no view has its files; see docs/benchmarks.md")
