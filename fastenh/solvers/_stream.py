"""`auto` over the frames of a video. Pickles of earlier releases name this module, so it keeps its path."""

from dataclasses import astuple
from typing import Any

import numpy as np

from .._image.frame import Frame
from .._image.output import Output
from .._runtime.parameters import number
from .._runtime.public import Public
from ._auto import Auto
from ._core.context import SolveContext
from ._core.solver import Solver
from ._core.streams import FadingStream, SceneWatch, Stream
from ._tone_curve import ToneCurve

_Watch = SceneWatch  # its name in those pickles


class AutoStream(Stream, Public):
    """`Auto` for the frames of a video, without flicker. Call it on each frame in turn.

    The curve stays while the scene does, follows a slow change, and starts anew at a cut. A stream holds state, so use
    one for each sequence.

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

    def __init__(self, strength: float = 1.0, lag: float = 12) -> None:
        self._auto = Auto(strength)
        self._rate = 1 / number(1).check("lag", lag)
        self._curve = self._goal = ToneCurve()
        self._watch = SceneWatch()

    def __repr__(self) -> str:
        return f"AutoStream(strength={self._auto.strength}, lag={1 / self._rate:g})"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_watch": dict(vars(self._watch))}  # a pickle names no private class

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if isinstance(state["_watch"], dict):
            self._watch = SceneWatch()
            vars(self._watch).update(state["_watch"])

    def _write_next(self, frame: Frame, out: Output) -> None:
        is_cut = self._watch.is_cut(frame)
        if is_cut or self._watch.has_drifted():
            self._goal = self._auto._curve(frame)
            self._watch.note_fit()
        if is_cut:
            self._curve = self._goal
        else:
            now = np.array(astuple(self._curve))
            goal = np.array(astuple(self._goal))
            self._curve = ToneCurve(*(now + self._rate * (goal - now)).clip(0, 1))
        self._curve._apply(frame, out, SolveContext())


def steady(solver: Solver) -> Stream:
    """The solver as a stream, whose mapping does not flicker."""
    solver._check_can_fit("be smoothed over time")
    return AutoStream(solver.strength) if isinstance(solver, Auto) else FadingStream(solver)
