"""The engine's last step: a frame through its mappings."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..._image.frame import Frame, copy_channel
from ..._runtime.buffers import Array
from ..grid.count import LevelAxis
from ..pixels.assign import Assignment
from .mapping import Mapping


def unless_constant(mappings: Sequence[Mapping], spans: Sequence[LevelAxis]) -> list[Mapping | None]:
    """The mappings, but None for a plane that has a single value."""
    return [mapping if span.low < span.high else None for mapping, span in zip(mappings, spans, strict=True)]


def _write_plane(frame: Frame, mapping: Mapping | None, model: Assignment, out: Array) -> None:
    if mapping is None or mapping.is_flat:
        out[...] = frame.pixels
    else:
        mapping.write(frame, [mapping], model, out)


def _write_channel(frame: Frame, index: int, mapping: Mapping | None, model: Assignment, out: Array) -> None:
    plane = np.empty((*frame.shape, 1), out.dtype)
    _write_plane(frame.channel(index), mapping, model, plane)
    copy_channel(plane, 0, out, index)


def write_mappings(
    frame: Frame, planes: int, mappings: Iterable[Mapping | None], model: Assignment, out: Array
) -> None:
    """Write the frame through a mapping of its intensity, or through one for each channel."""
    if planes == 1:
        (mapping,) = mappings
        _write_plane(frame, mapping, model, out)
        return
    fused = {}  # by channel, the mappings that may share one pass
    remaining = iter(mappings)
    for index in range(planes):
        # A mapping that worked on pixels holds a whole plane, so it is written and dropped before the next is made.
        # `enumerate` would keep hold of it.
        mapping = next(remaining)
        if mapping is not None and mapping.is_fused and not mapping.is_flat:
            fused[index] = mapping
        else:
            _write_channel(frame, index, mapping, model, out)
        del mapping
    have_same_cells = len({mapping.cells for mapping in fused.values()}) == 1
    if len(fused) == planes and have_same_cells:
        fused[0].write(frame, list(fused.values()), model, out)
    else:
        for index, mapping in fused.items():
            _write_channel(frame, index, mapping, model, out)
