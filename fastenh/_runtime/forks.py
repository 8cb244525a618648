"""Locks that a forked child never finds taken, for a fork waits until it holds them all.

They are the interpreter's own: on one that gevent puts in their place, a real thread can wait for ever.
"""

import _thread
import os
import sys
from typing import Any

# A thread that holds one of these takes only later ones.
IMPORT_LOCK: Any = _thread.RLock()  # type: ignore[attr-defined]
KERNEL_LOCK: Any = _thread.RLock()  # type: ignore[attr-defined]
FFT_LOCK: Any = _thread.RLock()  # type: ignore[attr-defined]

_taken: list[Any] = []


def _take(lock: Any) -> None:
    lock.acquire()
    _taken.append(lock)


def _take_all() -> None:
    for lock in IMPORT_LOCK, KERNEL_LOCK, FFT_LOCK:
        _take(lock)
    # The host may be compiling code of its own, and the child would need the same locks of Numba and llvmlite.
    numba_lock = getattr(sys.modules.get("numba.core.compiler_lock"), "global_compiler_lock", None)
    if numba_lock is not None:
        _take(numba_lock)


def _release_all() -> None:
    locks = _taken[::-1]
    _taken.clear()  # while no other fork can add to it
    for lock in locks:
        lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_take_all, after_in_parent=_release_all, after_in_child=_release_all)
