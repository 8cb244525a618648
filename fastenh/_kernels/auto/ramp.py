"""Soft thresholds, in which the rules of `auto` and `relight` are written."""

from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array


class Ramp(NamedTuple):
    """A function that is 0 at `off`, 1 at `on`, linear between them and constant beyond. Either may be the greater."""

    off: float
    on: float

    def __call__(self, value: float) -> float:
        return min(max((value - self.off) / (self.on - self.off), 0.0), 1.0)

    def of_array(self, values: Array) -> Array:
        return np.minimum(np.maximum((values - self.off) / (self.on - self.off), 0), 1)  # `clip` takes thrice as long


def mix(first: float, second: float, share: float) -> float:
    """So far on the way from the first to the second."""
    return first + share * (second - first)
