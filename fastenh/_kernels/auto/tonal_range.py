"""Where a picture's black and white lie: the range that `auto` and `relight` stretch."""

import math
from typing import NamedTuple

from ..._image.frame import PixelSource
from ..._runtime.buffers import Array
from .blank import blankness
from .histograms import ToneHistograms, tone_histograms
from .outliers import FEWEST_STEPS, good_extremes, gradual_tails, tails
from .ramp import Ramp
from .sheet import find_paper

_CONTINUOUS_STEPS = 65535  # Floats that lie on no levels are given this many steps from black to white.

# A subject widens the range of a blank field by more than this factor, and so many steps besides.
_SUBJECT_FACTOR = 2
_SUBJECT_STEPS = 2

_DARKEST_SHEET = 0.25  # A picture whose black lies lower is no sheet of paper.
_WHITE_PAPER = Ramp(off=0.6, on=0.7)  # A sheet this light is made white. A darker one may be gray.
_MOST_PAPER_SPAN = 1 / 8  # of the range, after a stretch

_Ends = tuple[float, float]  # black and white


class TonalRange(NamedTuple):
    """A picture's black and white, as shares of the full range, and what was learned in finding them."""

    picture: PixelSource  # without its border
    black: float
    white: float
    blankness: float  # 1 for only noise and smooth light, with at most a small subject such as stars or some ink
    is_empty: bool  # blank, without even that
    histograms: ToneHistograms


def widen(black: float, white: float, span: float) -> tuple[float, float]:
    """An interval of at least `span`, around the one given, whose stretch leaves the same intensity in place."""
    if white - black >= span:
        return black, white
    margin_share = (1 - span) / (1 - (white - black))
    return black * margin_share, 1 - (1 - white) * margin_share


def _has_subject(bulk: _Ends, whole: _Ends, steps: int) -> bool:
    """Whether a few pixels reach far beyond the range of all others."""
    return whole[1] - whole[0] > _SUBJECT_FACTOR * (bulk[1] - bulk[0]) + _SUBJECT_STEPS / steps


def _ends_of_sheet(picture: PixelSource, intensities: _Ends, bulk: _Ends, steps: int) -> _Ends | None:
    """The black and white of a sheet of paper, whose noise and shade the usual stretch would turn to gray."""
    paper = find_paper(picture, 1 / steps)
    if paper is None:
        return None
    darkest, brightest = intensities
    lowest, highest = good_extremes(picture, *bulk)
    if brightest > paper.high + paper.tolerance or _has_subject(bulk, (bulk[0], highest), steps):
        return None  # bright things lie on a light ground
    if darkest >= paper.low - paper.tolerance:
        return 0.0, 1 - (1 - highest) * _WHITE_PAPER(highest)
    # A little faint ink, such as a line of pencil, is made only as dark as leaves white paper light.
    highest_black = max(highest - (paper.high - paper.low) / _MOST_PAPER_SPAN, 0)
    return lowest - max(lowest - highest_black, 0) * _WHITE_PAPER(highest), highest


def _ends(picture: PixelSource, darkest: Array, brightest: Array, is_gradual: bool) -> _Ends:
    """Where the dark tail of one histogram ends, and the bright tail of another begins."""
    dark_tail, bright_tail = (gradual_tails if is_gradual else tails)(picture, darkest, brightest)
    steps = len(darkest) - 1
    return dark_tail / steps, 1 - bright_tail / steps


def _measure(picture: PixelSource, steps: int, is_gradual: bool) -> TonalRange:
    histograms = tone_histograms(picture, steps)
    bulk = _ends(picture, histograms.darkest, histograms.brightest, is_gradual)
    black, white = bulk

    darkest, brightest = _ends(picture, histograms.sums, histograms.sums, is_gradual)
    blank = blankness(picture, brightest - darkest, level=1 / len(histograms.sums))
    if not is_gradual:
        blank = math.ceil(blank)
    is_empty = False
    if blank:
        # The few pixels in the tails are the subject, so they must not be clipped.
        lowest, highest = good_extremes(picture, *bulk)
        is_empty = not _has_subject(bulk, (lowest, highest), steps)
        black = blank * lowest + (1 - blank) * black
        white = blank * highest + (1 - blank) * white
        darkest = darkest if is_empty else min(darkest, lowest)
    if bulk[0] > _DARKEST_SHEET and (ends := _ends_of_sheet(picture, (darkest, brightest), bulk, steps)):
        black, white = ends
        blank = 1

    # A range of few steps is mostly noise, and is not stretched all the way.
    black, white = widen(black, white, min(FEWEST_STEPS / steps, 1))
    return TonalRange(picture, black, white, blank, is_empty, histograms)


def find_tonal_range(source: PixelSource, steps: int | None, is_gradual: bool = False) -> TonalRange:
    """The range in use within the source's border. `steps` are its `quantization_steps`.

    With `is_gradual`, it does not jump as a lamp grows or as noise drowns the picture.
    """
    steps = steps or _CONTINUOUS_STEPS
    picture = source.without_border()
    tonal_range = _measure(picture, steps, is_gradual)
    if tonal_range.is_empty and picture is not source:
        # Around an empty sheet, the ground is no border but all the contrast that there is.
        return _measure(source, steps, is_gradual)
    return tonal_range
