"""What `relight` does to an over-exposed picture: it undoes a camera's shoulder, which leaves white as it is.

With g times too much light, a camera turns x into about g x / (1 + (g - 1) x), in linear light.
"""

from typing import Any

import numpy as np

from ..auto.ramp import Ramp
from .sample import Colors, Distribution

_GAMMA = 2.2
_CLIPPED = 0.98  # An intensity above this says nothing of how much too bright it is.
_FEWEST_UNCLIPPED = Ramp(off=0.1, on=0.25)  # as a share of the pixels

# A picture is over-exposed as far as all of these hold, for its pixels that are not clipped.
_HIGH_MEDIAN = Ramp(off=0.56, on=0.7)  # raised by half of how far the 5th percentile lies above its usual value
_USUAL_DARKS = 0.2
_NO_DARKS = Ramp(off=0.1, on=0.21)  # the 5th percentile
_HIGH_WHITE = Ramp(off=0.8, on=0.9)  # or else it is hazy
_WIDE_TONES = Ramp(off=0.025, on=0.06)  # from the lower quartile to the upper. Paper and snow are of one tone

_PALE_DARKS = Ramp(off=0.15, on=0.3)  # With a 5th percentile this high, the clipped pixels count for the median too.

# The median is brought down to mid gray if there is colour. Without any, it may be snow or paper in uneven light.
_MID_GRAY = 0.52
_LIGHT_GRAY = 0.82
_COLORFUL = Ramp(off=0.03, on=0.07)  # the mean distance from the darkest channel to the brightest
# Pale skin is lighter than mid gray, so a picture that is much of its colour comes down less far.
_PORTRAIT = Ramp(off=0.12, on=0.35)  # the share of the pixels
_SKIN_GRAY = 0.65
_MOST_EXCESS = 6.0
_FULLY_DARKENED = Ramp(off=1, on=2.5)
_WHITE_CHROMA_POWER = 0.5  # Near white, chroma grows by this power of the excess. The full slope would overdo skin.


def darken(values: Any, excess: float) -> Any:
    """Take out `excess` times too much light. A factor below 1 puts it in."""
    if excess == 1:
        return values
    light = values**_GAMMA
    return (light / (excess - (excess - 1) * light)) ** (1 / _GAMMA)


def chroma_terms(excess: float, usual_scaling: float) -> tuple[float, float]:
    """An `Assignment`'s scaling and shifting: chroma follows the darkening in the shadows, and grows near white."""
    if excess == 1:
        return usual_scaling, 1 - usual_scaling
    at_black = excess ** (-1 / _GAMMA)
    at_white = excess**_WHITE_CHROMA_POWER
    scaling = (at_white - at_black) / (1 - at_black)
    share = _FULLY_DARKENED(excess)  # below it the usual terms fade in, for shadows may be lifted too
    scaling = usual_scaling + share * (scaling - usual_scaling)
    return scaling, 1 + share * (at_white - 1) - scaling


def _odds(value: float) -> float:
    """What the shoulder multiplies by g."""
    return value**_GAMMA / (1 - value**_GAMMA)


def excess_light(intensity: Distribution, colors: Colors, white: float, is_color: bool) -> float:
    """The g to take out, which is 1 for a picture that is not over-exposed."""
    if not _HIGH_WHITE(white) or not _NO_DARKS(intensity.quantile(0.05)):
        return 1.0
    unclipped = intensity.share_below(_CLIPPED)
    if not _FEWEST_UNCLIPPED(unclipped):
        return 1.0
    darks, lower, median, upper = (intensity.quantile(share * unclipped) for share in (0.05, 0.25, 0.5, 0.75))
    median += _PALE_DARKS(darks) * (min(intensity.quantile(0.5), _CLIPPED) - median)
    lightness = median + max(darks - _USUAL_DARKS, 0) / 2
    certainty = _HIGH_MEDIAN(lightness) * _NO_DARKS(darks) * _HIGH_WHITE(white) * _WIDE_TONES(upper - lower)

    chroma = float(np.interp(_CLIPPED, intensity.values, colors.chroma_shares)) / unclipped
    colorfulness = _COLORFUL(chroma) if is_color else 0.5
    colored_goal = _MID_GRAY + _PORTRAIT(colors.skin_share) * (_SKIN_GRAY - _MID_GRAY)
    goal = _LIGHT_GRAY + colorfulness * (colored_goal - _LIGHT_GRAY)
    excess = min(max(_odds(median) / _odds(goal), 1), _MOST_EXCESS)
    return excess ** (certainty * _FEWEST_UNCLIPPED(unclipped))
