"""Compiling on all cores. Numba compiles under one lock, so each core needs a process; they share the cache."""

import ast
import contextlib
import gc
import os
import pkgutil
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from .._runtime import release
from .._runtime.compiler import dispatch, store
from .._runtime.compiler.cpu import Target
from .._runtime.compiler.source import Variant
from .._runtime.threads.limit import thread_count
from .trials import Trial

Task = Trial | Variant  # to run, or to compile without running

_MOST_WORKERS = 16  # each takes about 300 MB, and there are hardly more methods
_OBJECTS_BETWEEN_COLLECTIONS = 200_000  # Numba makes millions, and collecting as often as Python would slows it


def _as_line(task: Task) -> str:
    fields = tuple(task) if isinstance(task, Trial) else (task.path, task.kinds, tuple(task.target))
    return f"{(isinstance(task, Trial), fields)!r}\n"


def _from_line(line: str) -> Task:
    is_trial, fields = ast.literal_eval(line)
    if is_trial:
        return Trial(*fields)
    path, kinds, target = fields
    return Variant(path, kinds, Target(*target))


def perform(task: Task) -> None:
    if isinstance(task, Trial):
        task.run()
    elif store.load(task) is None:
        from .._runtime.compiler.backend.compiler import compile_variant

        store.save(compile_variant(pkgutil.resolve_name(task.path), task))


def serve() -> None:
    """A worker's life: it performs the task on each line of its input, and answers with an empty line."""
    dispatch.announce = lambda message: None
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    for line in sys.stdin:
        perform(_from_line(line))
        print(flush=True)


def _can_start_workers() -> bool:
    is_python = os.path.basename(sys.executable or "").lower().startswith("python")  # a server may embed it
    return is_python and not release.IS_FROZEN and dispatch.writable_cache() is not None


def _start_worker() -> Any:
    search_path = [os.path.dirname(release.PACKAGE), *sys.path]
    code = f"import sys; sys.path[:] = {search_path!r}; from {__name__} import serve; serve()"
    return subprocess.Popen(
        [sys.executable, "-c", code],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"FASTENH_THREADS": "1"},
        text=True,
        bufsize=1,
    )


def _feed(worker: Any, take: Callable[[], Task], done: set[Task], on_done: Callable[[], object]) -> None:
    with contextlib.suppress(IndexError, OSError, ValueError):  # no task is left, or the worker has ended
        while True:
            task = take()
            worker.stdin.write(_as_line(task))
            if not worker.stdout.readline():
                return
            done.add(task)
            on_done()


def perform_elsewhere(tasks: Sequence[Task], on_done: Callable[[], object]) -> set[Task]:
    """As far as that helps and works. Returns those done. The caller performs the rest, and so meets any error."""
    count = min(thread_count(), len(tasks), _MOST_WORKERS)
    if count < 2 or not _can_start_workers():
        return set()
    waiting = deque(tasks)
    done: set[Task] = set()
    workers = []
    feeders = []
    try:
        with contextlib.suppress(OSError, RuntimeError):  # no more processes or threads may start
            for index in range(count):
                workers.append(_start_worker())
                # Neighbours share kernels, which two workers would both compile.
                take = waiting.pop if index % 2 else waiting.popleft
                feeder = threading.Thread(target=_feed, args=(workers[-1], take, done, on_done), daemon=True)
                feeder.start()
                feeders.append(feeder)
        for feeder in feeders:
            feeder.join()
    finally:
        for worker in workers:
            worker.kill()
            with contextlib.suppress(OSError, ValueError):
                worker.communicate()
    return done
