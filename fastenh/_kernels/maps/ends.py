"""Where a picture's black and white lie: what `auto` and `relight` stretch."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._runtime.frame import Frame, Scene
from ..._runtime.jit import Array, brief_kernel, clamp, helper
from .exposure import NEAR, mean_steps, tone_histograms

_CLIPPED_DARK, _CLIPPED_BRIGHT = 0.0005, 0.001  # shares of pixels whose extreme channel may reach an end
_FEWEST_STEPS = 16  # a narrower range is mostly noise, and is not stretched all the way
_FEW_BAD, _BAD_SHARE = 16, 2e-5  # bad pixels of a sensor, which recur in each image. More of them are stars
_WIDEST_NOISE, _STEPS_IN_NOISE = 0.15, 10  # its span: as a share of the range, and in mean steps between neighbours
_TEXTURE = 1.3  # far pixels of a picture differ this many times as much as near ones, or more
_AROUND = [(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1) if y or x]


class Ends(NamedTuple):
    picture: Scene  # without its border
    black: float
    white: float
    is_blank: bool  # but for a small subject, such as stars or a line of ink
    brightest: Array  # the counts of each pixel's brightest channel
    sums: Array  # and of the sum of its channels


@helper
def _level_beyond(counts: Array, is_bright: bool, pixels: float) -> int:
    """The last level, counted from the dark or the bright end, that has at most so many pixels before it."""
    before = 0
    for level in range(len(counts)):
        before += counts[len(counts) - 1 - level if is_bright else level]
        if before > pixels:
            return level
    return len(counts)


@brief_kernel
def _tail(counts: Array, is_bright: bool, share: float, few: int) -> int:
    """The level that has at most `share` of the pixels before it, or only a `few` that lie far from all others."""
    total, last = 0, len(counts) - 1
    for level in range(len(counts)):
        total += counts[level]
    tail = _level_beyond(counts, is_bright, share * total)
    if share * total < few < total / 100:
        rest, previous = _level_beyond(counts, is_bright, few), tail
        span = last - _level_beyond(counts, not is_bright, few) - rest
        for level in range(tail, rest + 1):
            if counts[last - level if is_bright else level]:
                tail = level if level - previous > span and level - previous > _FEWEST_STEPS else tail
                previous = level
    return tail


@brief_kernel
def stretched_mean(counts: Array, black: float, white: float) -> float:
    """That of a histogram from 0 to 1, once black and white are at its ends."""
    weighted, total, step, gain = 0.0, 0, 1 / (len(counts) - 1), 1 / (white - black)
    for level in range(len(counts)):
        weighted += counts[level] * clamp((level * step - black) * gain, 0.0, 1.0)
        total += counts[level]
    return weighted / total


def _tails(scene: Scene, darkest: Array, brightest: Array) -> tuple[int, int]:
    few = _FEW_BAD * scene.image_count
    return _tail(darkest, False, _CLIPPED_DARK, few), _tail(brightest, True, _CLIPPED_BRIGHT, few)


def _is_only_noise(scene: Scene, sums: Array) -> bool:
    """Whether all but the tails lie in a narrow range, which near neighbours span nearly as far as strangers do."""
    span = 1 - sum(_tails(scene, sums, sums)) / (len(sums) - 1)
    if span > _WIDEST_NOISE or min(scene.shape) <= NEAR:
        return False
    level = 1 / len(sums)
    step, near, far = mean_steps(scene, span + level / 2)
    # In a small photograph near neighbours differ much too.
    return span <= _STEPS_IN_NOISE * step + 2 * level and far <= _TEXTURE * near + level / 10


def _beyond(black: float, white: float, frame: Frame) -> list[Array]:
    """For each sample outside the ends: its value, and the second least and greatest among its neighbours."""
    samples, (height, width) = frame.pixels.reshape(-1), frame.shape
    ends = (np.array(end * frame.top + (0.5 if frame.is_integer else 0)).astype(frame.dtype) for end in (black, white))
    places = np.flatnonzero((samples < next(ends)) | (samples > next(ends)))
    y, x, channel = np.unravel_index(places, frame.pixels.shape)
    y, x, channel = (own if frame.valid is None else own[frame.valid[y, x]] for own in (y, x, channel))
    mirrored = (lambda places, side: side - 1 - abs(side - 1 - abs(places))) if min(frame.shape) > 1 else np.mod
    around = np.array(
        [frame.pixels[mirrored(y + down, height), mirrored(x + across, width), channel] for down, across in _AROUND]
    )
    around.sort(axis=0)
    return [np.array([frame.pixels[y, x, channel], around[1], around[-2]], float) / frame.top]


def _extremes(scene: Scene, black: float, white: float) -> tuple[float, float]:
    """The least and the greatest sample, but for a few that stand alone or in pairs, far from all that do not."""
    values, lowest, highest = np.hstack(scene.gather(partial(_beyond, black, white), halo=1))
    supported = values.clip(lowest, highest)
    low, high = supported.min(initial=black), supported.max(initial=white)
    reach = max(high - low, _FEWEST_STEPS / scene.levels)
    is_bad = (values < low - reach) | (values > high + reach)
    few = (_FEW_BAD * scene.image_count + _BAD_SHARE * scene.valid_count) * scene.channels
    kept = values[~is_bad] if is_bad.sum() <= few else values
    return float(kept.min(initial=black)), float(kept.max(initial=white))


def widen(black: float, white: float, span: float) -> tuple[float, float]:
    """An interval of at least `span`, around the one given, whose stretch leaves the same intensity in place."""
    if white - black >= span:
        return black, white
    kept = (1 - span) / (1 - (white - black))
    return black * kept, 1 - (1 - white) * kept


def _ends(scene: Scene, steps: int) -> tuple[Ends, bool]:
    """And whether the scene is only noise, without even a small subject."""
    darkest, brightest, sums = tone_histograms(scene, steps)
    dark_tail, bright_tail = _tails(scene, darkest, brightest)
    black, white = dark_tail / steps, 1 - bright_tail / steps
    is_blank, span = _is_only_noise(scene, sums), white - black
    if is_blank:  # then the few pixels in the tails are the subject
        black, white = _extremes(scene, black, white)
    ends = Ends(scene, *widen(black, white, min(_FEWEST_STEPS / steps, 1)), is_blank, brightest, sums)
    return ends, is_blank and white - black <= 2 * span + 2 / steps


def find_ends(scene: Scene, steps: int | None) -> Ends:
    """`steps` are the scene's `quantization_steps`."""
    picture = scene.without_border()
    ends, is_empty = _ends(picture, steps or 65535)
    # Around an empty sheet, the ground is no border but all the contrast that there is.
    return _ends(scene, steps or 65535)[0] if is_empty and picture is not scene else ends
