"""Where a picture's black and white lie: the range that `auto` and `relight` stretch."""

from typing import NamedTuple

from ..._image.frame import PixelSource
from .blank import intensity_span, is_only_noise
from .histograms import ToneHistograms, tone_histograms
from .outliers import FEWEST_STEPS, good_extremes, tails
from .ramp import Ramp
from .sheet import find_paper

_CONTINUOUS_STEPS = 65535  # Floats that lie on no levels are given this many steps from black to white.

# A subject widens the range of a blank field by more than this factor, and so many steps besides.
_SUBJECT_FACTOR = 2
_SUBJECT_STEPS = 2

_DARKEST_SHEET = 0.25  # A picture whose black lies lower is no sheet of paper.
_WHITE_PAPER = Ramp(off=0.6, on=0.7)  # A sheet this light is made white. A darker one may be gray.
_MOST_PAPER_SPAN = 1 / 8  # of the range, after a stretch


class TonalRange(NamedTuple):
    """A picture's black and white, as shares of the full range, and what was learned in finding them."""

    picture: PixelSource  # without its border
    black: float
    white: float
    is_blank: bool  # only noise and smooth light, but perhaps for a small subject such as stars or a line of ink
    is_empty: bool  # blank, without even that
    histograms: ToneHistograms


def widen(black: float, white: float, span: float) -> tuple[float, float]:
    """An interval of at least `span`, around the one given, whose stretch leaves the same intensity in place."""
    if white - black >= span:
        return black, white
    margin_share = (1 - span) / (1 - (white - black))
    return black * margin_share, 1 - (1 - white) * margin_share


def _has_subject(bulk: tuple[float, float], whole: tuple[float, float], steps: int) -> bool:
    """Whether a few pixels reach far beyond the range of all others."""
    return whole[1] - whole[0] > _SUBJECT_FACTOR * (bulk[1] - bulk[0]) + _SUBJECT_STEPS / steps


def _measure(picture: PixelSource, steps: int) -> TonalRange:
    histograms = tone_histograms(picture, steps)
    dark_tail, bright_tail = tails(picture, histograms.darkest, histograms.brightest)
    black = dark_tail / steps
    white = 1 - bright_tail / steps

    span = intensity_span(picture, histograms.sums)
    is_blank = is_only_noise(picture, span, level=1 / len(histograms.sums))
    bulk = black, white
    is_empty = False
    if is_blank:
        # The few pixels in the tails are the subject, so they must not be clipped.
        black, white = good_extremes(picture, *bulk)
        is_empty = not _has_subject(bulk, (black, white), steps)
    may_be_sheet = (is_empty or not is_blank) and bulk[0] > _DARKEST_SHEET
    paper = find_paper(picture, 1 / steps) if may_be_sheet else None
    if paper is not None and paper.explains(span):
        # Stretching paper would turn its noise and its shade to gray. But bright things may lie on a light ground.
        black, white = good_extremes(picture, *bulk)
        is_blank = True
        if not _has_subject(bulk, (bulk[0], white), steps):
            black = 0.0
            white = 1 - (1 - white) * _WHITE_PAPER(white)
    elif paper is not None and _WHITE_PAPER(white):
        # A little faint ink, such as a line of pencil, is made only as dark as leaves the paper light.
        is_blank = True
        lowest_black = max(white - paper.span / _MOST_PAPER_SPAN, 0)
        black -= max(black - lowest_black, 0) * _WHITE_PAPER(white)

    # A range of few steps is mostly noise, and is not stretched all the way.
    black, white = widen(black, white, min(FEWEST_STEPS / steps, 1))
    return TonalRange(picture, black, white, is_blank, is_empty, histograms)


def find_tonal_range(source: PixelSource, steps: int | None) -> TonalRange:
    """The range in use within the source's border. `steps` are its `quantization_steps`."""
    steps = steps or _CONTINUOUS_STEPS
    picture = source.without_border()
    tonal_range = _measure(picture, steps)
    if tonal_range.is_empty and picture is not source:
        # Around an empty sheet, the ground is no border but all the contrast that there is.
        return _measure(source, steps)
    return tonal_range
