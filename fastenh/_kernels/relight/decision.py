"""What `relight` does to a scene, in four steps. `tones` takes them in turn. Every rule acts gradually."""

import numpy as np

from ..auto.ramp import Ramp
from .base import TOE, Base
from .curves import expose, odds
from .sample import Colors, Distribution
from .shadows import Lift, share_in_shadow

# 1. Too much light.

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
    excess = min(max(odds(median) / odds(goal), 1), _MOST_EXCESS)
    return excess ** (certainty * _FEWEST_UNCLIPPED(unclipped))


# 2. The stretch.

# Haze and underexposure are stretched away. A picture that merely lacks pure black or white is left so.
_HAZE = Ramp(off=0.05, on=0.2)  # The higher a picture's black, the more of it is taken as haze.
_NARROW_RANGE = Ramp(off=0.75, on=0.5)  # The narrower its range, the more fully its white is stretched.
_REPAIRED = Ramp(off=1, on=2)  # With this much excess light, that and not haze has raised the black.

# A gain would turn a raised black, as video and sensors have, to fog. So where much lies near it, it is taken out.
_NEAR_BLACK = 0.14
_MUCH_NEAR_BLACK = Ramp(off=0.06, on=0.22)
# But against the light, the darkest thing may be the subject. Only a black as low as video's is taken out there.
_WIDE_RANGE = Ramp(off=0.4, on=0.55)
_VIDEO_BLACK = Ramp(off=0.11, on=0.066)
_HAZE_KEPT_AGAINST_LIGHT = 0.7
# A night's few lamps are no such light. Its sky piles up right at black, however high that is.
_AT_BLACK = 0.04
_MUCH_AT_BLACK = Ramp(off=0.2, on=0.36)


def choose_stretch(black: float, white: float, brightness: Distribution, excess: float) -> tuple[float, float]:
    """The intensities that become black and white, for a picture whose range in use is given."""
    near_black = _MUCH_NEAR_BLACK(brightness.share_below(black + _NEAR_BLACK * (1 - black)))
    night = _MUCH_AT_BLACK(brightness.share_below(black + _AT_BLACK))
    against_light = _WIDE_RANGE(white - black) * (1 - night)
    as_haze = _HAZE(black) * (1 - _REPAIRED(excess)) * (1 - _HAZE_KEPT_AGAINST_LIGHT * against_light * near_black)
    as_offset = near_black * max(1 - against_light, _VIDEO_BLACK(black))
    black *= max(as_haze, as_offset)
    white = 1 - (1 - white) * _NARROW_RANGE(white - black)
    return black, white


# 3. Too little light.

# A picture is brought toward mid gray as far as both of these hold.
_LOW_HIGHLIGHTS = Ramp(off=0.7, on=0.35)  # Its highlights were low before the stretch.
_DARK_MEAN = Ramp(off=0.42, on=0.3)  # Its mean brightness is still low after the stretch.
_EXPOSED_GRAY = 0.5
_TRIED_POWERS = np.linspace(0, 1, 8)  # The gain is interpolated among these powers of the largest.

# The most gain beyond the stretch: the exposure's share of it, and that with the shadows'. More turns a night into day.
EXPOSURE_SHARE = 0.8
_MOST_GAIN = 5.0

# Lamps alone are no light. Where a few of them set white, the stretched highlights stay low, and both limits grow.
_DIM_HIGHLIGHTS = 0.4  # The limits grow in proportion as the highlights fall below this.
_MOST_LAMP_ALLOWANCE = 3
_LEAST_HIGHLIGHTS = 0.01


def limit_of_gain(stretched_highlights: float) -> float:
    """The most that both gains together may be."""
    allowance = _DIM_HIGHLIGHTS / max(stretched_highlights, _LEAST_HIGHLIGHTS)
    return _MOST_GAIN * min(max(allowance, 1), _MOST_LAMP_ALLOWANCE)


def exposure_gain(brightness: Distribution, highlights: float, most_gain: float) -> float:
    """The gain that brings stretched pixels toward mid gray, if their highlights stood low before the stretch."""
    if not _LOW_HIGHLIGHTS(highlights):
        return 1.0
    values = (brightness.values[1:] + brightness.values[:-1]) / 2
    shares = brightness.shares[1:] - brightness.shares[:-1]
    means = (expose(values, most_gain ** _TRIED_POWERS[:, None]) * shares).sum(axis=1)
    mean = float(means[0])
    goal = mean + _LOW_HIGHLIGHTS(highlights) * _DARK_MEAN(mean) * (_EXPOSED_GRAY - mean)
    return most_gain ** float(np.interp(goal, means, _TRIED_POWERS)) if goal > mean else 1.0


# 4. The shadows.

# A dark picture has many pixels below some brightness.
_DARK = 0.22
_MUCH_DARK = Ramp(off=0.25, on=0.45)
# Or once it has been exposed, it has some in deep shadow beside many that are bright.
_DEEP = 0.12
_SOME_DEEP = Ramp(off=0.1, on=0.22)
_BRIGHT = 0.45
_MUCH_BRIGHT = Ramp(off=0.3, on=0.5)

# A backlit one has some lit pixels, well above its black, and needed no gain as a whole.
_SOME_LIT = Ramp(off=0.01, on=0.07)
_HIGH_LIGHT = Ramp(off=0.4, on=0.55)
_WELL_EXPOSED = Ramp(off=1.5, on=1)

# Its shadows are where the base is dark, and they call for a gain by their share.
_SHADOW = Ramp(off=0.29, on=0.22)
_SOME_SHADOW = Ramp(off=0.05, on=0.24)

_IN_THE_DARK = Lift(knee=0.31, power=1.0, most_gain=5.0, fade=TOE, detail=0.2)
_AGAINST_LIGHT = Lift(knee=0.5, power=0.81, most_gain=6.0, fade=TOE / 2, detail=0.65)


def darkness(brightness: Distribution) -> float:
    """From 0 to 1: how far much of the picture is dark."""
    unevenness = _SOME_DEEP(brightness.share_below(_DEEP)) * _MUCH_BRIGHT(1 - brightness.share_below(_BRIGHT))
    return max(_MUCH_DARK(brightness.share_below(_DARK)), unevenness)


def backlight(brightness: Distribution, highlights: float, exposure: float) -> float:
    """From 0 to 1: how far the picture has parts that were lit as it came."""
    return _SOME_LIT(brightness.lit_share()) * _HIGH_LIGHT(highlights) * _WELL_EXPOSED(exposure)


def shadow_need(base: Base) -> float:
    """From 0 to 1: how far a fair part of the picture lies in shadow."""
    return _SOME_SHADOW(share_in_shadow(base, _SHADOW))


def choose_lift(need: float, against_light: float, spare_gain: float, shadows: float) -> Lift:
    """`spare_gain` is what the exposure has left of a dark picture's most gain. `shadows` is `Relight`'s."""
    in_the_dark = _IN_THE_DARK._replace(most_gain=min(_IN_THE_DARK.most_gain, spare_gain))
    lift = Lift(*(dark + against_light * (lit - dark) for dark, lit in zip(in_the_dark, _AGAINST_LIGHT, strict=True)))
    return lift._replace(power=lift.power * need * shadows, most_gain=lift.most_gain ** max(shadows, 1))
