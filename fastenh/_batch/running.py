"""Running many jobs: on this machine's threads, or on Dask."""

import contextlib
import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from .._runtime.extras import require
from .._runtime.threads.cores import cpu_count
from .._runtime.threads.limit import thread_count
from .._runtime.threads.parallel import parallel_map
from .jobs import Job
from .settings import Settings
from .worker import Outcome, describe, process

_CONNECTION_SECONDS = 10


def run_here(
    jobs: list[Job], settings: Settings, begin: Callable[[Job], None], report: Callable[[Job, Outcome], None]
) -> None:
    """Each thread takes a file, so decoding, enhancing and encoding overlap, and only that many are in memory."""
    threads_a_job = max(min(thread_count(), cpu_count()) // len(jobs), 1)
    stopping = threading.Event()

    def tick() -> None:
        if stopping.is_set():
            raise KeyboardInterrupt

    def work(job: Job) -> None:
        try:
            begin(job)
            report(job, process(job, settings, threads_a_job, tick))
        except KeyboardInterrupt:  # only the main thread hears it
            stopping.set()
            raise

    try:
        parallel_map(work, jobs)
    finally:
        stopping.set()


@contextlib.contextmanager
def connected(scheduler: str, say: Callable[[str], None]) -> Iterator[Any]:
    """A client of the Dask cluster at that address, or of a new one here for "local"."""
    distributed = require("distributed", "dask", "--scheduler")
    with contextlib.ExitStack() as stack:
        address = scheduler
        if scheduler == "local":
            options = {"threads_per_worker": 1, "dashboard_address": None, "silence_logs": logging.CRITICAL}
            address = stack.enter_context(distributed.LocalCluster(n_workers=thread_count(), **options))
        try:
            client = stack.enter_context(distributed.Client(address, timeout=_CONNECTION_SECONDS))
        except OSError as error:
            raise OSError(f"cannot reach a Dask scheduler at {scheduler}") from error
        if not client.nthreads():
            say(f"waiting for a worker to join {scheduler}")
        yield client


def on_cluster(client: Any, task: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
    """The number of each item with `task` of it, or its exception, as they finish."""
    import distributed

    futures = {future: number for number, future in enumerate(client.map(task, items, pure=False))}
    for future in distributed.as_completed(list(futures)):
        try:
            result = future.result()
        except Exception as error:
            result = error
        future.release()  # or the scheduler would do it again, should its worker die
        yield futures.pop(future), result


def run_on_cluster(jobs: list[Job], settings: Settings, report: Callable[[Job, Outcome], None], client: Any) -> None:
    # Workers have other working folders. A job may run twice, if its worker dies; its output is replaced whole.
    absolute = [Job(job.source.absolute(), job.target.absolute()) for job in jobs]
    for number, outcome in on_cluster(client, partial(process, settings=settings), absolute):
        if isinstance(outcome, Exception):
            outcome = Outcome(failed=True, message=describe(outcome, jobs[number].source))
        report(jobs[number], outcome)
