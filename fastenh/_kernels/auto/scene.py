"""What `auto` and `relight` measure of a picture. What takes another look at its pixels waits until it is asked for."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._image.frame import Frame, PixelSource
from ..._runtime.buffers import Array
from .blank import blankness
from .ends import NEAR, count_above, ends_of, isolation, tails, variety
from .histograms import tone_histograms
from .outliers import FEW_BAD, good_extremes
from .ramp import mix
from .sheet import Paper, find_paper
from .spikes import mean_without_spikes, stretched_shares

_CONTINUOUS_STEPS = 65535  # Floats that lie on no levels are given this many steps from black to white.
_BACKGROUND = 0.05  # A flat area with this share of the pixels is a background.
_NEARLY_WHITE = 0.88, 0.94  # The white of video lies between.
_FEWEST_HIGHLIGHTS = 3e-4  # of the pixels. Fewer may be hot ones
_NODES = 512
_PLACES = np.linspace(0, 1, _NODES)
_PIXELS_PER_BAD = 100  # at least


class Highlights(NamedTuple):
    """The pixels that lie well above the bulk."""

    share: float
    isolation: float
    clipped_share: float  # of them, in some channel
    white_share: float  # in all channels


def _darkest_corner(frame: Frame) -> float:
    (top, left), (height, width) = frame.origin, frame.extent
    y, x = np.meshgrid([-top, height - 1 - top], [-left, width - 1 - left])
    is_here = (y >= 0) & (y < frame.shape[0]) & (x >= 0) & (x < frame.shape[1])
    y, x = y[is_here], x[is_here]
    if frame.valid is not None:
        y, x = y[frame.valid[y, x]], x[frame.valid[y, x]]
    return float(frame.take(y, x).min(initial=frame.top)) / frame.top


class Scene:
    """The picture is a part of the source, and has these `quantization_steps`. Values are shares of the full range."""

    def __init__(self, source: PixelSource, picture: PixelSource, steps: int | None) -> None:
        self._source = source
        self.picture = picture
        self.steps = steps or _CONTINUOUS_STEPS
        self._histograms = histograms = tone_histograms(picture, self.steps)
        self.channel_ends = ends_of(histograms.darkest, histograms.brightest)
        self.intensity_ends = ends_of(histograms.sums, histograms.sums) if picture.channels > 1 else self.channel_ends

    @cached_property
    def highlights(self) -> Highlights:
        counts = self._histograms.brightest
        dark, bright = self.channel_ends
        cut = bright.bulk + NEAR * (bright.bulk - dark.bulk)
        total = float(counts.sum())
        above = count_above(counts, mix(bright.bulk, cut, 0.5), cut)
        clipped_share, white_share = (
            min(count_above(each, *_NEARLY_WHITE), above) / max(above, _FEWEST_HIGHLIGHTS * total)
            for each in (counts, self._histograms.darkest)
        )
        return Highlights(above / total, isolation(counts, bright.outskirts, bright.bulk), clipped_share, white_share)

    @cached_property
    def variety(self) -> float:
        return variety(self._histograms.sums)

    @cached_property
    def corner(self) -> float:
        """The least sample in the source's four corners, where padding and the lines of a frame reach."""
        return self._source.gather(_darkest_corner, min)

    def blankness(self, span: float) -> float:
        """1 if the intensities within this span are only noise."""
        return blankness(self.picture, span, level=1 / len(self._histograms.sums))

    @cached_property
    def extremes(self) -> tuple[float, float]:
        """The least and the greatest sample that is no bad pixel."""
        bad = min(FEW_BAD * self.picture.image_count, self.picture.valid_count // _PIXELS_PER_BAD)
        dark, bright = tails(self._histograms.darkest, self._histograms.brightest, bad)
        return good_extremes(self.picture, dark / self.steps, 1 - bright / self.steps)

    @cached_property
    def paper(self) -> Paper | None:
        return find_paper(self.picture, 1 / self.steps)

    def subject_mean(self, black: float, white: float) -> tuple[float, float]:
        """The mean intensity after a stretch, without flat backgrounds; and the share of the pixels that are none."""
        span = white - black
        reach = max(span / 32, min(2 / 255, span / 4), 2 / self.steps)  # at least to the next levels
        return mean_without_spikes(_stretched(self._histograms.sums, black, white), _NODES * reach / span, _BACKGROUND)

    def colorfulness(self, black: float, white: float) -> float:
        """The brightest channel's mean over the mean intensity, after a stretch."""
        brightest, intensity = (
            float(_stretched(counts, black, white) @ _PLACES)
            for counts in (self._histograms.brightest, self._histograms.sums)
        )
        return brightest / max(intensity, 1e-6)


def _stretched(counts: Array, black: float, white: float) -> Array:
    shares = np.empty(_NODES)
    stretched_shares(counts, float(black), float(white), shares)
    return shares
