"""The threads that help a caller with its work. Numba's own kill forked children, or abort under two callers."""

import contextlib
import functools
import os
import threading
import types
from collections.abc import Callable, Iterator
from queue import SimpleQueue

from .cores import cpu_count

_LONGEST_WAIT = 0.2  # seconds. On Windows, Ctrl-C does not end a wait


class _Work:
    """What helpers may join until it is closed. One that comes too late finds nothing, and holds on to nothing."""

    def __init__(self, task: Callable[[int], None]) -> None:
        self._task: Callable[[int], None] | None = task
        self._state = threading.Condition()
        self._working = 0
        self.errors: list[BaseException] = []

    def join(self, number: int) -> None:
        with self._state:
            task = self._task
            if task is None:
                return
            self._working += 1
        try:
            task(number)
        except BaseException as error:
            self.errors.append(error)
        finally:
            del task
            with self._state:
                self._working -= 1
                self._state.notify()

    def close(self) -> None:
        with self._state:
            self._task = None
            while self._working:
                self._state.wait(_LONGEST_WAIT)


class _Pool:
    def __init__(self) -> None:
        self._calls: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._lock = threading.Lock()
        self._size = 0
        self._most_threads = max(cpu_count() - 1, 1)

    def _serve(self) -> None:
        while True:
            self._calls.get()()

    def offer(self, work: _Work, wanted: int) -> None:
        # No thread starts at exit, or past the process's limit.
        with self._lock, contextlib.suppress(RuntimeError):
            while self._size < min(wanted, self._most_threads):
                threading.Thread(target=self._serve, name=f"fastenh_{self._size}", daemon=True).start()
                self._size += 1
        for number in range(min(wanted, self._size)):
            self._calls.put(functools.partial(work.join, number + 1))


_pool = functools.cache(_Pool)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def has_real_threads() -> bool:
    """Under gevent or eventlet a thread is a greenlet, which would add no core and may never be switched to."""
    return isinstance(threading.get_ident, types.BuiltinFunctionType)


@contextlib.contextmanager
def helped(task: Callable[[int], None], wanted: int) -> Iterator[None]:
    """Within this block, up to `wanted` idle threads run the task, with their numbers from 1."""
    work = _Work(task)
    try:
        if has_real_threads():
            _pool().offer(work, wanted)
        yield
    finally:
        work.close()
    if work.errors:
        raise work.errors.pop(0)
