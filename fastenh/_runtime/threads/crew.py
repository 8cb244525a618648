"""Helpers that run kernels alone, and never take the GIL. Waking one costs microseconds, so short passes can use them.

A pass is some words of memory: a job, and the items that are left. Its caller hands it to idle helpers, and all of them
claim portions of it until none is left. Each helper has a post, which is words too.

Locks order all memory that changes hands, as a CPU with a weak memory order needs: `_START` hands the pass and its
input to a helper, `_DONE` hands its results back, and `_IDLE` hands the post to the next caller. The three words that
threads touch without a lock, `_NEXT`, `_HAS_FAILED` and `_PASS`, are read and written atomically.
"""

import _thread
import contextlib
import ctypes
import functools
import os

import numpy as np

from ..buffers import Array, aligned, zeros
from ..compiler.jit import inline, kernel
from ..compiler.native import Portion, acquire, read_word, release, run_job, swap_if, words_at, write_word
from .cores import cpu_count
from .workers import has_real_threads

# The words of a pass.
_NEXT, _STOP, _GRAIN, _THREADS, _JOB, _HAS_FAILED = range(6)
_PASS_WORDS = 6

# The words of a post, which fills a cache line. The first three are locks. A caller holds `_IDLE` while it has the
# helper, and releases `_START` to start it. The helper releases `_DONE`.
_IDLE, _START, _DONE, _PASS, _THREAD = range(5)
_POST_WORDS = 8

_TRIES_BEFORE_SLEEP = 20_000  # about a fifth of a millisecond, in which the next pass of a call mostly comes


@inline
def _wait_for(lock: int) -> None:
    tries = 0
    while not acquire(lock, tries == _TRIES_BEFORE_SLEEP):
        tries += 1


@inline
def _work(words: Array, thread: int) -> None:
    """Portions start long, which keeps threads off each other's memory, and end short, so that all finish together."""
    start = read_word(words, _NEXT)
    while start < words[_STOP]:
        left = words[_STOP] - start
        size = left // (2 * words[_THREADS] * words[_GRAIN]) * words[_GRAIN]
        if size < words[_GRAIN]:
            size = words[_GRAIN] if words[_GRAIN] < left else left
        found = swap_if(words, _NEXT, start, start + size)
        if found == start and run_job(words[_JOB], Portion(start, start + size, thread)):
            write_word(words, _HAS_FAILED, 1)
        start = start + size if found == start else found


@kernel
def _serve(post: Array) -> None:
    """A helper's life. A post without locks only loads the kernel."""
    while post[_START]:
        _wait_for(post[_START])
        _work(words_at(post[_PASS], _PASS_WORDS), post[_THREAD])
        release(post[_DONE])


@kernel
def _lead(job: Array, words: Array, posts: Array) -> bool:
    """Do a pass with the helpers that are idle, and tell whether it failed."""
    address = np.int64(words.ctypes.data)
    words[_JOB] = job.ctypes.data
    threads = 1
    for post in posts:
        if threads < words[_THREADS] and acquire(post[_IDLE], False):
            write_word(post, _PASS, address)
            post[_THREAD] = threads
            threads += 1
            release(post[_START])
    _work(words, 0)
    for post in posts:
        if read_word(post, _PASS) == address:
            if not acquire(post[_START], False):  # if it has not woken yet, it need not
                _wait_for(post[_DONE])
            write_word(post, _PASS, 0)
            release(post[_IDLE])
    return words[_HAS_FAILED] != 0


def _new_lock(is_held: bool) -> int:
    allocate = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThread_allocate_lock", ctypes.pythonapi))
    take = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int)(("PyThread_acquire_lock", ctypes.pythonapi))
    lock = allocate()
    if not lock:
        raise MemoryError("there is no memory for a lock")
    if is_held:
        take(lock, False)
    return lock


class _Crew:
    def __init__(self) -> None:
        self._posts = aligned((max(cpu_count() - 1, 1), _POST_WORDS), np.int64, zeros)
        self._size = 0
        self._lock = _thread.allocate_lock()

    def posts(self, wanted: int) -> Array:
        """Those of all helpers, after starting as many as are wanted."""
        wanted = min(wanted, len(self._posts))
        if self._size < wanted and has_real_threads():
            _serve(np.zeros(_POST_WORDS, np.int64))
            with self._lock, contextlib.suppress(RuntimeError):  # no thread starts at exit, or past the process's limit
                while self._size < wanted:
                    post = self._posts[self._size]
                    post[[_IDLE, _START, _DONE]] = _new_lock(False), _new_lock(True), _new_lock(True)
                    _thread.start_new_thread(_serve, (post,))
                    self._size += 1
        return self._posts[: self._size]


_crew = functools.cache(_Crew)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_crew.cache_clear)


def run_pass(job: bytes, start: int, stop: int, grain: int, threads: int) -> None:
    """Run a job on the items from `start` to `stop`, in multiples of `grain`, on up to so many threads."""
    words = np.array([start, stop, grain, threads, 0, 0], np.int64)
    if _lead(np.frombuffer(job, np.uint8), words, _crew().posts(threads - 1)):
        raise IndexError("an index is out of bounds in a kernel")
