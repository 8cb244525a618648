"""A pass of a `pass_kernel` over an image, with no Python between its portions."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..buffers import Array, aligned, zeros
from ..compiler.jit import clear, pass_kernel
from ..compiler.native import BINDING_THREAD, Portion
from . import crew
from .limit import thread_count

_SHORTEST_PORTION = 1 << 14  # pixels, which take much longer than claiming them
_FEWEST_FOR_A_THREAD = 1 << 15  # pixels, which take longer than waking it
_LONGEST_ROUND = 1 << 24  # pixels for each thread. Only between two rounds can Python answer Ctrl-C
_ADDITIONS_IN_A_PIXEL = 8  # take about as long
_PIXELS_IN_A_CLEARED_LINE = 2  # likewise
_CACHE_LINE = 64  # bytes
_BINDING = Portion(0, 0, BINDING_THREAD)


class Pass:
    """Work on `shape[0]` items, such as rows, of which each takes as long as `shape[1]` pixels.

    The result must not depend on where the portions are cut. That is at multiples of `grain`. Ctrl-C waits for
    the end of a pass that `is_atomic`.
    """

    __slots__ = "_count", "_grain", "_round", "threads"

    def __init__(self, shape: Sequence[int], grain: int = 1, is_atomic: bool = False) -> None:
        count, width = shape[0], shape[1]
        useful = min(count * width // _FEWEST_FOR_A_THREAD, count // grain)
        self.threads = min(useful, thread_count()) if useful > 1 else 1
        self._count = count
        self._grain = (_SHORTEST_PORTION // (width * grain) or 1) * grain
        self._round = count if is_atomic else (_LONGEST_ROUND // (width * grain) or 1) * grain * self.threads

    def scratch(self, size: int, dtype: Any = np.float32, allocate: Callable[..., Array] = np.empty) -> Array:
        """A row of at least `size` elements for each thread, on cache lines of its own."""
        line = _CACHE_LINE // np.dtype(dtype).itemsize
        return aligned((self.threads, math.ceil(size / line) * line), dtype, allocate)

    def tables(self, size: int, dtype: Any) -> Array:
        """Like `scratch`, but of zeros."""
        return self.scratch(size, dtype, _zeros_on_threads) if self.threads > 1 else zeros((1, size), dtype)

    def run(self, kernel: Callable[..., Any], *arguments: Any) -> None:
        if self.threads == 1 and 0 < self._count <= self._round:
            kernel(Portion(0, self._count, 0), *arguments)
            return
        # There is no job if kernels are not our own machine code, as under NUMBA_DISABLE_JIT.
        job = kernel(_BINDING, *arguments) if self.threads > 1 else None
        for start in range(0, self._count, self._round):
            stop = min(start + self._round, self._count)
            if job is None:
                kernel(Portion(start, stop, 0), *arguments)
            else:
                crew.run_pass(job, start, stop, self._grain, self.threads)

    def add_up(self, kernel: Callable[..., Any], size: int, dtype: Any, *arguments: Any) -> Array:
        """The sum of `size` whole numbers, which the kernel counts in its thread's row of its last argument."""
        tables = self.tables(size, dtype)
        self.run(kernel, *arguments, tables)
        return total_of_threads(tables)[:size]


def _zeros_on_threads(shape: tuple[int], dtype: Any) -> Array:
    """A flat array of zeros. The tables of many threads would take one of them long to clear."""
    array = np.empty(shape, dtype)
    memory = array.view(np.uint8)
    Pass((math.ceil(len(memory) / _CACHE_LINE), _PIXELS_IN_A_CLEARED_LINE)).run(_clear_lines, memory)
    return array


@pass_kernel
def _clear_lines(portion: Portion, memory: Array) -> None:
    clear(memory[portion.start * _CACHE_LINE : portion.stop * _CACHE_LINE])


def total_of_threads(tables: Array) -> Array:
    """The sum of the rows of whole numbers that the threads have counted. It takes the place of the first."""
    threads, size = tables.shape
    if threads > 1:
        Pass((size, math.ceil(threads / _ADDITIONS_IN_A_PIXEL))).run(_add_to_first, tables)
    return tables[0]


@pass_kernel
def _add_to_first(portion: Portion, tables: Array) -> None:
    totals = tables[0, portion.start : portion.stop]
    for table in tables[1:]:
        counts = table[portion.start :]
        for i in range(len(totals)):
            totals[i] += counts[i]
