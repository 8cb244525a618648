"""Work in parallel: how many threads a call may use, and the strips of rows that it is cut into."""

import contextlib
import functools
import numbers
import operator
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from .cores import cpu_count
from .helpers import helped
from .jit import zeros

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")

STRIP_PIXELS = 1 << 17  # a few float32 strips fit in cache, and a kernel outlasts a handover of the GIL
_SMALL_IMAGE = 1 << 22  # pixels; strips serve larger ones as well, in the memory of one image

_limit: ContextVar[int | None] = ContextVar("fastenh_threads", default=None)
_default: int | None = None


def thread_count() -> int:
    """The threads that a call made here may use."""
    if (limit := _limit.get() or _default) is not None:
        return limit
    if not (text := os.environ.get("FASTENH_THREADS", "").strip()):
        return cpu_count()
    if not text.isdecimal() or int(text) < 1:
        raise ValueError(f"FASTENH_THREADS must be a whole number of at least 1, not {text!r}")
    return int(text)


def _checked(count: int) -> int:
    if not isinstance(count, numbers.Integral) or count < 1:
        raise ValueError(f"threads must be a whole number of at least 1, not {count!r}")
    return int(count)


def set_threads(count: int | None) -> None:
    """Use at most `count` threads from now on, in the whole process. None restores the default.

    The default is `FASTENH_THREADS`, or else every core that the process may use. Results do not depend on it.
    """
    global _default
    _default = None if count is None else _checked(count)


@contextlib.contextmanager
def threads(count: int) -> Iterator[None]:
    """Use at most `count` threads inside this `with` block, for the current thread or asyncio task only."""
    token = _limit.set(_checked(count))
    try:
        yield
    finally:
        _limit.reset(token)


def parallel_map(task: Callable[[_Item], _Value], items: Sequence[_Item]) -> list[_Value]:
    """`task` of each item, in order. The caller works too, so a busy pool slows a call but never blocks it."""
    helpers = min(thread_count(), len(items)) - 1 if len(items) > 1 else 0
    if helpers < 1:
        return [task(item) for item in items]
    results: list[Any] = [None] * len(items)
    # Each thread has its own share, the same in every pass, so that its rows are still in its cache. Then it helps.
    shares = [deque(range(len(items))[part]) for part in split(len(items), helpers + 1)]

    def drain(own: int) -> None:
        for share in shares[own:] + shares[:own]:
            take = share.popleft if share is shares[own] else share.pop
            while share:
                try:
                    index = take()
                except IndexError:
                    break
                results[index] = task(items[index])

    with helped(drain, helpers):
        try:
            drain(0)
        finally:
            for share in shares:
                share.clear()
    return results


def map_images(task: Callable[[_Item], _Value], images: Sequence[_Item], pixels: int) -> list[_Value]:
    """`task` of each image, in order: side by side if they are small, and else in turn, each in strips."""
    if pixels > _SMALL_IMAGE or len(images) < 2:
        return [task(image) for image in images]
    share = max(thread_count() // len(images), 1)

    def alone(image: _Item) -> _Value:
        token = _limit.set(share)
        try:
            return task(image)
        finally:
            _limit.reset(token)

    return parallel_map(alone, images)


def split(length: int, parts: int) -> list[slice]:
    """At most `parts` slices of nearly equal size that cover `length`."""
    parts = max(1, min(parts, length))
    return [slice(length * part // parts, length * (part + 1) // parts) for part in range(parts)]


def strips(shape: Sequence[int], min_rows: int = 1) -> list[slice]:
    """Cache-sized runs of rows. They depend on the shape alone, so sums over them do not depend on the threads."""
    rows = max(min_rows, STRIP_PIXELS // shape[1])
    return [slice(start, min(start + rows, shape[0])) for start in range(0, shape[0], rows)]


def map_strips(task: Callable[[slice], _Value], shape: Sequence[int], min_rows: int = 1) -> list[_Value]:
    """`task` of each strip of an image, in order."""
    rows = strips(shape, min_rows)
    if len(rows) == 1:
        return [task(rows[0])]
    # A thread takes neighbouring strips, so that two do not wait on one fresh page.
    bands = parallel_map(lambda band: [task(strip) for strip in rows[band]], split(len(rows), 12 * thread_count()))
    return [result for band in bands for result in band]


def map_bands(task: Callable[[slice], _Value], shape: Sequence[int], min_rows: int = 1) -> list[_Value]:
    """`task` of a few long runs of rows for each thread, for kernels whose result does not depend on the cuts."""
    most = min(shape[0] * shape[1] // (STRIP_PIXELS // 2), shape[0] // min_rows)
    threads = thread_count() if most > 1 else 1
    # A kernel cannot be interrupted, and its counts are 32 bits wide, so no band is huge.
    parts = max(min(most, 1 if threads == 1 else max(threads + threads // 2, 8)), shape[0] * shape[1] >> 26)
    return parallel_map(task, split(shape[0], parts))


def add_up(
    count: Callable[[slice, Any], object], shape: Sequence[int], size: tuple[int, ...], dtype: Any = np.int64
) -> Any:
    """The sum of a table of whole numbers for each thread, to which `count` adds some rows."""
    tables: dict[int, Any] = {}

    def count_band(rows: slice) -> None:
        if (thread := threading.get_ident()) not in tables:
            tables[thread] = zeros(size, dtype)
        count(rows, tables[thread])

    map_bands(count_band, shape)
    return functools.reduce(operator.iadd, tables.values())


def strips_of(rows: slice, width: int) -> list[slice]:
    """A band as cache-sized strips."""
    return [slice(rows.start + part.start, rows.start + part.stop) for part in strips((rows.stop - rows.start, width))]


def with_halo(rows: slice, halo: int, height: int) -> tuple[slice, slice]:
    """`rows` widened by `halo` within the image, and where `rows` lie in that."""
    start = max(rows.start - halo, 0)
    return slice(start, min(rows.stop + halo, height)), slice(rows.start - start, rows.stop - start)


def mirrored(read: Callable[[slice], Any], rows: slice, margin: int, height: int) -> Any:
    """What `read` gives for `rows`, with `margin` more on every side, mirrored beyond the image."""
    block, inner = with_halo(rows, margin, height)
    missing = margin - inner.start, margin - (block.stop - rows.stop)
    return np.pad(read(block), [missing, (margin, margin)], "symmetric")
