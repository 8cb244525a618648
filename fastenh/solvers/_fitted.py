"""A method's mapping, frozen."""

from collections.abc import Sequence
from dataclasses import FrozenInstanceError
from functools import partial
from typing import Any

from .._kernels.maps.apply import Mapping, for_tiles, write_mappings
from .._kernels.maps.stored import restore, store
from .._kernels.pixels.assign import Assignment
from .._runtime.contract import Method
from .._runtime.frame import Frame, Scene
from .._runtime.jit import Array
from ._base import Solver
from ._log import Log

_FORMAT = 1


class Fitted(Solver):
    """What `fit` returns: the mapping that a method found for one image, as a solver for any other, of any size.

    It is frozen and picklable. Places are shares of an image's sides, and levels shares of its range.
    """

    _method: str
    _color: str | float
    _mappings: tuple[Mapping, ...]  # of the intensity, or one for each channel or band

    _can_fit = True
    _changes_constant_images = True  # a blank frame in a sequence gets the same tones as the rest

    def __init__(self) -> None:
        raise TypeError("a Fitted comes from a solver's fit, as in fastenh.CLAHE().fit(image)")

    @classmethod
    def _of(cls, method: str, color: str | float, mappings: Sequence[Mapping]) -> "Fitted":
        fitted = object.__new__(cls)
        vars(fitted).update(_method=method, _color=color, _mappings=tuple(mappings))
        return fitted

    def __getstate__(self) -> dict[str, Any]:
        return {"format": _FORMAT, "method": self._method, "color": self._color, "mappings": store(self._mappings)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _FORMAT:
            raise ValueError(f"this fitted solver has format {state['format']}, which needs a later fastenh")
        vars(self).update(_method=state["method"], _color=state["color"], _mappings=restore(state["mappings"]))

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"cannot assign to {name!r}: a fitted solver is frozen")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fitted) and self.__getstate__() == other.__getstate__()

    def __hash__(self) -> int:
        return hash((self._method, self._color, len(self._mappings)))

    def __repr__(self) -> str:
        return f"<Fitted {self._method}>"

    def _fit(self, scenes: Sequence[Scene | None], log: Log) -> Solver:
        return self

    def _mismatch(self, found: str) -> ValueError:
        count = len(self._mappings)
        own = "a colour image, channel by channel" if count == 3 else f"{count} bands"
        return ValueError(f"this mapping was fitted on {own}, and cannot be applied to {found}; fit on one like it")

    def _for_bands(self, count: int) -> list[Solver]:
        if count == 1 or len(self._mappings) == 1:
            return [self] * count
        if count != len(self._mappings):
            raise self._mismatch(f"{count} bands")
        return [self._of(self._method, self._color, [mapping]) for mapping in self._mappings]

    def _mappings_for(self, scene: Scene) -> tuple[Mapping, ...]:
        if len(self._mappings) == 1:
            return self._mappings * (scene.channels if self._color in ("channelwise", "joint") else 1)
        if len(self._mappings) != scene.channels:
            raise self._mismatch("a gray image" if scene.channels == 1 else "a colour image")
        return self._mappings

    def _for_tiles(self, scene: Scene) -> tuple[Method, int]:
        mappings = self._mappings_for(scene)
        planes = [scene] if len(mappings) == 1 else map(scene.channel, range(len(mappings)))
        local, halos = zip(*map(for_tiles, planes, mappings), strict=True)
        return partial(_write, self._color, local), max(halos)

    def _apply(self, frame: Frame, out: Array, log: Log) -> bool:
        return _write(self._color, self._mappings_for(frame), frame, out)


def _write(color: str | float, mappings: Sequence[Mapping], frame: Frame, out: Array) -> bool:
    if changes := any(mapping is not None for mapping in mappings):
        write_mappings(frame, len(mappings), mappings, Assignment.named(color), out)
    return changes
