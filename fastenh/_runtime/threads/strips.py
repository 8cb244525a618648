"""The runs of rows that an image is cut into: cache-sized strips, and long swaths."""

import functools
import operator
import threading
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from ..buffers import zeros
from .limit import thread_count
from .parallel import parallel_map, split

_Value = TypeVar("_Value")

STRIP_PIXELS = 1 << 17  # a few float32 strips fit in cache, and a kernel outlasts a handover of the GIL
_TASKS_FOR_EACH_THREAD = 12  # enough to even out the threads' speeds
_FEWEST_SWATHS = 8  # likewise, where there are few threads
_LARGEST_SWATH = 1 << 26  # pixels. A kernel cannot be interrupted, and its counts are 32 bits wide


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
    groups = split(len(rows), _TASKS_FOR_EACH_THREAD * thread_count())
    results = parallel_map(lambda group: [task(strip) for strip in rows[group]], groups)
    return [result for of_group in results for result in of_group]


def map_swaths(task: Callable[[slice], _Value], shape: Sequence[int], min_rows: int = 1) -> list[_Value]:
    """`task` of a few long runs of rows for each thread, for kernels whose result does not depend on the cuts."""
    pixels = shape[0] * shape[1]
    most = min(pixels // (STRIP_PIXELS // 2), shape[0] // min_rows)
    threads = thread_count() if most > 1 else 1
    wanted = 1 if threads == 1 else max(threads + threads // 2, _FEWEST_SWATHS)
    swaths = max(min(wanted, most), pixels // _LARGEST_SWATH)
    return parallel_map(task, split(shape[0], swaths))


def add_up(
    count: Callable[[slice, Any], object], shape: Sequence[int], size: tuple[int, ...], dtype: Any = np.int64
) -> Any:
    """The sum of a table of whole numbers for each thread, to which `count` adds some rows."""
    tables: dict[int, Any] = {}

    def count_swath(rows: slice) -> None:
        thread = threading.get_ident()
        if thread not in tables:
            tables[thread] = zeros(size, dtype)
        count(rows, tables[thread])

    map_swaths(count_swath, shape)
    return functools.reduce(operator.iadd, tables.values())


def strips_of(rows: slice, width: int) -> list[slice]:
    """A swath as cache-sized strips."""
    return [slice(rows.start + part.start, rows.start + part.stop) for part in strips((rows.stop - rows.start, width))]


def with_halo(rows: slice, halo: int, height: int) -> tuple[slice, slice]:
    """`rows` widened by `halo` within the image, and where `rows` lie in that."""
    start = max(rows.start - halo, 0)
    return slice(start, min(rows.stop + halo, height)), slice(rows.start - start, rows.stop - start)


def mirrored(read: Callable[[slice], Any], rows: slice, margin: int, height: int) -> Any:
    """What `read` gives for `rows`, with `margin` more on every side, mirrored beyond the image."""
    block, inner = with_halo(rows, margin, height)
    missing_above = margin - inner.start
    missing_below = margin - (block.stop - rows.stop)
    return np.pad(read(block), [(missing_above, missing_below), (margin, margin)], "symmetric")
