"""Counting and looking up the samples of an array of any shape."""

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, at, clamp, pass_kernel
from ..._runtime.threads.strips import map_strips
from ..pixels.extremes import array_extremes
from ..pixels.histogram import packed_histograms
from ..pixels.runs import RUN
from .flat import pass_over_runs
from .levels import as_rows


def has_few_values(array: Array) -> bool:
    """Whether a table can have an entry for each value of the array's type."""
    return array.dtype.kind in "ui" and array.itemsize <= 2


def unsigned(array: Array) -> Array:
    return array.view(f"u{array.itemsize}")


def all_values(array: Array) -> Array:
    """Each value of a type that `has_few_values`, in the order of their bits."""
    return np.arange(1 << 8 * array.itemsize, dtype=unsigned(array).dtype).view(array.dtype)


def count_bits(array: Array, channels: int = 1) -> Array:
    """The counts of `all_values`, as (channels, values), for one or three interleaved channels."""
    return packed_histograms(unsigned(array).ravel(), channels, 1 << 8 * array.itemsize)


@pass_kernel
def _look_up(portion: Portion, samples: Array, table: Array, out: Array) -> None:
    run = samples[portion.start * RUN : portion.stop * RUN]
    target = out[portion.start * RUN :]
    for i in range(len(run)):
        target[i] = table[run[i]]


def look_up(array: Array, table: Array, out: Array | None = None) -> Array:
    """The table's entry for the bits of each sample. `out` may be the array."""
    out = np.empty(array.shape, table.dtype) if out is None else out
    pass_over_runs(array.size).run(_look_up, unsigned(array).reshape(-1), table, out.reshape(-1))
    return out


def look_up_sorted(array: Array, values: Array, entries: Array) -> Array:
    """The entry for each sample, which is one of some rising values."""
    out = np.empty(array.shape, entries.dtype)
    source, target = as_rows(array), as_rows(out)
    map_strips(lambda rows: entries.take(values.searchsorted(source[rows]), out=target[rows]), source.shape)
    return out


def range_of(array: Array) -> tuple[float, float]:
    return array_extremes(as_rows(array))


@pass_kernel
def _count_between(portion: Portion, samples: Array, edges: Array, tables: Array) -> None:
    counts = tables[portion.thread]
    last = len(edges) - 2
    scale = (last + 1) / (np.float64(edges[-1]) - edges[0])
    for value in samples[portion.start * RUN : portion.stop * RUN]:
        index = np.int64(clamp((np.float64(value) - edges[0]) * scale, 0.0, last))
        # Rounding may have missed by one, and quantized data lies on the edges.
        index -= value < edges[at(index)]
        index += (value >= edges[at(index + 1)]) & (index < last)
        counts[at(index)] += 1


def count_between(array: Array, edges: Array) -> Array:
    """The counts of floats in even bins that cover them. The last bin includes its upper edge."""
    return pass_over_runs(array.size).add_up(_count_between, len(edges) - 1, np.int64, array.reshape(-1), edges)


@pass_kernel
def _interpolate(portion: Portion, samples: Array, first: float, scale: float, values: Array, out: Array) -> None:
    run = samples[portion.start * RUN : portion.stop * RUN]
    target = out[portion.start * RUN :]
    for i in range(len(run)):
        position = (np.float64(run[i]) - first) * scale
        inside = clamp(position, 0.0, len(values) - 2.0)
        below = np.int64(inside)
        value = values[at(below)] + (inside - below) * (values[at(below + 1)] - values[at(below)])
        target[i] = value if position == position else position


def interpolate(array: Array, first: float, spacing: float, values: Array) -> Array:
    """A function of floats that is given at even places from `first` on, and is constant beyond them."""
    out = np.empty_like(array)
    padded = np.append(values, values[-1]).astype(float)
    pass_over_runs(array.size).run(_interpolate, array.reshape(-1), first, 1 / spacing, padded, out.reshape(-1))
    return out
