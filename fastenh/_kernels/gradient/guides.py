"""How a pixel's f gives its cartoon w, near each cell: w = offset + slope × f, held between a low and a high.

The line is fitted over 3×3 cells. But total variation on a grid blurs a slanted edge over several cells, which would
show as a halo. So where a wider window holds a clean step, w is f itself, held between the step's two levels.
"""

import math

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, at, greater, inline, lesser, pass_kernel
from ..._runtime.threads.passes import Pass

_NEAR = 1  # cells to each side
_WIDE = 5
_F = np.float32
_LEAST_VARIANCE = _F(1e-3)  # Where f varies less, it does not guide.
_LEAST_SQUARE = _F(1e-6)
# A step is clean up to the first of these, and is none from the second on. Its blemish has two parts: how far w is
# from following f, and how far f is from having two levels, for which a ramp gets 1/6.
_CLEAN, _UNCLEAN = _F(0.07), _F(0.105)
_TWO_LEVEL_WEIGHT = _F(1.5)

_MEAN, _LEAST, _GREATEST = range(3)


@inline
def _take_in(first: Array, second: Array, statistic: int, totals: Array) -> None:
    for x in range(len(totals) if statistic == _MEAN else 0):
        totals[x] += first[x] + second[x]
    for x in range(len(totals) if statistic == _LEAST else 0):
        totals[x] = lesser(totals[x], lesser(first[x], second[x]))
    for x in range(len(totals) if statistic == _GREATEST else 0):
        totals[x] = greater(totals[x], greater(first[x], second[x]))


@pass_kernel
def _survey_windows(portion: Portion, planes: Array, tasks: Array, radius: int, scratch: Array, out: Array) -> None:
    """A task is a plane and a statistic. Beyond the borders, their cells go on."""
    _, height, width = planes.shape
    line = scratch[portion.thread]
    columns = line[radius : radius + width]
    for y in range(portion.start, portion.stop):
        for task in range(len(tasks)):
            plane, statistic = planes[tasks[task, 0]], tasks[task, 1]
            row = out[task, y]
            for x in range(width):
                columns[x] = plane[y, x]
            for step in range(1, radius + 1):
                _take_in(plane[max(y - step, 0)], plane[min(y + step, height - 1)], statistic, columns)
            for x in range(radius):
                line[x], line[at(radius + width + x)] = columns[0], columns[width - 1]
            for x in range(width):
                row[x] = columns[x]
            for step in range(1, radius + 1):
                _take_in(line[radius - step :], line[radius + step :], statistic, row)
            for x in range(width if statistic == _MEAN else 0):
                row[x] *= _F(1 / (2 * radius + 1) ** 2)


def _over_windows(planes: Array, radius: int, *tasks: tuple[int, int]) -> Array:
    _, height, width = planes.shape
    out = np.empty((len(tasks), height, width), np.float32)
    work = Pass((height, width * len(tasks)))
    work.run(_survey_windows, planes, np.array(tasks, np.int64), radius, work.scratch(width + 2 * radius), out)
    return out


def guide_of(f: Array, w: Array) -> tuple[Array, float]:
    """The offsets, slopes, lows and highs of the cells. And the play: how far w is in doubt, as a root mean square."""
    planes = np.array([f, w, f * f, f * w])
    ends = (1, _LEAST), (1, _GREATEST)
    low, high, mean_f, mean_w, mean_ff, mean_fw = _over_windows(planes, _NEAR, *ends, *((k, _MEAN) for k in range(4)))
    slope = _as_share((mean_fw - mean_f * mean_w) / (mean_ff - mean_f * mean_f + _LEAST_VARIANCE))

    wide = _over_windows(planes, _WIDE, *ends, (0, _LEAST), (0, _GREATEST), (0, _MEAN), (2, _MEAN))
    step_low, step_high, least_f, greatest_f, mean_f, mean_ff = wide
    (misfit,) = _over_windows(np.square(np.minimum(np.maximum(f, step_low), step_high) - w)[None], _WIDE, (0, _MEAN))
    between = mean_f * (least_f + greatest_f) - mean_ff - least_f * greatest_f  # the mean of (f - least) (greatest - f)
    blemish = misfit / (np.square(step_high - step_low) + _LEAST_SQUARE)
    blemish += _TWO_LEVEL_WEIGHT * between / (np.square(greatest_f - least_f) + _LEAST_SQUARE)
    fitted = _as_share((blemish - _CLEAN) / (_UNCLEAN - _CLEAN))  # the fitted line's share

    layers = [
        fitted * (w - slope * f),
        1 + fitted * (slope - 1),
        step_low + fitted * (low - step_low),
        step_high + fitted * (high - step_high),
    ]
    return np.array(layers), math.sqrt((fitted * np.square(high - low)).sum() / f.size)


def _as_share(values: Array) -> Array:
    return np.minimum(np.maximum(values, 0), 1)
