"""Mappings that change smoothly over the frames of a video."""

from functools import partial
from typing import Any, Protocol, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from ..._image.contract import ArrayOptions, InputImage
from ..._image.frame import Frame, PixelSource
from ..._image.output import Output, written
from ..._image.yuv import YUV, as_input
from ..._runtime.buffers import Array
from ..._runtime.notices import notify_all_ignored
from ..._runtime.parameters import number
from .context import SolveContext
from .result import Sample
from .watch import Glance, has_drifted, is_cut, thumbnail_of

_ARRIVED = 0.01  # With this share of the way left, a mapping becomes its goal.
_UNDER_WAY = 0.8  # With more of the way left, a new goal would not be worth its fit.
_LAST_STRETCH = 1 / 3  # Mappings that cannot be merged go this much of the way evenly, for they take no new goal on it.
_FAST_LIGHT = 0.004  # of the range, in a frame. Only their goal itself then keeps up with the light.
_FAR_BEHIND = 0.12  # of the range. From this far behind its goal, a result keeps pace with the light,
_FADE_OUT = 0.03  # unless that falls by this share of itself in a frame. Then it is meant to reach black.

# As shares of the range in use. Its ends ignore a small move. If both make a larger one, they follow at once.
_SMALL_MOVE = 0.02
_COMMON_MOVE = 0.05


class _Method(Protocol):
    def stream(self, lag: float) -> Any: ...
    def _fit_and_report(self, sources: list[PixelSource | None]) -> Any: ...


def _enhanced(fitted: Any, frame: Frame) -> Array:
    spare = np.empty((*frame.shape, frame.channels), frame.real)
    return written(partial(fitted._apply, context=SolveContext()), frame, spare).packed()


def glance_at(fitted: Any, thumbnail: Array) -> Glance:
    return Glance.of(thumbnail, _enhanced(fitted, Frame.of(thumbnail, top=1)))


def _beyond(move: float, slack: float) -> float:
    return move - min(max(move, -slack), slack)


class Stream:
    """Enhances the frames of one sequence, in their order.

    Its goal is a fit to one of them, and the mapping that it applies goes a share of the way there with each frame.
    """

    def __init__(self, solver: _Method, lag: float) -> None:
        self._solver = solver
        self._lag = number(1).check("lag", lag)
        self.reset()

    def reset(self) -> None:
        """Forget the frames so far, so that the next one starts a new scene."""
        self._goal: Any = None
        self._start: Any = None  # of the way to the goal
        self._way_left = 0.0
        self._is_merged = True  # if so, the start is the mapping to apply. If not, the results of both are mixed
        self._fitted = self._latest = Glance(np.empty(0), 0, 0, 0, 0)  # two frames, through the goal
        self._last_step = 0.0  # of the input's mean
        self._channels = 0
        self._ends: tuple[float, float] | None = None  # of the range in use

    def __repr__(self) -> str:
        return f"{self._solver!r}.stream(lag={self._lag:g})"

    def __reduce__(self) -> Any:
        return self._solver.stream, (self._lag,), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        glances = {name: tuple(getattr(self, name)) for name in ("_fitted", "_latest")}  # naming no private class
        return vars(self) | glances

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _fitted=Glance(*state["_fitted"]), _latest=Glance(*state["_latest"]))

    @overload
    def __call__(self, image: YUV, *, out: YUV | None = None, **layout: Unpack[ArrayOptions]) -> YUV: ...  # type: ignore[overload-overlap]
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
        if isinstance(given, InputImage) and given.finds_range:
            self._follow_range(given)
        enhanced = given.transform([self._write_next], out)
        if not given.has_shown_pixels:
            notify_all_ignored()
        return enhanced

    def _follow_range(self, image: InputImage) -> None:
        found = image.bounds_in_use(image.groups[0])
        if found is None:
            return
        ends = np.array(self._ends or found, float)
        span = ends[1] - ends[0]
        if self._ends and abs(found - ends).max() > _SMALL_MOVE * span and self._is_cut_within(image, self._ends):
            self.reset()
            ends = np.array(found, float)
        moves = found - ends
        common = _beyond(float(np.median([*moves, 0])), _COMMON_MOVE * span)
        ends += [common + _beyond(move - common, _SMALL_MOVE * span) / self._lag for move in moves]
        self._ends = float(ends[0]), float(ends[1])
        image.use_range(self._ends)

    def _is_cut_within(self, image: InputImage, ends: tuple[float, float]) -> bool:
        image.use_range(ends)
        frame = image.whole_frame()
        if frame.channels != self._channels:
            return True
        return is_cut(self._latest, glance_at(self._goal, thumbnail_of(frame)), self._last_step)

    def _aim_at(self, frame: Frame, thumbnail: Array) -> None:
        self._goal = self._solver._fit_and_report([frame])
        self._fitted = self._latest = glance_at(self._goal, thumbnail)
        self._channels = frame.channels

    def _write_next(self, frame: Frame, out: Output) -> None:
        thumbnail = thumbnail_of(frame)
        before = self._latest
        goes_on = self._goal is not None and self._channels in (0, frame.channels)
        now = glance_at(self._goal, thumbnail) if goes_on else before
        if not goes_on or is_cut(before, now, self._last_step):
            self._aim_at(frame, thumbnail)
            self._way_left = 0.0
        else:
            self._follow(frame, thumbnail, before, now)
        self._last_step = self._latest.old_mean - before.old_mean if goes_on else 0.0
        self._write(frame, out)

    def _follow(self, frame: Frame, thumbnail: Array, before: Glance, now: Glance) -> None:
        self._latest = now
        rise = now.new_mean - before.new_mean
        is_fading_out = now.old_mean < (1 - _FADE_OUT) * before.old_mean
        is_goal_fresh = self._fitted.old_mean == before.old_mean
        if self._is_merged:
            if self._way_left < _UNDER_WAY and has_drifted(self._fitted, now):
                self._start = self._start if self._way_left else self._goal
                self._way_left = 1.0
                self._aim_at(frame, thumbnail)
        elif is_goal_fresh and abs(rise) > _FAST_LIGHT and not is_fading_out:
            self._aim_at(frame, thumbnail)
            rise = 0
        self._advance(thumbnail, 0 if is_fading_out else rise)

    def _advance(self, thumbnail: Array, rise: float) -> None:
        """`rise` is how much brighter the light has made the result since the last frame."""
        if not self._way_left:
            return
        share = (1 if self._is_merged else max(_LAST_STRETCH / self._way_left, 1)) / self._lag
        if abs(rise) > _FAR_BEHIND / self._lag:
            gap = glance_at(self._start, thumbnail).new_mean - self._latest.new_mean
            gap *= 1 if self._is_merged else self._way_left
            share += max(rise / gap, 0) if abs(gap) > _FAR_BEHIND else 0
        self._way_left *= 1 - min(share, 1)
        if self._way_left < _ARRIVED:
            self._way_left, self._is_merged = 0.0, True
            return
        if self._is_merged:
            merged = self._start._toward(self._goal, share)
            self._is_merged = merged is not None
            self._start = merged or self._start

    def _write(self, frame: Frame, out: Output) -> None:
        if not self._way_left or self._is_merged:
            (self._start if self._way_left else self._goal)._apply(frame, out, SolveContext())
            return
        old_share = frame.real(self._way_left)
        mixture = _enhanced(self._start, frame) * old_share + _enhanced(self._goal, frame) * (1 - old_share)
        out.copy(Frame.of(np.minimum(mixture, frame.top), frame.top))
