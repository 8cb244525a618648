"""What `auto` reads off an image: histograms of a sample of its rows."""

import functools
from functools import partial

import numpy as np

from ..._runtime.frame import Frame, Scene
from ..._runtime.jit import Array, Real, aligned, at, brief_kernel, greater, kernel, lesser, readonly
from ..._runtime.pool import add_up
from ..pixels.runs import RUN, read_run
from .stretch import valid_of

_SAMPLE_PIXELS = 1 << 18
NEAR, _FAR = 4, 16  # pixels; the first is far enough to step out of the blur of compression


@kernel
def _count_tones(
    samples: Array, channels: int, rows: Array, valid: Array, scale: Real, values: Array, codes: Array, counts: Array
) -> None:
    """Counts of each pixel's darkest channel, its brightest, and their sum, one after the other in `counts`."""
    levels, half, other = np.int32(counts.shape[1] // (2 + channels)), np.float32(0.5), RUN * (channels > 1)
    even, odd = counts[0], counts[1]  # in turn: neighbours often share a level, and would wait for each other's count
    greens, blues, weight = values[other:], values[2 * other :], np.float32(channels > 1)
    for y in rows:
        for left in range(0, samples.shape[1] // channels, RUN):
            count = read_run(samples[y], left, channels, channels, values)
            for i in range(count):
                red, green, blue = values[i] * scale, greens[i] * scale, blues[i] * scale
                codes[i] = np.int32(lesser(lesser(red, green), blue) + half)
                codes[at(RUN + i)] = np.int32(greater(greater(red, green), blue) + half) + levels
                codes[at(2 * RUN + i)] = np.int32(red + weight * (green + blue) + half) + 2 * levels
            pairs = 0 if valid.shape[1] else count // 2
            for i in range(pairs):
                for kind in range(3):
                    even[codes[at(kind * RUN + i)]] += 1
                    odd[codes[at(kind * RUN + pairs + i)]] += 1
            for i in range(2 * pairs, count):
                for kind in range(3):
                    even[codes[at(kind * RUN + i)]] += valid[y, left + i] if valid.shape[1] else 1


@brief_kernel
def _add(counts: Array, totals: Array) -> None:
    for i in range(len(counts)):
        totals[i] += counts[i]


@functools.lru_cache(maxsize=8)
def _sampled_rows(height: int, wanted: int) -> Array:
    """Rows at multiples of the golden ratio fall in step with no pattern in the picture."""
    if wanted >= height // 2:
        return np.arange(height)
    return np.sort(np.arange(wanted) * 0.6180339887 % 1 * height).astype(int)


def _frame_tones(steps: int, share: float, frame: Frame) -> Array:
    rows = _sampled_rows(frame.extent[0], max(int(frame.extent[0] * share), 64)) - frame.origin[0]
    rows, scale = rows[slice(*rows.searchsorted([0, frame.shape[0]]))], np.float32(steps / frame.top)

    def count(part: slice, counts: Array) -> None:
        scratch = aligned((3 * RUN,)), aligned((3 * RUN,), np.uint32)
        _count_tones(frame.samples, frame.channels, readonly(rows[part]), valid_of(frame), scale, *scratch, counts)

    shape = (2, (2 + frame.channels) * (steps + 1))
    even, odd = add_up(count, (len(rows), frame.shape[1]), shape)
    _add(odd, even)
    return even


def _frame_steps(span: float, frame: Frame) -> Array:
    """The sum and the number of each kind of `mean_steps`, in a few rows."""
    spacing = frame.extent[0] // 16 + 1
    chosen = slice(-frame.origin[0] % spacing, None, spacing)
    rows = frame.pixels[chosen].sum(axis=2, dtype=np.float32) / (frame.top * frame.channels)
    near, far = (abs(rows[:, distance:] - rows[:, :-distance]) for distance in (NEAR, _FAR))
    if frame.valid is not None:
        near, far = near[frame.valid[chosen, :-NEAR]], far[frame.valid[chosen, :-_FAR]]
    return np.array([[steps.sum(dtype=float), steps.size] for steps in (near, near[near <= span], far[far <= span])])


def mean_steps(scene: Scene, span: float) -> list[float]:
    """How much pixels differ, as shares of the range: all near ones, then the near and the far ones within `span`."""
    totals, counts = scene.gather(partial(_frame_steps, span), halo=_FAR).T
    return (totals / np.maximum(counts, 1)).tolist()


def tone_histograms(scene: Scene, steps: int) -> tuple[Array, Array, Array]:
    """Counts of each valid pixel's darkest channel, its brightest, and their sum, in a sample of the rows."""
    share = _SAMPLE_PIXELS / scene.valid_count + 1e-15
    counts = scene.gather(partial(_frame_tones, steps, share))
    if share < 1 and not counts.any():  # all valid pixels lie in other rows
        counts = scene.gather(partial(_frame_tones, steps, 1))
    levels = steps + 1
    return counts[:levels], counts[levels : 2 * levels], counts[2 * levels :][: scene.channels * steps + 1]
