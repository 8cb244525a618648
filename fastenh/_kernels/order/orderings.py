"""The strict orderings of an image's pixels: by intensity first, then by keys that their neighbours give them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._image.frame import Frame
from ..._runtime.buffers import Array
from ..._runtime.parameters import NONE, integer, number
from ..pixels.intensity import EQUAL, Weights, intensity_plane, quantization_steps
from .baselines import local_mean_keys, wavelet_keys
from .fixed_point import fixed_point_keys
from .variational import variational_keys

# Each takes levels and the factor that makes a quantization step 1, and gives keys and their usual bound.
Keys = Callable[..., tuple[Array, float]]
ORDERINGS: dict[str, Keys] = {
    "fast": fixed_point_keys,
    "variational": variational_keys,
    "local-mean": local_mean_keys,
    "wavelet": wavelet_keys,
}

# The parameters of the first two orderings. β must stay below ¼, or the pull of four edges has no bound.
TUNING = {
    "alpha": number(1e-6, 100) | NONE,
    "beta": number(1e-4, 1).where(lambda beta: beta < 0.25, "a number from 0.0001 to below 0.25") | NONE,
    "iterations": integer(1, 10_000) | NONE,
}

_CONTINUOUS_STEPS = 255  # floats without quantization steps are ordered on the scale of 8 bits


@dataclass(frozen=True)
class Ordering:
    """Pixels in the order of `levels`, which are their intensities, then of each of `keys` in turn."""

    levels: Array  # (H, W), from 0 to `white`
    white: float
    keys: Array  # (K, H, W)
    key_bound: float  # most of keys[0] lie within ± this; only speed depends on it


def checked_tuning(method: str, tuning: dict[str, Any]) -> dict[str, Any]:
    """Check an ordering's parameters, and return those that are not None."""
    given = {name: TUNING[name].check(name, value) for name, value in tuning.items() if value is not None}
    if given and method not in ("fast", "variational"):
        raise ValueError(f"{next(iter(given))} belongs to the orderings 'fast' and 'variational', not to {method!r}")
    return given


def _intensity_levels(frame: Frame, weights: Weights, spare: Array | None) -> tuple[Array, int, float]:
    """Each pixel's level, the level of white, and the factor that makes a quantization step 1."""
    steps = quantization_steps(frame)
    white = (steps or _CONTINUOUS_STEPS) * frame.channels  # a level is the sum of the channels, as in the paper
    if frame.channels == 1 and (steps is None or steps == frame.top):
        return frame.packed()[..., 0], int(frame.top), white / frame.top
    if steps is None or (weights != EQUAL and frame.channels == 3):
        return intensity_plane(frame, white, frame.real, weights, spare), white, 1.0
    whole_type = np.uint16 if white < 1 << 16 else np.uint32
    return intensity_plane(frame, white, whole_type, EQUAL, spare), white, 1.0


def order_pixels(
    frame: Frame, method: str | Keys, tuning: dict[str, Any], weights: Weights = EQUAL, spare: Array | None = None
) -> Ordering:
    """Order a frame's pixels. `spare`, an array like those pixels, lends its memory to the levels."""
    levels, white, scale = _intensity_levels(frame, weights, spare)
    keys, key_bound = (ORDERINGS[method] if isinstance(method, str) else method)(levels, scale, **tuning)
    return Ordering(levels, white, keys, key_bound)
