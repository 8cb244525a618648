"""A run of jobs, with its progress and its messages."""

import contextlib
from collections.abc import Iterator
from functools import partial

from .._batch.jobs import Job
from .._batch.running import connected, run_here, run_on_cluster
from .._batch.settings import Settings
from .._batch.worker import Outcome, outcome_of, process
from .._runtime.extras import require
from .._runtime.threads.limit import thread_count
from ..io._atomic import remove_stale_drafts
from .progress import Bar, say


def run(jobs: list[Job], settings: Settings, scheduler: str | None, is_tiled: bool) -> bool:
    """Do all the jobs that can be done, say what went wrong with the rest, and return whether all were."""
    if is_tiled:
        outcomes = _run_tiled(jobs, settings, scheduler)
    elif len(jobs) == 1 and scheduler is None:
        outcomes = [_run_one(jobs[0], settings)]
    else:
        outcomes = _run_many(jobs, settings, scheduler)
    remove_stale_drafts(job.target for job in jobs)
    return not any(outcome.failed for outcome in outcomes)


def _say_message(outcome: Outcome) -> None:
    if outcome.message:
        say(outcome.message)


def _run_one(job: Job, settings: Settings) -> Outcome:
    """A single file has all threads to itself, and the bar shows the progress within it."""
    if job.is_video:
        from ..io._video.enhance import count_frames

        bar = Bar(count_frames(job.source), "frames")
    else:
        bar = Bar(None, "iterations")
    with bar:
        outcome = process(job, settings, thread_count(), bar.advance)
        _say_message(outcome)
    return outcome


def _run_many(jobs: list[Job], settings: Settings, scheduler: str | None) -> list[Outcome]:
    outcomes = []
    with Bar(len(jobs) or None, "files") as bar:

        def report(outcome: Outcome) -> None:
            _say_message(outcome)
            outcomes.append(outcome)
            bar.advance()

        if scheduler is not None:
            with connected(scheduler, say) as client:
                run_on_cluster(jobs, settings, report, client)
        elif jobs:
            run_here(jobs, settings, report)
    return outcomes


def _run_tiled(jobs: list[Job], settings: Settings, scheduler: str | None) -> list[Outcome]:
    """Huge images take turns, and Dask spreads the tiles of each."""
    outcomes = []
    with _dask_workers(scheduler) as threads:
        from dask.callbacks import Callback

        from .._batch.huge import enhance_huge

        for job in jobs:
            # Until the first block is written, the bar counts Dask's tasks.
            with Bar(None, "blocks") as bar, Callback(posttask=lambda *_: bar.advance_if_total_unknown()):
                outcome = outcome_of(job, partial(enhance_huge, job, settings, threads, bar.set))
            _say_message(outcome)
            outcomes.append(outcome)
    return outcomes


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
