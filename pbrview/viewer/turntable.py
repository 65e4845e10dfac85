"""A turntable that is being exported: the window draws its frames, and a thread encodes them."""

import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue

import numpy as np

from pbrview.errors import FileError, PbrviewError
from pbrview.formats.movies import write_movie
from pbrview.formats.timing import FPS
from pbrview.formats.view.build import with_lens
from pbrview.scene.camera import Camera
from pbrview.scene.turntable import Spinner, orbited, spins, with_spun_section
from pbrview.settings import RenderSettings
from pbrview.viewer.screenshot import Screenshot
from pbrview.viewer.session import Session

_MOST_WAITING = 2  # frames that are drawn ahead of the encoder
_PATIENCE = 0.1  # seconds between the encoder's looks at whether it is still wanted


class _Cancelled(Exception):
    pass


@dataclass
class Turntable(Screenshot):
    spin: bool = False  # the model turns, and not the camera
    _shots: list[tuple[Camera, np.ndarray | None]] = field(default_factory=list)
    _spinner: Spinner | None = None
    _waiting: "SimpleQueue[np.ndarray]" = field(default_factory=SimpleQueue)
    _encoder: threading.Thread | None = None
    _error: PbrviewError | None = None
    _is_closed: bool = False

    noun = "turntable"

    @property
    def wants_picture(self) -> bool:
        return super().wants_picture and self._waiting.qsize() < _MOST_WAITING

    @property
    def revision(self) -> object:
        return self.view, self.spin, self.taken, self.count

    def pose(self, session: Session) -> tuple[RenderSettings, Camera]:
        self._shots = self._shots or self._plan(session, super().pose(session)[1])
        camera, matrix = self._shots[self.taken]
        if self._spinner:
            self._spinner.place(matrix)
        return with_spun_section(self.view.settings, matrix), camera

    def _plan(self, session: Session, first: Camera) -> list[tuple[Camera, np.ndarray | None]]:
        model = session.doc.model
        if self.spin:
            self._spinner = Spinner(model.scene, model.added)
            return [(first, matrix) for matrix in spins(model.scene._core_bounds().mean(axis=0), self.count)]
        pivot = session.orbit.target
        cameras = (orbited(first, pivot, frame / self.count) for frame in range(self.count))
        return [(with_lens(camera, self.view, pivot), None) for camera in cameras]

    def take(self, pixels: np.ndarray) -> None:
        self._waiting.put(pixels)
        self.taken += 1
        if not self._encoder:
            self._encoder = threading.Thread(target=self._encode, name="pbrview-encoder", daemon=False)
            self._encoder.start()

    def is_written(self) -> bool:
        has_ended = self._encoder is not None and not self._encoder.is_alive()
        if self._error:
            raise self._error
        return has_ended

    def close(self) -> None:
        self._is_closed = True
        if self._spinner:
            self._spinner.place(None)

    def _encode(self) -> None:
        try:
            write_movie(self.path, self._frames(), FPS, self._check_wanted)
        except _Cancelled:
            pass
        except Exception as error:
            self._error = error if isinstance(error, PbrviewError) else FileError(self.path, repr(error))

    def _frames(self) -> Iterator[np.ndarray]:
        left = self.count
        while left:
            self._check_wanted()
            with suppress(Empty):
                yield self._waiting.get(timeout=_PATIENCE)
                left -= 1

    def _check_wanted(self) -> None:
        """Python waits for this thread at exit, which lets it remove its unfinished file."""
        if self._is_closed or not threading.main_thread().is_alive():
            raise _Cancelled
