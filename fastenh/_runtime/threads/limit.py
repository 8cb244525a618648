"""How many threads a call may use."""

import contextlib
import numbers
import os
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import TypeVar

from .cores import cpu_count

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")

_limit: ContextVar[int | None] = ContextVar("fastenh_threads", default=None)
_default: int | None = None


def thread_count() -> int:
    """The threads that a call made here may use."""
    limit = _limit.get() or _default
    if limit is not None:
        return limit
    text = os.environ.get("FASTENH_THREADS", "").strip()
    if not text:
        return cpu_count()
    if not text.isdecimal() or int(text) < 1:
        raise ValueError(f"FASTENH_THREADS must be a whole number of at least 1, not {text!r}")
    return int(text)


def _checked(count: int) -> int:
    if not isinstance(count, numbers.Integral) or count < 1:
        raise ValueError(f"threads must be a whole number of at least 1, not {count!r}")
    return int(count)


def set_threads(count: int | None) -> None:
    """Limit the threads of every later call in this process. Results do not depend on the number.

    Parameters
    ----------
    count : int or None
        The most threads. None restores the default, which is `FASTENH_THREADS`, or else every core that the process may
        use.

    Examples
    --------
    >>> import fastenh
    >>> fastenh.set_threads(1)
    >>> fastenh.set_threads(None)
    """
    global _default
    _default = None if count is None else _checked(count)


def call_limited(count: int, task: Callable[[_Item], _Value], item: _Item) -> _Value:
    """`task(item)` as within `threads(count)`, in a fraction of the time that the block itself takes."""
    token = _limit.set(count)
    try:
        return task(item)
    finally:
        _limit.reset(token)


@contextlib.contextmanager
def threads(count: int) -> Iterator[None]:
    """Limit the threads inside a `with` block, for the current thread or asyncio task only.

    Parameters
    ----------
    count : int
        The most threads.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> with fastenh.threads(1):
    ...     result = fastenh.enhance(data.camera())
    """
    token = _limit.set(_checked(count))
    try:
        yield
    finally:
        _limit.reset(token)
