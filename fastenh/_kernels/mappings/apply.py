"""The engine's last step: a frame through its mappings."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import repeat
from typing import Any

from ..._image.frame import Frame
from ..._image.output import Output, write_channels
from ..grid.count import LevelAxis
from ..pixels.assign import Assignment
from .mapping import Mapping


def unless_constant(mappings: Sequence[Mapping], spans: Sequence[LevelAxis]) -> list[Mapping | None]:
    """The mappings, but None for a plane that has a single value."""
    return [mapping if span.low < span.high else None for mapping, span in zip(mappings, spans, strict=True)]


def _write_plane(mapping: Mapping | None, model: Assignment, frame: Frame, out: Output) -> None:
    if mapping is None or mapping.is_flat:
        out.keep()
    else:
        mapping.write(frame, [mapping], model, out)


def _can_join(mapping: Mapping | None, others: list[Any]) -> bool:
    """Whether a channel's mapping may share a pass with those of the channels before it."""
    if mapping is None or not mapping.is_fused or mapping.is_flat:
        return False
    return not others or (type(mapping), mapping.cells) == (type(others[0]), others[0].cells)


def _drained(first: list[Any], others: Iterator[Any]) -> Iterator[Any]:
    """A mapping that worked on pixels holds a whole plane, so nothing may keep it while the next is made."""
    while first:
        yield first.pop(0)
    yield from others


def write_mappings(
    frame: Frame, planes: int, mappings: Iterable[Mapping | None], model: Assignment, out: Output
) -> None:
    """Write the frame through a mapping of its intensity, or through one for each channel."""
    if planes == 1:
        (mapping,) = mappings
        _write_plane(mapping, model, frame, out)
        return
    remaining = iter(mappings)
    made: list[Any] = []
    while len(made) < planes:
        made.append(next(remaining))
        if not _can_join(made[-1], made[:-1]):
            writers = map(partial, repeat(_write_plane), _drained(made, remaining), repeat(model))
            write_channels(frame, writers, out)
            return
    made[0].write(frame, made, model, out)
