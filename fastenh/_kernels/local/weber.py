"""The descent of Palma-Amestoy et al., on a grid of cells × levels.

A step changes u(x) by a function of u(x) that varies smoothly with x, so u stays a function of place and original
level. A node is one original level in one cell. Each step bins a cell's nodes by their present values, which gives
the cell's response to each bin: its mean of r. The convolved responses, R = Σ w r, are then read back at the nodes.
Throughout, u is held on the scale of the bins.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._image.frame import PixelSource
from ..._runtime.buffers import Array, aligned
from ..._runtime.compiler.jit import Portion, at, clamp, greater, inline, lesser, on_stack, pass_kernel
from ..._runtime.compiler.lanes import LANES, every_lane, load, load_pairs, store, total
from ..._runtime.threads.passes import Pass
from ..grid.cells import Grid
from ..grid.count import LevelAxis, count_levels, uneven_if_crowded
from ..grid.responses import convolve, respond, response_grid
from ..mappings.table import Table
from ..pixels.intensity import intensity_plane, quantization_steps
from ..pixels.runs import CHAINS

_BLACK = 1 / 255  # the model's values run from here to 1, so that each has a ratio
SPAN = 1 - _BLACK
BINS = 64
_MOST_LEVELS = 256
_MOST_VALUES_A_LEVEL = 3  # as the intensity of 8-bit colour has. Finer values may crowd between two levels
_MOST_PIXEL_CELLS = 1 << 17  # each takes 2 kB
_INSTABILITY_MARGIN = 2  # nearer to the limit, differences grow too slowly to show
_FLOAT_STEPS = 1 << 20  # continuous floats are taken to have this many steps from black to white
_ROUNDING = 1e-6  # keeps a count of levels that is whole but for rounding from being rounded up


class _Update(NamedTuple):
    """u becomes keep × u + anchor + push × R, on the scale of the bins."""

    keep: np.float32
    push: np.float32
    anchors: Array  # for each original level


class WeberModel(NamedTuple):
    """The parameters of `WeberContrast`, whose docstring gives the formulas."""

    term: str
    slope: float
    gray_world: float
    fidelity: float
    step: float

    def compare(self, p: Array, q: Array) -> Array:
        """r(p, q): what a pixel of value q adds to the contrast of one of value p."""
        sign = np.arctan(self.slope * (p - q)) / math.atan(self.slope)
        if self.term == "ratio":
            return sign * (np.minimum(p, q) / np.maximum(p, q))
        if self.term == "michelson":
            return sign * (2 * p * q / (p + q) ** 2)
        return sign

    @functools.lru_cache(maxsize=4)  # noqa: B019  (it keeps only a few small values alive)
    def bin_responses(self) -> Array:
        """r(p, q) between the bins, with a row for each q."""
        values = np.linspace(_BLACK, 1, BINS)
        r = self.compare(values, values[:, None])
        # Sharing between two bins, and interpolating, each blur by a twelfth of the second difference. Undo that.
        bends = np.diff(r[1:-1], 2, axis=1) + np.diff(r[:, 1:-1], 2, axis=0)
        r[1:-1, 1:-1] -= bends / 12
        return r.astype(np.float32)

    @property
    def unstable_share(self) -> float:
        """If more than this share of the pixels have one value, the descent drives them apart."""
        steepness = self.slope / math.atan(self.slope) * (0.5 if self.term == "michelson" else 1)
        return 2 * (self.gray_world + self.fidelity) / steepness

    def update(self, origins: Array) -> _Update:
        """One step's terms, for original levels from 0 to 1."""
        to_bins = (BINS - 1) / SPAN
        damping = 1 + self.step * (self.gray_world + self.fidelity)
        toward_gray = self.gray_world * (0.5 - _BLACK) * to_bins
        toward_original = self.fidelity * origins * (BINS - 1)
        anchors = self.step * (toward_gray + toward_original) / damping
        push = self.step / 2 * to_bins / damping
        return _Update(np.float32(1 / damping), np.float32(push), anchors.astype(np.float32))


class _Nodes(NamedTuple):
    weights: Array  # (cells, levels)
    u: Array
    sums: Array  # (cells, bins): first a cell's responses, and after the convolution R
    changes: Array  # for each cell, the weighted sum of the squared changes in the last step


@inline
def _locate(values: Array, lower_bins: Array, fractions: Array) -> None:
    for k in range(len(values)):
        lower = np.int32(clamp(values[k], np.float32(0), np.float32(BINS - 2)))
        fraction = values[k] - np.float32(lower)
        lower_bins[k] = lower
        fractions[k] = fraction


@inline
def _bin_nodes(counts: Array, lower_bins: Array, fractions: Array, bins: Array) -> None:
    """Add a cell's nodes to `bins`, which has a set for each of `CHAINS` neighbours, as those often share a bin."""
    for first in range(0, len(counts), LANES):
        if total(load(counts, first)) > 0:
            for lane in range(LANES):
                k = at(first + lane)
                index = at(lane % CHAINS * BINS) + lower_bins[k]
                upper_share = counts[k] * fractions[k]
                bins[index] += counts[k] - upper_share
                bins[index + at(1)] += upper_share


@pass_kernel
def _respond(portion: Portion, nodes: _Nodes, bin_responses: Array) -> None:
    """Write each cell's responses, from the histogram of its nodes' present values."""
    lower_bins = on_stack(np.uint32(0))
    fractions = on_stack(np.float32(0))
    bins = on_stack(np.float32(0))
    histogram = on_stack(np.float32(0))[:BINS]
    for cell in range(portion.start, portion.stop):
        _locate(nodes.u[cell], lower_bins, fractions)
        _bin_nodes(nodes.weights[cell], lower_bins, fractions, bins)
        for k in range(0, BINS, LANES):
            counts = every_lane(0)
            for chain in range(CHAINS):
                counts += load(bins, chain * BINS + k)
                store(bins, chain * BINS + k, every_lane(0))
            store(histogram, k, counts)
        respond(histogram, bin_responses, nodes.sums[cell])


@pass_kernel
def _advance(portion: Portion, nodes: _Nodes, update: _Update) -> None:
    """Move each node by R."""
    lower_bins = on_stack(np.uint32(0))
    fractions = on_stack(np.float32(0))
    for cell in range(portion.start, portion.stop):
        u = nodes.u[cell]
        _locate(u, lower_bins, fractions)
        squares = every_lane(0)
        for k in range(0, len(u), LANES):
            lower, upper = load_pairs(nodes.sums[cell], lower_bins, k)
            old = load(u, k)
            response = lower + load(fractions, k) * (upper - lower)
            new = update.keep * old + load(update.anchors, k) + update.push * response
            new = lesser(greater(new, 0), BINS - 1)
            squares += load(nodes.weights[cell], k) * (new - old) * (new - old)
            store(u, k, new)
        nodes.changes[cell] = total(squares)


class WeberDescent:
    """The nodes' values during a descent. It starts from one plane of linear `count_levels`."""

    def __init__(self, counts: Array, axis: LevelAxis, grid: Grid, sigma: float | None, model: WeberModel) -> None:
        self._weights = counts.reshape(grid.size, -1)
        self._axis = axis
        self._grid = grid
        self._sigma = sigma
        origins = axis.values(counts.shape[2])
        self._bin_responses = model.bin_responses()
        self._update = model.update(origins)
        self._u = aligned(self._weights.shape)
        self._u[:] = origins * (BINS - 1)

    def steps(self) -> Iterator[float]:
        """Take a step for each item that is asked for, and yield its root mean square change."""
        grid = self._grid
        nodes = _Nodes(self._weights, self._u, sums=aligned((grid.size, BINS)), changes=np.empty(grid.size))
        total_weight = float(self._weights.sum())
        work = Pass(self._u.shape)
        while True:
            work.run(_respond, nodes, self._bin_responses)
            convolve(nodes.sums.reshape(1, *grid.shape, BINS), grid, self._sigma)
            work.run(_advance, nodes, self._update)
            yield math.sqrt(nodes.changes.sum() / total_weight) * SPAN / (BINS - 1)

    def mapping(self) -> Table:
        nodes = self._u.reshape(*self._grid.shape, -1)
        down, across = self._grid.whole_centres
        return Table(nodes, down, across, self._axis.low, self._axis.high, white=BINS - 1, warp=self._axis.warp)


def _level_axes(source: PixelSource, spans: list[LevelAxis]) -> tuple[list[LevelAxis], int]:
    """An axis for each plane's span, and their number of levels.

    There is a level at each value that can occur, up to a limit, for the map is steep wherever many pixels lie.
    """
    # The mean of three channels has steps a third as large as theirs.
    steps = quantization_steps(source) or _FLOAT_STEPS
    value_step = len(spans) / source.channels / steps
    values = max(span.high - span.low for span in spans) / value_step + 1
    levels = min(math.ceil(values / LANES - _ROUNDING) * LANES, _MOST_LEVELS)
    axes = [LevelAxis(span.low, max(span.high, span.low + (levels - 1) * value_step)) for span in spans]
    if values > _MOST_VALUES_A_LEVEL * levels:
        axes = uneven_if_crowded(source, axes, levels)
    return axes, levels


def node_descents(
    source: PixelSource, spans: list[LevelAxis], grid: Grid, sigma: float | None, model: WeberModel
) -> Iterator[WeberDescent]:
    """One for each plane."""
    axes, levels = _level_axes(source, spans)
    for counts, axis in zip(count_levels(source, grid, axes, levels, "linear"), axes, strict=True):
        yield WeberDescent(counts, axis, grid, sigma, model)


def _flat_share(plane: Array) -> float:
    """The share of the commonest value, if that is a third or more."""
    values = plane.ravel()
    thirds = [len(values) // 3, 2 * len(values) // 3]
    return max(np.count_nonzero(values == value) for value in np.partition(values, thirds)[thirds]) / len(values)


def weber_grid(source: PixelSource, planes: int, sigma: float | None, model: WeberModel) -> Grid:
    """The usual grid, but a cell for each pixel in a small picture that is mostly flat, such as a line drawing.

    Its flat area is driven apart by the faintest differences in what lies near, which larger cells would not see.
    """
    grid = response_grid(source.shape, sigma)
    is_affordable = grid.size < math.prod(source.shape) <= _MOST_PIXEL_CELLS
    frame = source.whole() if is_affordable else None
    if frame is None:
        return grid
    values = [intensity_plane(frame)] if planes == 1 else list(np.moveaxis(frame.packed(), -1, 0))
    is_unstable = max(map(_flat_share, values)) > _INSTABILITY_MARGIN * model.unstable_share
    return Grid.of(source.shape, 1) if is_unstable else grid
