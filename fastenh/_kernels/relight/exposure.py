"""What `relight` does to the whole picture alike: a stretch, and a gain that makes up for underexposure."""

import numpy as np

from ..._runtime.buffers import Array
from ..auto.ramp import Ramp
from .sample import Distribution

# Haze and underexposure are stretched away. A picture that merely lacks pure black or white is left so.
_HAZE = Ramp(off=0.05, on=0.2)  # The higher a picture's black, the more of it is taken as haze.
_NARROW_RANGE = Ramp(off=0.75, on=0.5)  # The narrower its range, the more fully its white is stretched.
_REPAIRED = Ramp(off=1, on=2)  # With this much excess light, that and not haze has raised the black.

# A gain would turn a raised black, as video and sensors have, to fog. So where much lies near it, it is taken out.
_NEAR_BLACK = 0.14
_MUCH_NEAR_BLACK = Ramp(off=0.06, on=0.22)
# But against the light, the darkest thing may be the subject. Only a black as low as video's is taken out there.
_SOME_LIGHT = Ramp(off=0.02, on=0.1)  # the share of the pixels
_WIDE_RANGE = Ramp(off=0.4, on=0.55)
_VIDEO_BLACK = Ramp(off=0.11, on=0.066)
_HAZE_KEPT_AGAINST_LIGHT = 0.7
# A night's few lamps are no such light. Its sky piles up right at black, however high that is.
_AT_BLACK = 0.04
_MUCH_AT_BLACK = Ramp(off=0.2, on=0.36)
_ONLY_LAMPS = Ramp(off=0.2, on=0.1)  # the share of the pixels that are lit

# A picture is brought toward mid gray as far as both of these hold.
_LOW_HIGHLIGHTS = Ramp(off=0.7, on=0.35)  # Its highlights were low before the stretch.
_DARK_MEAN = Ramp(off=0.42, on=0.3)  # Its mean brightness is still low after the stretch.
_MID_GRAY = 0.5
_TRIED_POWERS = np.linspace(0, 1, 8)  # The gain is interpolated among these powers of the largest.


def choose_stretch(black: float, white: float, brightness: Distribution, excess: float) -> tuple[float, float]:
    """The intensities that become black and white, for a picture whose range in use is given."""
    near_black = _MUCH_NEAR_BLACK(brightness.share_below(black + _NEAR_BLACK * (1 - black)))
    lit_share = brightness.lit_share()
    night = _MUCH_AT_BLACK(brightness.share_below(black + _AT_BLACK)) * _ONLY_LAMPS(lit_share)
    against_light = _SOME_LIGHT(lit_share) * _WIDE_RANGE(white - black) * (1 - night)
    as_haze = _HAZE(black) * (1 - _REPAIRED(excess)) * (1 - _HAZE_KEPT_AGAINST_LIGHT * against_light * near_black)
    as_offset = near_black * max(1 - against_light, _VIDEO_BLACK(black))
    black *= max(as_haze, as_offset)
    white = 1 - (1 - white) * _NARROW_RANGE(white - black)
    return black, white


def expose(values: Array, gain: float | Array) -> Array:
    """Apply a gain in the shadows that rolls off to none at white."""
    return gain * values / (1 + (gain - 1) * values)


def exposure_gain(brightness: Distribution, highlights: float, most_gain: float) -> float:
    """The gain that brings stretched pixels toward mid gray, if their highlights stood low before the stretch."""
    if not _LOW_HIGHLIGHTS(highlights):
        return 1.0
    values = (brightness.values[1:] + brightness.values[:-1]) / 2
    shares = brightness.shares[1:] - brightness.shares[:-1]
    means = (expose(values, most_gain ** _TRIED_POWERS[:, None]) * shares).sum(axis=1)
    mean = float(means[0])
    goal = mean + _LOW_HIGHLIGHTS(highlights) * _DARK_MEAN(mean) * (_MID_GRAY - mean)
    return most_gain ** float(np.interp(goal, means, _TRIED_POWERS)) if goal > mean else 1.0
