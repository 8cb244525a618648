"""A run of jobs, with its progress and its messages."""

import contextlib
from collections.abc import Iterator
from functools import partial

from .._batch.huge import enhance_huge
from .._batch.jobs import Job
from .._batch.running import connected, run_here, run_on_cluster
from .._batch.settings import Settings
from .._batch.worker import Outcome, outcome_of, process
from .._runtime.extras import require
from .._runtime.pool import thread_count
from ..io._atomic import remove_stale_drafts
from ..io._video import count_frames
from .progress import Bar, say


def _whole(jobs: list[Job], settings: Settings, scheduler: str | None) -> list[Outcome]:
    outcomes, is_single = [], len(jobs) == 1 and scheduler is None
    total, unit = len(jobs), "files"
    if is_single:
        total, unit = (count_frames(jobs[0].source) or 0, "frames") if jobs[0].is_video else (0, "iterations")

    def report(outcome: Outcome) -> None:
        outcomes.append(_said(outcome))
        bar.advance()

    with Bar(total or None, unit) as bar:
        if is_single:
            report(process(jobs[0], settings, thread_count(), bar.advance))
        elif scheduler is not None:
            with connected(scheduler, say) as client:
                run_on_cluster(jobs, settings, report, client)
        elif jobs:
            run_here(jobs, settings, report)
    return outcomes


@contextlib.contextmanager
def _scheduling(scheduler: str | None) -> Iterator[int]:
    """Have Dask work there, or on threads here, and give their number."""
    if scheduler is None:
        with require("dask", "dask", "--tiled").config.set(scheduler="threads", num_workers=thread_count()):
            yield thread_count()
    else:
        with connected(scheduler, say) as client:
            yield max(sum(client.nthreads().values()), 1)


def _in_tiles(jobs: list[Job], settings: Settings, scheduler: str | None) -> Iterator[Outcome]:
    with _scheduling(scheduler) as threads:
        from dask.callbacks import Callback

        for job in jobs:
            # Until the first block is written, the bar counts Dask's tasks.
            with Bar(None, "blocks") as bar, Callback(posttask=lambda *_: bar.advance(unless_set=True)):
                outcome = outcome_of(job, partial(enhance_huge, job, settings, threads, bar.set))
            yield _said(outcome)


def _said(outcome: Outcome) -> Outcome:
    if outcome.message:
        say(outcome.message)
    return outcome


def run(jobs: list[Job], settings: Settings, scheduler: str | None, is_tiled: bool) -> bool:
    """Do all the jobs that can be done, say what went wrong with the rest, and return whether all were."""
    outcomes = list((_in_tiles if is_tiled else _whole)(jobs, settings, scheduler))
    remove_stale_drafts(job.target for job in jobs)
    return not any(outcome.failed for outcome in outcomes)
