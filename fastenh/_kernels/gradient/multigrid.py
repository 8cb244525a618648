"""One multigrid V-cycle for (mass - Δ) u = rhs, where the mass varies over the image.

All grids lie in one array, so that one call of a kernel can run the stages of all the small ones.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array, aligned, zeros
from ..._runtime.compiler.jit import Portion, inline, pass_kernel
from ..._runtime.compiler.lanes import (
    LANES,
    Lanes,
    even_lanes,
    every_lane,
    if_less,
    interleave_high,
    interleave_low,
    left_neighbours,
    load,
    odd_lanes,
    store,
)
from ..._runtime.threads.passes import Pass
from .stencils import row_above, row_below

# The stages of a cycle. Gauss-Seidel relaxes the red cells, where x + y is even, and the black ones.
_RED, _BLACK, _RED_FROM_ZERO, _RESTRICT, _PROLONG, _SOLVE = range(6)
_WAY_DOWN = _RED_FROM_ZERO, _BLACK, _RESTRICT
_WAY_UP = _PROLONG, _BLACK, _RED

_MASS, _RHS, _U = range(3)  # the planes of a grid
_LANE_NUMBERS = np.arange(LANES, dtype=np.float32)


class _Grid(NamedTuple):
    memory: Array
    start: int
    height: int
    width: int
    stride: int


@inline
def _grid_at(memory: Array, layout: Array, level: int) -> _Grid:
    return _Grid(memory, layout[level, 0], layout[level, 1], layout[level, 2], layout[level, 3])


@inline
def _row(grid: _Grid, plane: int, y: int) -> int:
    """Where a row starts in the memory."""
    return grid.start + (plane * grid.height + y) * grid.stride


@inline
def _mirror_last(grid: _Grid, y: int) -> None:
    end = _row(grid, _U, y) + grid.width
    grid.memory[end] = grid.memory[end - 1]


@inline
def _residual(grid: _Grid, y: int, x: int, previous: Lanes, here: Lanes) -> Lanes:
    """rhs - (mass - Δ) u, for lanes of u and those before them."""
    memory = grid.memory
    right = load(memory, _row(grid, _U, y) + x + 1)
    above = load(memory, _row(grid, _U, row_above(y)) + x)
    below = load(memory, _row(grid, _U, row_below(y, grid.height)) + x)
    laplacian = ((left_neighbours(previous, here) - here) + (right - here)) + ((above - here) + (below - here))
    return load(memory, _row(grid, _RHS, y) + x) - load(memory, _row(grid, _MASS, y) + x) * here + laplacian


@inline
def _relax(grid: _Grid, y: int, stage: int) -> None:
    memory = grid.memory
    is_odd = np.float32((y + (stage == _BLACK)) & 1)
    in_color = interleave_low(every_lane(np.float32(1) - is_odd), every_lane(is_odd))
    row = _row(grid, _U, y)
    here = every_lane(memory[row])
    for x in range(0, grid.width, LANES):
        step = in_color / (load(memory, _row(grid, _MASS, y) + x) + 4)
        if stage == _RED_FROM_ZERO:
            store(memory, row + x, step * load(memory, _row(grid, _RHS, y) + x))
        else:
            previous = here
            here = load(memory, row + x)
            store(memory, row + x, here + step * _residual(grid, y, x, previous, here))
    _mirror_last(grid, y)


@inline
def _within(grid: _Grid, x: int, values: Lanes) -> Lanes:
    """The values, but zeros beyond the end of a row."""
    return if_less(load(_LANE_NUMBERS, 0), grid.width - x, values, 0)


@inline
def _restrict(fine: _Grid, coarse: _Grid, coarse_y: int) -> None:
    """Sum the mass and the residual over each 2×2 block."""
    memory = fine.memory
    for x in range(0, fine.width, 2 * LANES):
        left_mass = right_mass = left_residual = right_residual = every_lane(0)
        for y in range(2 * coarse_y, min(2 * coarse_y + 2, fine.height)):
            row = _row(fine, _U, y)
            previous = every_lane(memory[row + x - (x > 0)])
            left = load(memory, row + x)
            left_residual += _residual(fine, y, x, previous, left)
            right_residual += _residual(fine, y, x + LANES, left, load(memory, row + x + LANES))
            left_mass += load(memory, _row(fine, _MASS, y) + x)
            right_mass += load(memory, _row(fine, _MASS, y) + x + LANES)
        left_residual = _within(fine, x, left_residual)
        right_residual = _within(fine, x + LANES, right_residual)
        residual = even_lanes(left_residual, right_residual) + odd_lanes(left_residual, right_residual)
        mass = even_lanes(left_mass, right_mass) + odd_lanes(left_mass, right_mass)
        store(memory, _row(coarse, _RHS, coarse_y) + x // 2, residual)
        store(memory, _row(coarse, _MASS, coarse_y) + x // 2, mass)


@inline
def _prolong(coarse: _Grid, fine: _Grid, y: int) -> None:
    """Add each coarse value to its 2×2 block."""
    memory = fine.memory
    row = _row(fine, _U, y)
    for x in range(0, fine.width, 2 * LANES):
        correction = _within(coarse, x // 2, load(memory, _row(coarse, _U, y // 2) + x // 2))
        store(memory, row + x, load(memory, row + x) + interleave_low(correction, correction))
        store(memory, row + x + LANES, load(memory, row + x + LANES) + interleave_high(correction, correction))
    _mirror_last(fine, y)


@pass_kernel
def _run_stages(portion: Portion, memory: Array, layout: Array, stages: Array) -> None:
    """Run stages, each with its level, on those of some rows that the level has."""
    for index in range(len(stages)):
        stage, level = stages[index, 0], stages[index, 1]
        grid = _grid_at(memory, layout, level)
        for y in range(portion.start, min(portion.stop, grid.height)):
            if stage == _SOLVE:
                memory[_row(grid, _U, y)] = memory[_row(grid, _RHS, y)] / memory[_row(grid, _MASS, y)]
            elif stage == _PROLONG:
                _prolong(_grid_at(memory, layout, level + 1), grid, y)
            elif stage != _RESTRICT:
                _relax(grid, y, stage)
            elif y % 2 == 0:
                _restrict(grid, _grid_at(memory, layout, level + 1), y // 2)


def _layout(height: int, width: int) -> list[tuple[int, int, int, int]]:
    """For each grid, down to one of a single cell, the fields of a `_Grid`."""
    grids = []
    start = 0
    while True:
        stride = (2 * math.ceil(width / (2 * LANES)) + 1) * LANES
        grids.append((start, height, width, stride))
        if height == width == 1:
            return grids
        start += 3 * height * stride
        height, width = (height + 1) // 2, (width + 1) // 2


class Multigrid:
    """The caller fills `mass` and `rhs`. Their rows, like those of `u`, are padded beyond the width."""

    def __init__(self, shape: tuple[int, int]) -> None:
        layout = _layout(*shape)
        last_start, _, _, last_stride = layout[-1]
        self._memory = aligned((last_start + 3 * last_stride,), allocate=zeros)
        self._layout = np.array(layout)
        _, height, _, stride = layout[0]
        self.mass, self.rhs, self.u = self._memory[: 3 * height * stride].reshape(3, height, stride)

        levels = range(len(layout) - 1)
        stages = [(stage, level) for level in levels for stage in _WAY_DOWN]
        stages.append((_SOLVE, len(levels)))
        stages += [(stage, level) for level in reversed(levels) for stage in _WAY_UP]
        # Threads meet after each stage of a large grid. The stages of all small ones lie in the middle, and take one.
        passes = [Pass((height, width)) for _, height, width, _ in layout]
        shared = len(_WAY_DOWN) * sum(work.threads > 1 for work in passes)
        groups = [[stage] for stage in stages]
        groups[shared : len(stages) - shared] = [stages[shared : len(stages) - shared]]
        self._schedule = [(passes[group[0][1]], np.array(group)) for group in groups]

    def cycle(self) -> None:
        """Write the u that one cycle reaches from zero."""
        for work, stages in self._schedule:
            if work.threads > 1:
                work.run(_run_stages, self._memory, self._layout, stages)
            else:
                _run_stages(Portion(0, len(self.u), 0), self._memory, self._layout, stages)
