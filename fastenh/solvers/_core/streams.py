"""Mappings that change smoothly over the frames of a video."""

from functools import partial
from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from ..._image.contract import ArrayOptions
from ..._image.frame import Frame
from ..._image.output import Output, written
from ..._image.yuv import as_input
from ..._runtime.buffers import Array
from ..._runtime.notices import notify_all_ignored
from .context import SolveContext
from .result import Sample
from .solver import Solver

_BLOCKS = 12  # The thumbnail has this many blocks along each side.
_SAMPLES = 8  # Each block has this many samples along each side.
_SHADOW = 0.03  # added before the logarithm, so that noise in the dark does not count as change
_DRIFT = 0.05  # This relative change in brightness calls for a new mapping.
_CUT = 0.2  # This relative change from one frame to the next is a new scene.
_FADE = 12  # One mapping fades into the next over this many frames.


def _thumbnail(frame: Frame) -> Array:
    """The logarithm of each block's mean."""
    y, x = (np.linspace(0, side - 1, _BLOCKS * _SAMPLES).astype(int) for side in frame.shape)
    blocks = frame.take(y[:, None], x).reshape(_BLOCKS, _SAMPLES, _BLOCKS, -1).mean(axis=(1, 3))
    return np.log(blocks.ravel() / frame.top + _SHADOW)


def _change(before: Array, after: Array) -> float:
    """How far a thumbnail has changed. A quarter of it, such as a lamp, may do as it likes."""
    return float(np.sort(abs(after - before))[len(after) * 3 // 4])


def _change_of_tones(before: Array, after: Array) -> float:
    """The change that motion does not explain: that moves tones about, but brings no new ones."""
    return _change(np.sort(before), np.sort(after))


class SceneWatch:
    """Follows a sequence by its thumbnails, and says when its mapping is out of date."""

    def __init__(self) -> None:
        self._latest = np.empty(0)
        self._fitted = np.empty(0)

    def is_cut(self, frame: Frame) -> bool:
        """Take the next frame, and say whether it starts a new scene."""
        before = self._latest
        self._latest = _thumbnail(frame)
        if not len(before):
            return True
        return min(_change(before, self._latest), _change_of_tones(before, self._latest)) > _CUT

    def has_drifted(self) -> bool:
        return _change(self._fitted, self._latest) > _DRIFT

    def staleness(self) -> float:
        """How far the tones have moved since the last fit; 1 is as far as at a cut."""
        return _change_of_tones(self._fitted, self._latest) / _CUT

    def note_fit(self) -> None:
        self._fitted = self._latest


class Stream:
    """Enhances the frames of one sequence, in their order."""

    @overload
    def __call__(
        self, image: NDArray[Sample], *, out: Any = None, **layout: Unpack[ArrayOptions]
    ) -> NDArray[Sample]: ...
    @overload
    def __call__(self, image: object, *, out: Any = None, **layout: Unpack[ArrayOptions]) -> Array: ...
    def __call__(self, image: Any, *, out: Any = None, **layout: Unpack[ArrayOptions]) -> Any:
        """The next frame, enhanced. The keywords are those of `Solver.solve`."""
        given = as_input(image, **layout)
        if len(given.groups) > 1:
            raise ValueError("bands=True has no meaning here: use one stream for each band")
        enhanced = given.transform([self._write_next], out)
        if not given.has_shown_pixels:
            notify_all_ignored()
        return enhanced

    def _write_next(self, frame: Frame, out: Output) -> None:
        raise NotImplementedError


def _enhanced(solver: Solver, frame: Frame) -> Array:
    spare = np.empty((*frame.shape, frame.channels), frame.real)
    return written(partial(solver._apply, context=SolveContext()), frame, spare).packed()


class FadingStream(Stream):
    """A stream for any solver that can fit. Two mappings need not share a grid, so their results are mixed."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self._watch = SceneWatch()
        self._old = self._new = solver
        self._age = _FADE  # of the new mapping, in frames
        self._channels = 0

    def _refit(self, frame: Frame, age: int) -> None:
        self._old = self._new
        self._new = self._solver._fit_and_report([frame])
        self._age = age
        self._channels = frame.channels
        self._watch.note_fit()

    def _write_next(self, frame: Frame, out: Output) -> None:
        if self._watch.is_cut(frame) or frame.channels != self._channels:
            self._refit(frame, age=_FADE)
        elif self._age == _FADE and self._watch.has_drifted():
            self._refit(frame, age=0)
        # Where the light changes fast the fade keeps pace, or the old mapping would clip.
        self._age = min(max(self._age + 1, int(_FADE * self._watch.staleness())), _FADE)
        if self._age == _FADE:
            self._new._apply(frame, out, SolveContext())
            return
        share = frame.real(self._age / _FADE)
        mixture = _enhanced(self._old, frame) * (1 - share) + _enhanced(self._new, frame) * share
        out.copy(Frame.of(np.minimum(mixture, frame.top), frame.top))
