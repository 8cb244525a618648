"""The engine's last step: a frame through its mappings."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..._runtime.frame import Frame, Scene, copy_channel
from ..._runtime.jit import Array
from ..pixels.assign import Assignment
from .count import LevelAxis
from .curve import Curve, write_curves
from .descent import Steps, write_steps
from .field import Field, write_fields
from .linear import Line, write_lines
from .relit import HALO as RELIT_HALO
from .relit import Relit, write_relit
from .spread import HALO, Spread, write_spreads, write_tones
from .table import Table, write_tables
from .tone import Tone

Mapping = Line | Curve | Tone | Spread | Table | Field | Steps | Relit | None  # of one plane; None leaves it as it is

_WRITERS: dict[type, Any] = {
    Line: write_lines,
    Curve: write_curves,
    Tone: write_tones,
    Spread: write_spreads,
    Table: write_tables,
    Field: write_fields,
    Steps: write_steps,
    Relit: write_relit,
}
_FUSED = Line, Curve, Table, Field  # three channels in one pass


def for_tiles(scene: Scene, mapping: Mapping) -> tuple[Mapping, int]:
    """The mapping for the scene's tiles, and the halo that they need."""
    if isinstance(mapping, Relit):
        relit = mapping.for_tiles(scene)
        return relit, 0 if relit.noise is None else RELIT_HALO
    if not isinstance(mapping, Tone):
        return mapping, 0
    spread = Spread.of(scene, mapping)
    return spread, 0 if spread.shades is None else HALO


def unless_constant(mappings: Sequence[Mapping], spans: Sequence[LevelAxis]) -> list[Mapping]:
    """The mappings, but none for a plane that has a single value."""
    return [mapping if span.low < span.high else None for mapping, span in zip(mappings, spans, strict=True)]


def _changes(mapping: Mapping) -> bool:
    return mapping is not None and not (isinstance(mapping, Table | Field) and mapping.white - mapping.black < 1e-30)


def _cells(mapping: Mapping) -> object:
    return (mapping.down, mapping.across) if isinstance(mapping, Table | Field) else None


def _write(frame: Frame, mappings: Sequence[Mapping], model: Assignment, out: Array) -> None:
    if _changes(mappings[0]):
        _WRITERS[type(mappings[0])](frame, mappings, model, out)
    else:
        out[...] = frame.pixels


def _write_channel(frame: Frame, index: int, mapping: Mapping, model: Assignment, out: Array) -> None:
    plane = np.empty((*frame.shape, 1), out.dtype)
    _write(frame.channel(index), [mapping], model, plane)
    copy_channel(plane, 0, out, index)


def write_mappings(frame: Frame, planes: int, mappings: Iterable[Mapping], model: Assignment, out: Array) -> None:
    """Write the frame through a mapping of its intensity, or through one for each channel."""
    if planes == 1:
        _write(frame, list(mappings), model, out)
        return
    fused, remaining = {}, iter(mappings)
    for index in range(planes):
        # One that worked on pixels holds a whole plane, so it is written and dropped before the next is made.
        mapping = next(remaining)
        if _changes(mapping) and isinstance(mapping, _FUSED):
            fused[index] = mapping
        else:
            _write_channel(frame, index, mapping, model, out)
        del mapping
    if len(fused) == planes and len({_cells(mapping) for mapping in fused.values()}) == 1:
        _write(frame, list(fused.values()), model, out)
    else:
        for index, mapping in fused.items():
            _write_channel(frame, index, mapping, model, out)
