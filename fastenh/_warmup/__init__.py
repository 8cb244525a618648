"""Compiling ahead of the first call."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from .._methods import make_solver
from .._runtime.compiler import dispatch
from .._runtime.threads.limit import threads
from ..solvers import METHODS
from .trials import Trial
from .workers import Task, perform, perform_elsewhere

DTYPES = "uint8", "uint16", "float32", "float64"


def _is_stored(trial: Trial) -> bool:
    try:
        with threads(1), dispatch.stored_only():
            trial.run()
    except dispatch.NotStored:
        return False
    return True


@contextlib.contextmanager
def _progress(total: int, is_shown: bool) -> Iterator[Callable[[], object]]:
    """Gives a function to call after each task."""
    if not is_shown:
        yield lambda: None
        return
    from tqdm import tqdm

    with tqdm(total=total, desc="fastenh: compiling", unit=" tasks") as bar:
        yield bar.update


def perform_all(tasks: Sequence[Task], progress: bool = False) -> set[Task]:
    """Store the kernels of some tasks. Returns those that other processes performed, whose kernels are not loaded."""
    with _progress(len(tasks), progress) as on_done:
        done_elsewhere = perform_elsewhere(tasks, on_done)
        for task in tasks:
            if task not in done_elsewhere:
                perform(task)
                on_done()
    return done_elsewhere


def warmup(methods: Iterable[str] | None = None, dtypes: Iterable[Any] = DTYPES, *, progress: bool = False) -> None:
    """Load the kernels that some methods need. Those that are not stored are compiled, on all cores, and stored.

    Parameters
    ----------
    methods : iterable of str, optional
        Keys of `fastenh.METHODS`. The default is all of them.
    dtypes : iterable of dtype, optional
        The types of the images. The default is uint8, uint16, float32 and float64.
    progress : bool, default False
        Show a bar on standard error while compiling.

    Examples
    --------
    >>> import fastenh
    >>> fastenh.warmup(["equalize"], dtypes=["uint8"])
    """
    if isinstance(methods, str):
        methods = [methods]
    if isinstance(dtypes, str | type | np.dtype):
        dtypes = [dtypes]
    names = list(METHODS if methods is None else methods)
    for name in names:
        make_solver(name, {})  # refuses an unknown one before anything is compiled
    trials = [Trial(name, np.dtype(dtype).name, has_other_parameters=True) for dtype in dtypes for name in names]
    missing = [trial for trial in trials if not _is_stored(trial)]
    if missing:
        dispatch.check_may_compile(f"for {missing[0].method} on {missing[0].dtype}")
        dispatch.announce_once()
        for task in perform_all(missing, progress):
            perform(task)  # loads what another process has compiled
