"""A run of jobs, with its progress and its messages."""

import contextlib
import time
from collections.abc import Iterator
from functools import partial

from .._batch.jobs import Job
from .._batch.report import Report
from .._batch.running import connected, run_here, run_on_cluster
from .._batch.settings import Settings
from .._batch.worker import Outcome, outcome_of, process
from .._runtime.extras import require
from .._runtime.threads.limit import thread_count
from ..io._atomic import remove_stale_drafts
from .progress import Bar, say


class Tally:
    """Hears of each job as it begins and ends, and passes that on to the user and to the report."""

    def __init__(self, report: Report | None = None, skipped: int = 0) -> None:
        self._report = report
        self._skipped = skipped
        self._failures: list[bool] = []
        self._start = time.monotonic()

    def begin(self, job: Job) -> None:
        if self._report is not None:
            self._report.begin(job)

    def end(self, job: Job, outcome: Outcome) -> None:
        if self._report is not None:
            self._report.end(job, outcome)
        if outcome.message:
            say(outcome.message)
        self._failures.append(outcome.failed)

    def close(self) -> bool:
        """Say the totals of a bulk run, and return whether all went well."""
        failed = sum(self._failures)
        if self._report is not None:
            self._report.close()
        if self._report is not None or len(self._failures) + self._skipped > 1:
            seconds = time.monotonic() - self._start
            say(f"{len(self._failures) - failed} done, {self._skipped} skipped, {failed} failed in {seconds:.1f} s")
        return not failed


def run(jobs: list[Job], settings: Settings, scheduler: str | None, is_tiled: bool, tally: Tally) -> bool:
    """Do all the jobs that can be done, say what went wrong with the rest, and return whether all were."""
    if is_tiled:
        _run_tiled(jobs, settings, scheduler, tally)
    elif len(jobs) == 1 and scheduler is None:
        _run_one(jobs[0], settings, tally)
    elif jobs:
        _run_many(jobs, settings, scheduler, tally)
    remove_stale_drafts(job.target for job in jobs)
    return tally.close()


def _run_one(job: Job, settings: Settings, tally: Tally) -> None:
    """A single file has all threads to itself, and the bar shows the progress within it."""
    if job.is_video:
        from ..io._video.enhance import count_frames

        bar = Bar(count_frames(job.source), "frames")
    else:
        bar = Bar(None, "iterations")
    with bar:
        tally.begin(job)
        tally.end(job, process(job, settings, thread_count(), bar.advance))


def _run_many(jobs: list[Job], settings: Settings, scheduler: str | None, tally: Tally) -> None:
    with Bar(len(jobs), "files") as bar:

        def end(job: Job, outcome: Outcome) -> None:
            tally.end(job, outcome)
            bar.advance()

        if scheduler is None:
            run_here(jobs, settings, tally.begin, end)
        else:
            with connected(scheduler, say) as client:
                run_on_cluster(jobs, settings, end, client)


def _run_tiled(jobs: list[Job], settings: Settings, scheduler: str | None, tally: Tally) -> None:
    """Huge images take turns, and Dask spreads the tiles of each."""
    with _dask_workers(scheduler) as threads:
        from dask.callbacks import Callback

        from .._batch.huge import enhance_huge

        for job in jobs:
            tally.begin(job)
            # Until the first block is written, the bar counts Dask's tasks.
            with Bar(None, "blocks") as bar, Callback(posttask=lambda *_: bar.advance_if_total_unknown()):
                outcome = outcome_of(job, partial(enhance_huge, job, settings, threads, bar.set))
            tally.end(job, outcome)


@contextlib.contextmanager
def _dask_workers(scheduler: str | None) -> Iterator[int]:
    """Have Dask work on the scheduler's cluster, or else on threads here, and yield the number of its threads."""
    if scheduler is None:
        dask = require("dask", "dask", "--tiled")
        # Given a name in place of the function, Dask would first import all of `distributed`.
        with dask.config.set(scheduler=require("dask.threaded", "dask", "--tiled").get, num_workers=thread_count()):
            yield thread_count()
    else:
        with connected(scheduler, say) as client:
            yield max(sum(client.nthreads().values()), 1)
