"""A table of cells × levels, and the passes that read it back at each pixel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from ..._image.frame import Frame, PixelSource
from ..._image.output import Output
from ..._runtime.buffers import Array, aligned
from ..._runtime.compiler.lanes import LANES
from ..._runtime.threads.passes import Pass
from ..grid.cells import Centres, places_in
from ..pixels.assign import Assignment
from ..pixels.extremes import gather_extremes, survey_extremes
from ..pixels.runs import for_three_planes
from ..pixels.valid import valid_of
from ..pixels.warp import NO_WARP
from .mapping import GridMapping
from .table_kernels import TableLookup, TableReading, write_rows
from .table_survey import survey_rows

_MOST_BLENDED_NODES = 3  # for each pixel of a row. With more, a pixel had better blend its own


@dataclass(frozen=True, eq=False)
class Table(GridMapping):
    """New values as (rows, columns, levels), with a multiple of `LANES` levels from `low` to `high` of the range.

    Each such value is a node. The nodes are interpolated in all three axes, continued in a straight line beyond the
    levels, and stretched from `black` to `white`. With a `warp`, the levels are those of the warped values.
    """

    nodes: Array
    down: Centres
    across: Centres
    low: float
    high: float
    black: float = 0.0
    white: float = 1.0
    warp: Array | None = None

    is_fused = True

    def toward(self, goal: "Table", share: float) -> "Table | None":
        has_one_cell = 1 in (self.nodes[..., 0].size, goal.nodes[..., 0].size)
        if self.warp is not None or goal.warp is not None or not (self.cells == goal.cells or has_one_cell):
            return None
        if self.is_flat or goal.is_flat:
            return None
        # The old values are put on the goal's levels, and on its scale.
        gain = (goal.white - goal.black) / (self.white - self.black)
        nodes = self._at_levels_of(goal) * np.float32((1 - share) * gain) + goal.nodes * np.float32(share)
        nodes += np.float32((1 - share) * (goal.black - self.black * gain))
        finer = max(goal, self, key=lambda table: table.nodes[..., 0].size)
        return replace(goal, nodes=nodes, down=finer.down, across=finer.across)

    def _at_levels_of(self, other: "Table") -> Array:
        levels, other_levels = self.nodes.shape[2], other.nodes.shape[2]
        if (self.low, self.high, levels) == (other.low, other.high, other_levels):
            return self.nodes
        places = (np.linspace(other.low, other.high, other_levels) - self.low) * ((levels - 1) / (self.high - self.low))
        below = places.clip(0, levels - 2).astype(int)
        nodes = self.nodes.take(below, axis=2)
        nodes += (places - below).astype(np.float32) * (self.nodes.take(below + 1, axis=2) - nodes)
        return nodes.clip(self.black, self.white)

    @staticmethod
    def write(frame: Frame, tables: Sequence["Table"], model: Assignment, out: Output) -> None:
        work = out.last_pass()
        work.run(write_rows, _reading(tables, frame, work), model.writing(frame, out))


@lru_cache(maxsize=8)
def _scales(levels: int, low: float, high: float, black: float, white: float, top: float) -> tuple[np.float32, ...]:
    """The last fields of a `TableLookup`."""
    scale = (levels - 1) / (high - low)
    return tuple(map(np.float32, (top, scale / top, -low * scale, black, top / (white - black))))


def _lookup(table: Table, top: float) -> TableLookup:
    rows, _, levels = table.nodes.shape
    scales = _scales(levels, table.low, table.high, table.black, table.white, top)
    return TableLookup(table.nodes.reshape(rows, -1), levels, NO_WARP if table.warp is None else table.warp, *scales)


def _reading(tables: Sequence[Table], frame: Frame, work: Pass) -> TableReading:
    """Of one table, or of one for each channel with the same cells."""
    lookups = [_lookup(table, frame.top) for table in tables]
    down, across = places_in(frame, tables[0].down, tables[0].across)
    row_nodes = max([lookup.nodes.shape[1] for lookup in lookups])
    if row_nodes <= _MOST_BLENDED_NODES * frame.extent[1]:
        pairs = aligned((work.threads, len(tables), 2 * row_nodes))
    else:
        pairs = np.empty((work.threads, len(tables), 0), np.float32)
    return TableReading(frame.view, len(tables), for_three_planes(lookups), down, across, pairs)


def _frame_extremes(tables: Sequence[Table], frame: Frame) -> Array:
    work = Pass(frame.shape)
    ranges = math.ceil(frame.shape[1] / LANES) + len(tables[0].across)
    scratch = np.empty((work.threads, len(tables), 2 * ranges), np.float32)
    return survey_extremes(work, survey_rows, len(tables), _reading(tables, frame, work), valid_of(frame), scratch)


def table_extremes(source: PixelSource, tables: Sequence[Table]) -> list[tuple[float, float]]:
    """The least and the greatest value that each table gives to a valid pixel."""
    return gather_extremes(source, partial(_frame_extremes, tables), source.top)
