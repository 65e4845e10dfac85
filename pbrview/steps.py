"""Long work in short steps, so that a window stays alive between them."""

from collections.abc import Generator
from typing import TypeVar

Result = TypeVar("Result")
# Each step yields a label and the fraction that is done.
Steps = Generator[tuple[str, float], None, Result]


def finish(steps: Steps[Result]) -> Result:
    while True:
        try:
            next(steps)
        except StopIteration as done:
            return done.value
