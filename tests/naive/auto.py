"""`auto` and `relight` on a gray photograph from 0 to 1, which has no border, nothing far off, and is not blank."""

import numpy as np

from .relight import base


def ramp(value, off, on):
    return np.clip((value - off) / (on - off), 0, 1)


def ends(f):
    return np.quantile(f, [0.0005, 0.999], method="nearest")


def auto(f):
    black, white = ends(f)
    v = ramp(f, black, white)
    darkness = ramp(v.mean(), 0.4, 0.2)
    lift = max(ramp(white, 1, 0.5) * min(2 * darkness, 1), 0.6 * darkness)
    gamma = max((np.log(0.45) / np.log(v.mean())) ** lift, 0.3)
    return ramp((v + 0.01) ** gamma, 0.01**gamma, 1.01**gamma)


def _darken(values, excess):
    light = values**2.2
    return (light / (excess - (excess - 1) * light)) ** (1 / 2.2)


def _expose(values, gain):
    return gain * values / (1 + (gain - 1) * values)


def _excess(f, white):
    unclipped = f[f < 0.98]
    darks, lower, median, upper = np.quantile(unclipped, [0.05, 0.25, 0.5, 0.75])
    median += ramp(darks, 0.15, 0.3) * (min(np.median(f), 0.98) - median)
    certainty = ramp(median + max(darks - 0.2, 0) / 2, 0.56, 0.7) * ramp(darks, 0.1, 0.21) * ramp(white, 0.8, 0.9)
    certainty *= ramp(upper - lower, 0.025, 0.06) * ramp(unclipped.size / f.size, 0.1, 0.25)
    odds, wanted = (value**2.2 / (1 - value**2.2) for value in (median, 0.67))
    return np.clip(odds / wanted, 1, 6) ** certainty


def _stretch(f, black, white, excess):
    near_black = ramp(np.mean(f < black + 0.14 * (1 - black)), 0.06, 0.22)
    against_light = ramp(white - black, 0.4, 0.55) * (1 - ramp(np.mean(f < black + 0.04), 0.2, 0.36))
    as_haze = ramp(black, 0.05, 0.2) * (1 - ramp(excess, 1, 2)) * (1 - 0.7 * against_light * near_black)
    black *= max(as_haze, near_black * max(1 - against_light, ramp(black, 0.11, 0.066)))
    return black, 1 - (1 - white) * ramp(white - black, 0.75, 0.5)


def _lift_shadows(v, against_light, spare_gain):
    surround = np.maximum(base(v, min(v.shape) / 12 * np.hypot(1.1, 0.5), 0.55, 0.02), 1e-3)
    uneven = ramp(np.mean(v < 0.12), 0.1, 0.22) * ramp(np.mean(v > 0.45), 0.3, 0.5)
    in_shadow = ramp(ramp(surround, 0.29, 0.22).mean(), 0.05, 0.24)
    need = max(ramp(np.mean(v < 0.22), 0.25, 0.45), uneven, against_light * in_shadow)
    in_the_dark, lit = np.array([[0.31, 1, min(5, spare_gain), 0.02, 0.2], [0.5, 0.81, 6, 0.01, 0.65]])
    knee, power, most, fade, detail = in_the_dark + against_light * (lit - in_the_dark)
    rise = (1 + (knee / surround) ** 5) ** (power * need / 5) - 1
    rise *= (1 + (rise / max(most - 1, 1e-3)) ** 3) ** (-1 / 3) * (1 - np.exp(-surround / fade))
    gain = (1 + rise) * ((v + 0.02) / (surround + 0.02)) ** (detail * np.minimum(rise, 1))
    return np.minimum(gain * v / (1 + (gain - 1) * v * v), 1)


def relight(f):
    """Without the removal of noise."""
    black, white = ends(f)
    excess = _excess(f, white)
    f, black, white = (_darken(values, excess) for values in (f, black, white))
    low, high = _stretch(f, black, white, excess)
    v, highlights = ramp(f, low, high), np.quantile(f, 0.99)
    most_gain = 5 * np.clip(0.4 / ramp(highlights, low, high), 1, 3)
    goal = v.mean() + ramp(highlights - low, 0.7, 0.35) * ramp(v.mean(), 0.42, 0.3) * (0.5 - v.mean())
    gains = np.geomspace(1, 0.8 * most_gain, 50)
    gain = np.interp(goal, [_expose(v, each).mean() for each in gains], gains)
    v = _expose(v, gain)
    against_light = ramp(ramp(v, 0.435, 0.645).mean(), 0.01, 0.07) * ramp(highlights - black, 0.4, 0.55)
    return _lift_shadows(v, against_light * ramp(gain, 1.5, 1), most_gain / gain)
