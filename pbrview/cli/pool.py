"""A pool of worker processes. Each renders many jobs, and is replaced if it hangs or crashes."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Generator, Sequence
from contextlib import suppress
from typing import IO

from pbrview.cli.job import Job, Result
from pbrview.errors import PbrviewError

START_LIMIT = 600.0  # seconds for a context and the first bake


class Worker:
    """One `pbrview.cli.worker` process, started when first needed. `kill` may be called from any thread."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._log: IO[bytes] | None = None
        self._lock = threading.Lock()
        self._killed = False

    def run(self, job: Job, limit: float | None) -> Result:
        """Raises `PbrviewError` only for what no model could get past, such as having no OpenGL."""
        if self._process is None or self._process.poll() is not None:
            self._start(job)
        return self._ask(job, limit)

    def _start(self, job: Job) -> None:
        self.close()
        with self._lock:
            if self._killed:
                raise PbrviewError("the batch was stopped")
            self._log = tempfile.TemporaryFile()  # noqa: SIM115  (closed with the process)
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "pbrview.cli.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._log,
                # The driver's threads and the other workers already fill the cores.
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
                start_new_session=True,  # Ctrl-C is for the parent to handle
            )
        ready = self._ask(job, START_LIMIT)
        if not ready.succeeded:
            self.close()
            raise PbrviewError(ready.error if ready.status == "failed" else f"a worker cannot start: {ready.error}")

    def _ask(self, job: Job, limit: float | None) -> Result:
        process, late, start = self._process, threading.Event(), time.monotonic()
        assert process and process.stdin and process.stdout

        def give_up() -> None:
            late.set()
            _kill_group(process)

        timer = threading.Timer(limit or 0, give_up)
        timer.daemon = True
        if limit:
            timer.start()
        try:
            pickle.dump(job, process.stdin)
            process.stdin.flush()
            result: Result | None = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            result = None
        finally:
            timer.cancel()
        if limit:
            timer.join()
        if result is None or late.is_set():
            cause = self._cause_of_death()
            self.close()
            job.clean_up()
        if result is not None:
            return result
        seconds = time.monotonic() - start
        if late.is_set():
            return Result(status="timeout", error=f"not done within {limit:g} s (see --timeout)", seconds=seconds)
        return Result(status="crashed", error=cause, seconds=seconds)

    def _cause_of_death(self) -> str:
        assert self._process and self._log
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(2)
        code = self._process.returncode or 0
        how = (signal.strsignal(-code) or f"signal {-code}").lower() if code < 0 else f"exit status {code}"
        self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - 300))
        last_line = self._log.read().decode(errors="replace").strip().splitlines()[-1:]
        return ": ".join([f"the worker crashed ({how})", *last_line])

    def kill(self) -> None:
        """Ends the process for good. A `run` that is under way returns."""
        with self._lock:
            self._killed = True
            if self._process:
                _kill_group(self._process)

    def close(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process:
            _kill_group(process)
            process.wait()
            for stream in filter(None, (process.stdin, process.stdout, self._log)):
                with suppress(OSError):
                    stream.close()


def _kill_group(process: subprocess.Popen[bytes]) -> None:
    """Kills the process with its children, such as FFmpeg. One that was waited for is left: its id may be reused."""
    if process.returncode is None:
        with suppress(OSError):
            if sys.platform == "win32":
                process.kill()
            else:
                os.killpg(process.pid, signal.SIGKILL)


def run_locally(jobs: Sequence[Job], count: int, limit: float | None) -> Generator[tuple[Job, Result]]:
    """Results as they come. Closing the generator ends the workers and removes their unfinished files."""
    waiting: queue.SimpleQueue[Job] = queue.SimpleQueue()
    finished: queue.SimpleQueue[tuple[Job, Result] | Exception] = queue.SimpleQueue()
    for job in jobs:
        waiting.put(job)

    def serve(worker: Worker) -> None:
        try:
            while True:
                job = waiting.get_nowait()
                finished.put((job, worker.run(job, limit)))
        except queue.Empty:
            pass
        except Exception as error:
            finished.put(error)
        finally:
            worker.close()

    workers = [Worker() for _ in range(min(count, len(jobs)))]
    threads = [threading.Thread(target=serve, args=(worker,), daemon=True) for worker in workers]
    try:
        for thread in threads:
            thread.start()
        for _ in jobs:
            if isinstance(outcome := finished.get(), Exception):
                raise outcome
            yield outcome
    finally:
        for worker in workers:
            worker.kill()
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()
