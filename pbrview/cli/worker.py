"""A batch's worker process: reads pickled jobs from stdin and answers each with a result.

The first job is only prepared for, so that start-up does not count against a model's time limit.
"""

import ctypes
import os
import pickle
import queue
import signal
import sys
import threading
import time
from pathlib import Path
from typing import BinaryIO

from pbrview.cli.console import explain
from pbrview.cli.job import Job, Result

_PR_SET_PDEATHSIG = 1


def _listen(source: BinaryIO, jobs: "queue.SimpleQueue[Job]") -> None:
    """The pipe closes when the parent dies, however it dies, and the worker must not stay behind."""
    job = None
    try:
        while True:
            jobs.put(job := pickle.load(source))
    finally:
        if job:
            job.clean_up()
        os._exit(1)


def _take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Moves the parent's pipes off stdin and stdout, where libraries would touch them.

    What one prints must not get in among the results. And on Windows, a DLL that queries stdin as it loads, as NumPy's
    do, waits for ever while a thread is blocked reading it (numpy/numpy#24290). Any job may import such a library.
    """
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    return pipes


def serve() -> None:
    if sys.platform == "linux":  # covers a worker that is stuck where no other Python thread can run
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    requests, answers = _take_pipes()

    from pbrview.cli.job_runner import JobRunner

    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    runner = JobRunner()
    work = runner.prepare
    while True:
        job, start = jobs.get(), time.monotonic()
        try:
            result = work(job)
        except Exception as error:
            result = Result(status="failed", error=explain(error), seconds=time.monotonic() - start)
            runner.recover(error)
        pickle.dump(result, answers)
        answers.flush()
        work = runner.run


if __name__ == "__main__":
    serve()
