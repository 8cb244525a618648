"""The tones of `relight` as one table: less light or more for the whole picture, and a further gain for shadows."""

from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..auto.decision import TonalRange
from ..auto.ramp import Ramp
from ..grid.cells import Grid
from ..mappings.table import Table
from .base import base_layer, grid_shape
from .curves import darken, expose
from .decision import (
    EXPOSURE_SHARE,
    backlight,
    choose_lift,
    choose_stretch,
    darkness,
    excess_light,
    exposure_gain,
    limit_of_gain,
    shadow_need,
)
from .sample import Distribution, distributions, sample_pixels
from .shadows import lift_shadows

_LEVELS = np.linspace(0, 1, 128)  # of the table
_HIGHLIGHT_SHARE = 0.99  # of the pixels lie below the highlights


class Tones(NamedTuple):
    table: Table
    excess: float  # of light, which the table takes out
    against_light: float  # from 0 to 1


class _Curve(NamedTuple):
    """What is done to the whole picture alike, in this order."""

    excess: float
    stretch: Ramp
    exposure: float = 1.0

    def __call__(self, values: Array) -> Array:
        return expose(self.stretch.of_array(darken(values, self.excess)), self.exposure)

    def of(self, distribution: Distribution) -> Distribution:
        return Distribution(self(distribution.values), distribution.shares)


def _table(nodes: Array, unchanged: Array, strength: float) -> Table:
    if strength < 1:
        nodes = strength * nodes + (1 - strength) * unchanged
    down, across = Grid.of(nodes.shape[:2], 1).centres
    return Table(nodes.astype(np.float32, copy=False), down, across, float(unchanged[0]), float(unchanged[-1]))


def relight_tones(tonal_range: TonalRange, strength: float, shadows: float, highlights: float) -> Tones | None:
    """The new intensities, or None for a picture that is well lit. The last three are `Relight`'s."""
    picture, black, white = tonal_range.scene.picture, tonal_range.black, tonal_range.white
    sample = sample_pixels(picture)
    if not sample.size:
        return None
    intensity, brightness, colors = distributions(sample, black, white)
    content = 1 - tonal_range.blankness  # A blank field is only stretched.

    # 1. Too much light.
    excess = excess_light(intensity, colors, white, picture.channels > 1) ** (highlights * content)
    darkened = Distribution(darken(brightness.values, excess), brightness.shares)

    # 2. The stretch.
    stretch = Ramp(*choose_stretch(darken(black, excess), darken(white, excess), darkened, excess))
    curve = _Curve(excess, stretch)

    # 3. Too little light.
    brightest = darkened.quantile(_HIGHLIGHT_SHARE)
    gain_limit = limit_of_gain(stretch(brightest))
    most_exposure = gain_limit * EXPOSURE_SHARE
    exposure = exposure_gain(curve.of(brightness), brightest - stretch.off, most_exposure)
    curve = curve._replace(exposure=exposure**content)
    low, high = (darken(end, 1 / excess) for end in stretch)
    unchanged = low + (high - low) * _LEVELS
    levels = curve(unchanged)

    # 4. The shadows.
    exposed = curve.of(brightness)
    need = darkness(exposed)
    against_light = backlight(exposed, brightest - darken(black, excess), curve.exposure)
    if shadows and content and (need or against_light):
        base = base_layer(sample, grid_shape(picture.shape), black, white, exposed.values)
        need = content * max(need, against_light * shadow_need(base))
        if need:
            lift = choose_lift(need, against_light, gain_limit / curve.exposure, shadows)
            return Tones(_table(lift_shadows(levels, base, lift), unchanged, strength), excess, against_light)
    if curve == (1, (0, 1), 1):
        return None
    return Tones(_table(levels[None, None], unchanged, strength), excess, against_light)  # one curve serves all places
