"""Passes over flat arrays, which scikit-image's functions take in any shape."""

import math

from ..._runtime.threads.passes import Pass
from ..pixels.runs import RUN


def pass_over_runs(pixels: int) -> Pass:
    """A pass whose items are the runs of a flat array of pixels."""
    return Pass((math.ceil(pixels / RUN), RUN))
