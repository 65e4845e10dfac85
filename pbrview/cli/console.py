"""What the command tells the user while it works. All of it goes to stderr, as plain text."""

import sys
from typing import Any

from pbrview.errors import PbrviewError, printable


def say(text: str) -> None:
    """One line, above any progress bar."""
    line = f"pbrview: {printable(text)}"
    if bars := sys.modules.get("tqdm"):
        bars.tqdm.write(line, file=sys.stderr)
    else:
        print(line, file=sys.stderr, flush=True)


def warn(text: str) -> None:
    say(f"warning: {text}")


def explain(error: BaseException) -> str:
    """Any error as one line."""
    if isinstance(error, PbrviewError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory"
    return f"unexpected {type(error).__name__}: {error} (set PBRVIEW_DEBUG=1 for a traceback)"


class ProgressBar:
    """A progress bar, called with (done, total). It shows only on a terminal, and only for more than one step."""

    def __init__(self, unit: str, *, enabled: bool = True) -> None:
        self._unit, self._enabled = unit, enabled and sys.stderr.isatty()
        self._bar: Any = None

    def __call__(self, done: int, total: int) -> None:
        if not self._enabled or total < 2:
            return
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(total=total, unit=self._unit, leave=False, dynamic_ncols=True, file=sys.stderr)
        self._bar.total = total
        self._bar.update(done - self._bar.n)

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
