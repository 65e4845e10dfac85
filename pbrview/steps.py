"""Long work in short steps, so that a window stays alive between them, or on several threads."""

import os
from collections.abc import Callable, Generator, Iterable
from typing import Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_MOST_THREADS = 4
# Each step yields a label and the fraction that is done.
Steps = Generator[tuple[str, float], None, Result]


def finish(steps: Steps[Result]) -> Result:
    while True:
        try:
            next(steps)
        except StopIteration as done:
            return done.value


class Latest(Generic[Result]):
    """The result of some steps for the latest state. A caller that is dropped half way leaves the rest to the next."""

    def __init__(self) -> None:
        self.state: object = None
        self._steps: Steps[Result] | None = None
        self._result: Result

    def get(self, state: object, start: Callable[[], Steps[Result]]) -> Steps[Result]:
        if state != self.state:
            self.__dict__.pop("_result", None)
            self.state, self._steps = state, start()
        while self._steps:
            try:
                step = next(self._steps)
            except StopIteration as done:
                self._steps, self._result = None, done.value
            except BaseException:
                self.state = self._steps = None
                raise
            else:
                yield step
        return self._result


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`work` on each item, on a few threads. It pays where that is mostly NumPy on large arrays."""
    from concurrent.futures import ThreadPoolExecutor

    if len(items := list(items)) < 2:
        return list(map(work, items))
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        return list(pool.map(work, items))
