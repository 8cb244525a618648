"""Mappings that change smoothly over the frames of a video."""

from dataclasses import astuple
from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from .._runtime.contract import Layout, Source
from .._runtime.frame import Frame
from .._runtime.jit import Array
from .._runtime.parameters import number
from .._runtime.pool import map_strips
from ._auto import Auto, ToneCurve
from ._base import Solver
from ._log import Log, Sample

_BLOCKS, _SAMPLES = 12, 8  # along each side of the thumbnail, and of each of its blocks
_DRIFT, _CUT = 0.05, 0.2  # relative changes in brightness
_FADE = 12  # frames from one mapping to the next
_SHADOW = 0.03  # keeps noise in the dark from counting as change


def _thumbnail(frame: Frame) -> Array:
    y, x = (np.linspace(0, side - 1, _BLOCKS * _SAMPLES).astype(int) for side in frame.shape)
    blocks = frame.pixels[y[:, None], x].reshape(_BLOCKS, _SAMPLES, _BLOCKS, -1).mean(axis=(1, 3))
    return np.log(blocks.ravel() / frame.top + _SHADOW)


def _change(before: Array, after: Array) -> float:
    """How far the scene has changed. A quarter of it, such as a lamp, may do as it likes."""
    return float(np.sort(abs(after - before))[len(after) * 3 // 4])


class _Watch:
    """Follows a sequence, and says when its mapping is out of date."""

    def __init__(self) -> None:
        self._latest = self._fitted = np.empty(0)

    def is_cut(self, frame: Frame) -> bool:
        """Take the next frame."""
        before, self._latest = self._latest, _thumbnail(frame)
        # Motion moves tones about; a cut brings other ones.
        return not len(before) or (
            min(_change(before, self._latest), _change(np.sort(before), np.sort(self._latest))) > _CUT
        )

    def has_drifted(self) -> bool:
        return _change(self._fitted, self._latest) > _DRIFT

    def staleness(self) -> float:
        """How far the tones have moved since the last fit; 1 is as far as at a cut."""
        return _change(np.sort(self._fitted), np.sort(self._latest)) / _CUT

    def note_fit(self) -> None:
        self._fitted = self._latest


class _Stream:
    @overload
    def __call__(self, image: NDArray[Sample], *, out: Any = None, **layout: Unpack[Layout]) -> NDArray[Sample]: ...
    @overload
    def __call__(self, image: object, *, out: Any = None, **layout: Unpack[Layout]) -> Array: ...
    def __call__(self, image: Any, *, out: Any = None, **layout: Unpack[Layout]) -> Any:
        """The next frame, enhanced. The keywords are those of `Solver.solve`."""
        source = Source(image, **layout)
        if len(source.groups) > 1:
            raise ValueError("bands=True has no meaning here: use one stream for each band")
        return source.transform([self._next], out)

    def _next(self, frame: Frame, out: Array) -> bool:
        raise NotImplementedError


class AutoStream(_Stream):
    """`Auto` for a sequence of frames: call it on each in turn. It holds state, so use one for each sequence.

    The curve stays while the scene does, follows a change over about `lag` frames, and starts anew at a cut.
    """

    def __init__(self, strength: float = 1.0, lag: float = 12) -> None:
        self._auto, self._rate = Auto(strength), 1 / number(1).check("lag", lag)
        self._curve = self._goal = ToneCurve()
        self._watch = _Watch()

    def __repr__(self) -> str:
        return f"AutoStream(strength={self._auto.strength}, lag={1 / self._rate:g})"

    def _next(self, frame: Frame, out: Array) -> bool:
        if (is_cut := self._watch.is_cut(frame)) or self._watch.has_drifted():
            self._goal = self._auto._curve(frame)
            self._watch.note_fit()
        now, goal = np.array(astuple(self._curve)), np.array(astuple(self._goal))
        self._curve = self._goal if is_cut else ToneCurve(*(now + self._rate * (goal - now)).clip(0, 1))
        return self._curve._apply(frame, out, Log())


class Fading(_Stream):
    """The same for any solver that can fit. Two mappings need not share a grid, so their results are mixed."""

    def __init__(self, solver: Solver) -> None:
        self._solver, self._watch = solver, _Watch()
        self._old = self._new = solver
        self._age, self._channels = _FADE, 0

    def _next(self, frame: Frame, out: Array) -> bool:
        is_cut = self._watch.is_cut(frame) or frame.channels != self._channels
        if is_cut or (self._age == _FADE and self._watch.has_drifted()):
            self._old, self._new = self._new, self._solver._fit([frame], Log())
            self._age, self._channels = _FADE if is_cut else 0, frame.channels
            self._watch.note_fit()
        # Where the light changes fast the fade keeps pace, or the old mapping would clip.
        self._age = min(max(self._age + 1, int(_FADE * self._watch.staleness())), _FADE)
        if self._age == _FADE:
            return self._new._apply(frame, out, Log())
        old, new = (
            result if solver._apply(frame, result, Log()) else frame.pixels
            for solver, result in ((self._old, np.empty_like(out)), (self._new, out))
        )
        share, half = np.float32(self._age / _FADE), np.float32(0.5 * frame.is_integer)

        def mix(rows: slice) -> None:
            out[rows] = np.minimum(old[rows] * (1 - share) + new[rows] * share + half, frame.top)

        map_strips(mix, frame.shape)
        return True


def steady(solver: Solver) -> _Stream:
    solver._check_can_fit("be smoothed over time")
    return AutoStream(solver.strength) if isinstance(solver, Auto) else Fading(solver)
