"""Telling a sheet of paper, on which only the light and the noise vary, from a picture with little contrast."""

from typing import NamedTuple

import numpy as np

from ..._image.frame import Frame, PixelSource
from ..._runtime.buffers import Array
from .ramp import Ramp

# Pairs of pixels are sampled on about so many rows and columns.
_ROWS = 24
_COLUMNS = 96
_PAIR_DISTANCE = 4  # far enough to step out of the blur of compression
_FEWEST_SAMPLES = 64
_TINY = 1e-30

_DEGREE = 3  # The light is a polynomial of this degree in the place.
_LIGHT = Ramp(off=0.53, on=0.6)  # The mean of a sheet is so high, and so above signed data's zero.
_INLIERS = 0.98  # This share of the samples must follow the light. The others may be ink.
# They may differ from it by so many mean differences of a pair, a step of the data, and a share of the light's span.
_NOISE_WIDTH = 2.6
_MISFIT = 0.05
_WITHIN = Ramp(off=1.35, on=0.9)  # a measure, over its limit

# Pairs that differ by more, in the mean, show texture such as grass. White noise is no texture, and may be stronger.
_MOST_GRAIN = 3.6 / 255
_MOST_WHITE_NOISE = 6 / 255
_GRAINY_SIDE = Ramp(off=80, on=110)  # In a smaller picture, the detail of a photograph is as fine as grain.
_WHITENESS = Ramp(off=0.85, on=0.93)  # In it, neighbours differ by this share of what pairs do.


def _sample_pairs(frame: Frame) -> list[Array]:
    """Five rows: the places down and across from -1 to 1, and the intensity there, next to it, and further right."""
    (top, left), (height, width) = frame.origin, frame.extent
    down, across = height // _ROWS + 1, width // _COLUMNS + 1
    rows = np.arange(-top % down, frame.shape[0], down)
    columns = np.arange(-left % across, frame.shape[1] - _PAIR_DISTANCE, across)
    y, x = (places.ravel() for places in np.meshgrid(rows, columns))
    if frame.valid is not None:
        is_valid = frame.valid[y, x]
        y, x = y[is_valid], x[is_valid]
    values = (frame.take(y, x + shift).mean(axis=1, dtype=float) / frame.top for shift in (0, 1, _PAIR_DISTANCE))
    return [np.array([2 * (y + top) / height - 1, 2 * (x + left) / width - 1, *values])]


def _smooth_light(y: Array, x: Array, values: Array) -> Array:
    """The polynomial that fits the values best, at their places. A second fit leaves out what the first missed most."""
    terms = np.array([y**m * x**n for m in range(_DEGREE + 1) for n in range(_DEGREE + 1 - m)]).T
    is_used = np.ones(len(values), bool)
    for _ in range(2):
        light = (terms * np.linalg.lstsq(terms[is_used], values[is_used])[0]).sum(axis=1)
        misses = abs(values - light)
        is_used = misses <= _largest_inlier(misses)
    return light


def _largest_inlier(misses: Array) -> float:
    return float(np.sort(misses)[int(_INLIERS * len(misses))])


def _mean_inlier(misses: Array) -> float:
    return float(misses[misses <= _largest_inlier(misses)].mean())


class Paper(NamedTuple):
    """The intensities of a sheet, with its shade and noise, in shares of the range."""

    low: float
    high: float
    tolerance: float  # of the noise, to either side of the light
    certainty: float  # from 0 to 1


def find_paper(source: PixelSource, step: float) -> Paper | None:
    """It is one as far as it is light, and smooth light and noise explain nearly all of its pixels."""
    y, x, here, adjacent, beside = np.hstack(source.gather(_sample_pairs, halo=_PAIR_DISTANCE))
    if len(here) < _FEWEST_SAMPLES or not _LIGHT(here.mean()):
        return None
    noise = _mean_inlier(abs(here - beside))
    whiteness = _WHITENESS(_mean_inlier(abs(here - adjacent)) / max(noise, _TINY))
    most_noise = max(whiteness * _MOST_WHITE_NOISE, _GRAINY_SIDE(min(source.shape)) * _MOST_GRAIN, _TINY)
    certainty = _LIGHT(here.mean()) * _WITHIN(noise / most_noise)
    if not certainty:
        return None
    light = _smooth_light(y, x, here)
    tolerance = float(_NOISE_WIDTH * noise + step + _MISFIT * np.ptp(light))
    certainty *= _WITHIN(_largest_inlier(abs(here - light)) / tolerance)
    return Paper(float(light.min()) - tolerance, float(light.max()) + tolerance, tolerance, float(certainty))
