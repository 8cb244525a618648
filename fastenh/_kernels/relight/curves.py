"""The curves of `relight` for a whole picture. One undoes a camera's shoulder, which leaves white as it is.

With g times too much light, a camera turns x into about g x / (1 + (g - 1) x), in linear light.
"""

from typing import Any

from ..._runtime.buffers import Array
from ..auto.ramp import Ramp

_GAMMA = 2.2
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


def odds(value: float) -> float:
    """What the shoulder multiplies by g."""
    return value**_GAMMA / (1 - value**_GAMMA)


def expose(values: Array, gain: float | Array) -> Array:
    """Apply a gain in the shadows that rolls off to none at white."""
    return gain * values / (1 + (gain - 1) * values)
