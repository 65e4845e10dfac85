"""A batch on a Dask cluster. Each of its threads drives a worker process, with the same isolation as on one machine."""

import logging
import os
import threading
from collections.abc import Generator, Sequence
from contextlib import suppress

from pbrview.cli.job import Job, Result
from pbrview.cli.pool import Worker
from pbrview.errors import PbrviewError

_CONNECT_LIMIT = 10  # seconds

# On a Dask worker: the processes of each batch, by thread.
_workers: dict[str, dict[int, Worker]] = {}


def _render(job: Job, batch: str, limit: float | None) -> Result:
    return _workers.setdefault(batch, {}).setdefault(threading.get_ident(), Worker()).run(job, limit)


def _end_batch(batch: str) -> None:
    for worker in list(_workers.pop(batch, {}).values()):
        worker.kill()


def run_on_cluster(jobs: Sequence[Job], address: str, limit: float | None) -> Generator[tuple[Job, Result]]:
    """Results as they come. When a Dask worker dies, the scheduler gives its models to the others."""
    try:
        import distributed
    except ImportError:
        raise PbrviewError("--scheduler needs Dask: install pbrview with its `dask` extra") from None
    for name in ("distributed", "distributed.client"):  # they log tracebacks of what is reported here in one line
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=_CONNECT_LIMIT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise PbrviewError(f"no Dask scheduler answers at {address}: {error}") from None
    batch = os.urandom(8).hex()
    keys = [f"pbrview-{batch}-{index}" for index in range(len(jobs))]
    unfinished = dict(zip(keys, jobs, strict=True))
    futures = []
    try:
        futures = client.map(_render, jobs, key=keys, batch=batch, limit=limit)
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                result = future.result()
            except distributed.KilledWorker:
                result = Result(status="crashed", error="every Dask worker that was given it died")
            except distributed.CancelledError:
                raise PbrviewError(f"the Dask scheduler at {address} went away or cancelled the batch") from None
            job = unfinished.pop(future.key)
            job.clean_up()  # after an attempt on a worker that died
            yield job, result
    finally:
        with suppress(Exception):  # the cluster may be gone
            if client.status == "running":
                client.cancel(futures)
                client.run(_end_batch, batch, on_error="ignore")
        client.close()
        for job in unfinished.values():
            job.clean_up()
