"""`auto` over the frames of a video. Pickles of earlier releases name this module, so it keeps its path."""

from typing import Any

import numpy as np

from .._runtime.buffers import Array
from .._runtime.public import Public
from ._auto import Auto
from ._core.streams import Stream, glance_at

_OLD_SHADOW = 0.03  # Those pickles hold the logarithms of 12×12 means, with this added.


class _Watch:
    """A part of the first of those pickles."""


class AutoStream(Public, Stream):
    """`Auto(strength).stream(lag)`: `auto` for the frames of a video, without flicker. See `Solver.stream`.

    Parameters
    ----------
    strength : float, default 1.0
        How much of the correction to apply, from 0 to 1.
    lag : float, default 12
        About how many frames the curve takes to follow a change.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> stream = fastenh.AutoStream()
    >>> frames = [data.camera() // 4] * 3
    >>> [int(stream(frame).max()) for frame in frames]
    [255, 255, 255]
    """

    _solver: Auto

    def __init__(self, strength: float = 1.0, lag: float = 12) -> None:
        super().__init__(Auto(strength), lag)

    def __repr__(self) -> str:
        return f"AutoStream(strength={self._solver.strength}, lag={self._lag:g})"

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_watch" not in state:
            super().__setstate__(state)
            return
        Stream.__init__(self, state["_auto"], 1 / state["_rate"])
        watch = state["_watch"] if isinstance(state["_watch"], dict) else vars(state["_watch"])
        if len(watch["_latest"]):
            self._start, self._goal, self._way_left = state["_curve"], state["_goal"], 1.0
            self._fitted, self._latest = (
                glance_at(self._goal, _thumbnail(watch[name])) for name in ("_fitted", "_latest")
            )


def _thumbnail(old_logarithms: Array) -> Array:
    means = (np.exp(old_logarithms) - _OLD_SHADOW).clip(0, 1).astype(np.float32)
    return means.reshape(12, 12, 1).repeat(2, axis=0).repeat(2, axis=1)
