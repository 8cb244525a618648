"""A method's mapping, frozen."""

from collections.abc import Sequence
from dataclasses import FrozenInstanceError
from functools import partial
from typing import Any

from ..._image.frame import Frame, PixelSource
from ..._image.output import FrameWriter, Output
from ..._image.volume import Volume
from ..._kernels.mappings.apply import write_mappings
from ..._kernels.mappings.mapping import Mapping
from ..._kernels.pixels.assign import Assignment
from .context import SolveContext
from .solver import Solver

_FORMAT = 3


class Fitted(Solver):
    """What `Solver.fit` returns: the mapping that a method found for one image, as a solver for any other.

    It scales with an image's height, width and range. It is frozen, and its pickle opens in every later release.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> import pickle
    >>> fitted = fastenh.CLAHE().fit(data.camera())
    >>> pickle.loads(pickle.dumps(fitted)) == fitted
    True
    """

    _method: str
    _color: str | float
    _mappings: tuple[Mapping | None, ...]  # of the intensity, or one for each channel or band

    _can_fit = True
    _changes_constant_images = True  # a blank frame in a sequence gets the same tones as the rest

    def __init__(self) -> None:
        raise TypeError("a Fitted comes from a solver's fit, as in fastenh.CLAHE().fit(image)")

    @classmethod
    def _of(cls, method: str, color: str | float, mappings: Sequence[Mapping | None]) -> "Fitted":
        fitted = object.__new__(cls)
        vars(fitted).update(_method=method, _color=color, _mappings=tuple(mappings))
        return fitted

    def __getstate__(self) -> dict[str, Any]:
        from .stored import store  # it imports every kind of mapping, which only a pickle needs

        return {"format": _FORMAT, "method": self._method, "color": self._color, "mappings": store(self._mappings)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        from .stored import restore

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

    def _fit(self, sources: Sequence[PixelSource | None], context: SolveContext) -> Solver:
        return self

    def _toward(self, goal: Solver, share: float) -> Solver | None:
        if not isinstance(goal, Fitted) or list(map(type, self._mappings)) != list(map(type, goal._mappings)):
            return None
        pairs = list(zip(self._mappings, goal._mappings, strict=True))
        between = [None if old is None else old.toward(new, share) for old, new in pairs]
        return (
            self._of(goal._method, goal._color, between) if between.count(None) == self._mappings.count(None) else None
        )

    def _mismatch(self, found: str) -> ValueError:
        count = len(self._mappings)
        fitted_on = "a colour image, channel by channel" if count == 3 else f"{count} bands"
        return ValueError(
            f"this mapping was fitted on {fitted_on}, and cannot be applied to {found}; fit on one like it"
        )

    def _for_bands(self, count: int) -> list["Fitted"]:
        if count == 1 or len(self._mappings) == 1:
            return [self] * count
        if count != len(self._mappings):
            raise self._mismatch(f"{count} bands")
        return [self._of(self._method, self._color, [mapping]) for mapping in self._mappings]

    def _mappings_for(self, source: PixelSource) -> tuple[Mapping | None, ...]:
        if len(self._mappings) == 1:
            return self._mappings * (source.channels if self._color in ("channelwise", "joint") else 1)
        if len(self._mappings) != source.channels:
            raise self._mismatch("a gray image" if source.channels == 1 else "a colour image")
        return self._mappings

    def _for_tiles(self, source: PixelSource) -> tuple[FrameWriter, int]:
        mappings = self._mappings_for(source)
        planes = [source] if len(mappings) == 1 else map(source.channel, range(len(mappings)))
        tiled = [
            (None, 0) if mapping is None else mapping.for_tiles(plane)
            for mapping, plane in zip(mappings, planes, strict=True)
        ]
        tile_mappings, halos = zip(*tiled, strict=True)
        return partial(_write, self._color, tile_mappings), max(halos)

    @property
    def _takes_volumes(self) -> bool:
        return len(self._mappings) == 1 and (self._mappings[0] is None or self._mappings[0].is_one_curve)

    def _enhance_volume(self, volume: Volume, out: Output, context: SolveContext) -> None:
        self._apply(volume, out, context)  # one curve knows no axes

    def _apply(self, frame: Frame, out: Output, context: SolveContext) -> None:
        _write(self._color, self._mappings_for(frame), frame, out)


def _write(color: str | float, mappings: Sequence[Mapping | None], frame: Frame, out: Output) -> None:
    if all(mapping is None for mapping in mappings):
        out.keep()
    else:
        write_mappings(frame, len(mappings), mappings, Assignment.named(color), out)
