"""The model of `auto`: stretch the range in use, and lift what is still dark by a gamma."""

import math

import numpy as np

from ..._image.frame import PixelSource
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import brief_kernel, clamp
from .ramp import Ramp
from .spikes import drop_spikes
from .tonal_range import TonalRange, find_tonal_range, widen
from .tone import Tone

# How bright a picture is.
_LEAST_BACKGROUND = 0.05  # A flat area with at least this share of the pixels is a background.
# Colour is strong if the brightest channel's mean is this many times the mean intensity.
_STRONG_COLOR = Ramp(off=1.3, on=1.75)
_MOST_COLOR_WEIGHT = 0.75  # The brightest channel has at most this weight in the brightness.

# How far it is lifted.
_MID_GRAY = 0.45
_LEAST_GAMMA = 0.3
_LEAST_BRIGHTNESS = 1e-3  # keeps its logarithm finite
_DARKNESS = Ramp(off=0.4, on=0.2)  # A picture is dark as far as its brightness is low. From 0.4 up it needs no help.
_UNDEREXPOSURE = Ramp(off=1.0, on=0.5)  # It is underexposed as far as its white was low, and fully from one stop down.
# This turns an underexposed picture's darkness into the share of the way to mid gray by which it is lifted.
_UNDEREXPOSED_LIFT = Ramp(off=0.0, on=0.5)
_NIGHT_LIFT = 0.6  # A picture with highlights is lifted by at most this share, so that a night stays a night.


@brief_kernel
def _stretched_mean(counts: Array, black: float, white: float) -> float:
    """The mean of a histogram from 0 to 1, once it is stretched from black to white."""
    step = 1 / (len(counts) - 1)
    gain = 1 / (white - black)
    weighted = 0.0
    total = 0
    for level in range(len(counts)):
        weighted += counts[level] * clamp((level * step - black) * gain, 0.0, 1.0)
        total += counts[level]
    return weighted / total


def _color_factor(tonal_range: TonalRange) -> float:
    """How much brighter a picture is than its intensity says. Strong colour is not darkness."""
    black, white = tonal_range.black, tonal_range.white
    brightest = _stretched_mean(tonal_range.histograms.brightest, black, white)
    intensity = _stretched_mean(tonal_range.histograms.sums, black, white)
    ratio = brightest / max(intensity, 1e-6)
    weight = _MOST_COLOR_WEIGHT * _STRONG_COLOR(ratio)
    return 1 + weight * (ratio - 1)


def _subject_brightness(tonal_range: TonalRange) -> float | None:
    """The mean brightness after the stretch. None if the picture is all background."""
    # A flat background says nothing about the exposure of what stands on it.
    channels = tonal_range.picture.channels
    subject = np.empty_like(tonal_range.histograms.sums)
    if drop_spikes(tonal_range.histograms.sums, channels, _LEAST_BACKGROUND, subject) == 0:
        return None
    intensity = _stretched_mean(subject, tonal_range.black, tonal_range.white)
    if intensity >= _MID_GRAY or channels == 1:
        return intensity
    return intensity * _color_factor(tonal_range)


def _lift_share(brightness: float, white: float) -> float:
    """How much of the way to mid gray a picture is lifted, whose highlights stood at `white` before the stretch."""
    darkness = _DARKNESS(brightness)
    as_underexposed = _UNDEREXPOSURE(white) * _UNDEREXPOSED_LIFT(darkness)
    as_night = _NIGHT_LIFT * darkness
    return max(as_underexposed, as_night)


def _gamma(tonal_range: TonalRange) -> float:
    if tonal_range.blankness:
        return 1.0
    brightness = _subject_brightness(tonal_range)
    if brightness is None or brightness >= _MID_GRAY:
        return 1.0
    to_mid_gray = math.log(_MID_GRAY) / math.log(max(brightness, _LEAST_BRIGHTNESS))
    return max(to_mid_gray ** _lift_share(brightness, tonal_range.white), _LEAST_GAMMA)


def choose_tone(source: PixelSource, steps: int | None, strength: float) -> Tone:
    """The curve that makes `strength` of the correction to a source. `steps` are its `quantization_steps`."""
    tonal_range = find_tonal_range(source, steps)
    full_gain = 1 / (tonal_range.white - tonal_range.black)
    gain = 1 + strength * (full_gain - 1)
    black, white = widen(tonal_range.black, tonal_range.white, 1 / gain)
    return Tone(black, white, _gamma(tonal_range) ** strength)
