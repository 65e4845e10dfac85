"""A job, which is all that is rendered of one model, and its result. Both are pickled between processes."""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pbrview.cli.inputs import ModelFile
from pbrview.cli.naming import OutputPath
from pbrview.errors import FileError
from pbrview.formats.timing import FPS


@dataclass(frozen=True, kw_only=True)
class Motion:
    """Which pictures are taken of a model."""

    turntable: bool = False
    spin: bool = False  # the turntable turns the model, and not the camera
    play: bool = False
    views: bool = False
    cameras: Path | None = None
    cameras_up: str = "y"
    frames: int | None = 1  # None: as many as the animation takes
    fps: float = FPS
    azimuth: float | None = None
    elevation: tuple[float, ...] = ()  # one angle, or the range that views are spread over
    intrinsics: tuple[float, ...] | None = None
    extrinsics: tuple[float, ...] | None = None
    distortion: tuple[float, ...] | None = None
    fisheye: bool = False
    normalize: bool = False
    distance: float | None = None
    seed: int | None = None


@dataclass(frozen=True, kw_only=True)
class Job:
    model: ModelFile
    outputs: Mapping[str, OutputPath]  # by kind of output; "movie" takes the place of "color"
    options: Mapping[str, Any] = field(default_factory=dict)  # of the view, and only those that the user gave
    motion: Motion = Motion()
    strict: bool = False
    confine: bool = False
    device: str | None = None
    resume: bool = False
    staging: str | None = None  # a worker writes in subfolders of this name, which can be removed if it is killed

    def files(self, frames: int) -> list[Path]:
        return [
            output.at(frame)
            for output in self.outputs.values()
            for frame in range(1 if output.digits is None else frames)
        ]

    def is_done(self, files: list[Path]) -> bool:
        """Whether a resumed run can keep `files`: all are there, and none is older than the model."""
        if not self.resume:
            return False
        try:
            changed = self.model.file.stat().st_mtime_ns if self.model.file else 0
            return all(file.is_file() and file.stat().st_mtime_ns >= changed for file in files)
        except OSError:
            return False

    @contextmanager
    def writing(self, path: Path) -> Iterator[Path]:
        """Where to write `path`, such that `clean_up` can find what a killed worker left."""
        if self.staging is None:
            yield path
            return
        staged = path.parent / self.staging / path.name
        try:
            yield staged
            staged.replace(path)
        except FileError as error:
            raise FileError(path, error.cause) if error.path == os.fspath(staged) else error from None
        except OSError as error:
            raise FileError(path, f"cannot be written: {str(error.strerror).lower()}") from None
        finally:
            shutil.rmtree(staged.parent, ignore_errors=True)

    def clean_up(self) -> None:
        if self.staging:
            for folder in {folder for output in self.outputs.values() for folder in output.folders()}:
                shutil.rmtree(folder / self.staging, ignore_errors=True)


@dataclass(frozen=True, kw_only=True)
class Result:
    status: str  # "ok", "skipped", "failed", "timeout" or "crashed"
    outputs: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    error: str | None = None
    seconds: float = 0.0
    exposure: float | None = None  # of the pictures that were drawn
    normalization: dict[str, Any] | None = None  # the scale and offset of --normalize
    fallback_notice: str | None = None  # why it was drawn in software, if a GPU was wanted

    @property
    def succeeded(self) -> bool:
        return self.status in ("ok", "skipped")
