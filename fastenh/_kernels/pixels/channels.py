"""Histograms and lookup tables for each channel of an integer image, at close to the speed of a copy.

Samples go to three tables in turn. That serves RGB, and spares a flat gray image from waiting on one counter. Large
8-bit images are read two samples at a time, through tables of 65536 pairs.
"""

import numpy as np

from ..._runtime.frame import Frame
from ..._runtime.jit import Array, at, kernel, readonly
from ..._runtime.pool import STRIP_PIXELS, parallel_map, split, thread_count

_PAIRED_FROM = 1 << 21  # samples; below this, the large tables cost more than they save


@kernel
def _count(samples: Array, counts: Array) -> None:
    first, second, third = counts[0], counts[1], counts[2]
    for i in range(len(samples) // 3):
        a, b, c = samples[at(3 * i)], samples[at(3 * i + 1)], samples[at(3 * i + 2)]
        first[a] += 1
        second[b] += 1
        third[c] += 1
    for i in range(len(samples) // 3 * 3, len(samples)):
        counts[i % 3, samples[i]] += 1


@kernel
def _unpair(pairs: Array, counts: Array) -> None:
    for lane in range(3):
        lows, highs = counts[2 * lane % 3], counts[(2 * lane + 1) % 3]
        for high in range(256):
            row, total = pairs[lane, 256 * high :], 0
            for low in range(256):
                lows[low] += row[low]
                total += row[low]
            highs[high] += total


@kernel
def _translate(samples: Array, first: Array, second: Array, third: Array, out: Array) -> None:
    for i in range(len(samples) // 3):
        a, b, c = samples[at(3 * i)], samples[at(3 * i + 1)], samples[at(3 * i + 2)]
        out[at(3 * i)], out[at(3 * i + 1)], out[at(3 * i + 2)] = first[a], second[b], third[c]
    for i in range(len(samples) // 3 * 3, len(samples)):
        out[i] = second[samples[i]] if i % 3 else first[samples[i]]


def _runs(samples: Array, parts: int) -> tuple[list[slice], slice]:
    """Runs of whole pixels and whole pairs, and the few samples left over."""
    sixes = len(samples) // 6
    runs = split(sixes, max(min(parts, len(samples) // STRIP_PIXELS // 2), len(samples) >> 30))
    return [slice(6 * run.start, 6 * run.stop) for run in runs], slice(6 * sixes, None)


def _can_pair(*arrays: Array) -> bool:
    return (
        all(a.itemsize == 1 and a.size >= _PAIRED_FROM and a[:2].view("<u2").flags.aligned for a in arrays)
        and np.little_endian
    )


def channel_histograms(frame: Frame) -> Array:
    """The counts of the valid pixels, as (channels, levels)."""
    samples = readonly((frame.pixels if frame.valid is None else frame.pixels[frame.valid]).reshape(-1))
    paired, (runs, rest) = _can_pair(samples), _runs(samples, thread_count())

    def count(run: slice) -> Array:
        counts = np.zeros((3, frame.levels if not paired else 256), np.uint32)
        if paired and run is not rest:
            pairs = np.zeros((3, 1 << 16), np.uint32)
            _count(samples[run].view(np.uint16), pairs)
            _unpair(pairs, counts)
        else:
            _count(samples[run], counts)
        return counts

    counts = np.array([*parallel_map(count, runs), count(rest)]).sum(axis=0, dtype=np.int64)[:, : frame.levels]
    return counts if frame.channels == 3 else counts.sum(axis=0, keepdims=True)


def apply_tables(frame: Frame, tables: Array, out: Array) -> None:
    """Write each channel through its row of `tables`, whose values are rounded."""
    samples, target = frame.pixels.reshape(-1), out.reshape(-1)
    rounded = np.zeros((frame.channels, max(frame.levels, 256)), out.dtype)
    rounded[:, : frame.levels] = np.rint(tables)
    lanes = [rounded[lane % frame.channels] for lane in range(3)]
    runs, rest = _runs(samples, 4 * thread_count())
    _translate(samples[rest], lanes[0], lanes[1], lanes[2], target[rest])
    if _can_pair(samples, target):
        samples, target = samples[: rest.start].view(np.uint16), target[: rest.start].view(np.uint16)
        pairs = [
            (lanes[(2 * k + 1) % 3].astype(np.uint16)[:, None] << 8 | lanes[2 * k % 3]).ravel()
            for k in range(frame.channels)
        ]
        lanes, runs = pairs * (3 // frame.channels), [slice(run.start // 2, run.stop // 2) for run in runs]
    parallel_map(lambda run: _translate(samples[run], lanes[0], lanes[1], lanes[2], target[run]), runs)
