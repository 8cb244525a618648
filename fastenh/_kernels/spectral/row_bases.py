"""Bases for rows in which (1 - bΔ) u = r falls apart into one system for each column."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import at, kernel
from ..._runtime.fft import borrow_plan
from .complex_rows import deinterleave, interleave
from .transforms import transform_rows

_MARGIN_LENGTHS = 12  # A margin spans this many lengths √b, after which the error is 4e-5 of a level.
_MARGIN_MULTIPLE = 8  # So many complex numbers fill a cache line.

# The lengths that suit FFTW, and its time for each complex number, in units of what the passes around it take.
_FAST_LENGTHS = (256, 320, 384, 512, 640, 1024, 1280, 2048)
_SLOWER_LENGTHS = (768, 1536, 2560, 4096)
_FFT_TIMES = dict.fromkeys(_FAST_LENGTHS, 1.0) | dict.fromkeys(_SLOWER_LENGTHS, 1.5)
# The costs for each pixel of whole rows, and of those whose width has a prime factor that is not a small one.
_WHOLE_ROW_COST = 1.8
_PRIME_ROW_COST = 6.0
_TIME_PER_COST = 1.25  # One unit of those costs, in the units of `_FFT_TIMES`.
_SMALL_PRIMES = (2, 3, 5, 7, 11, 13)


@dataclass(frozen=True)
class WholeRows:
    """The cosine transform of each row, or for periodic borders Hartley's."""

    width: int
    periodic: bool

    @property
    def frequencies(self) -> Array:
        """The frequency of each column of a spectrum, in cycles per pixel."""
        return np.arange(self.width) / (self.width if self.periodic else 2 * self.width)

    def forward(self, rows: Array, spectrum: Array) -> None:
        np.copyto(spectrum, rows)
        transform_rows(spectrum, periodic=self.periodic)

    def inverse(self, spectrum: Array, rows: Array) -> None:
        np.copyto(rows, spectrum)
        transform_rows(rows, inverse=True, periodic=self.periodic)


@kernel
def _cut_stretches(rows: Array, sources: Array, margin: int, scale: np.float32, line: Array, stretches: Array) -> None:
    """Write each row as pairs of overlapping stretches. `line` is scratch for a row continued beyond its borders."""
    width = rows.shape[1]
    length = stretches.shape[2] // 2
    step = length - 2 * margin
    inner = line[margin:]
    for y in range(len(rows)):
        row = rows[y]
        for x in range(width):
            inner[x] = row[x]
        for x in range(margin):
            line[x] = row[sources[x]]
        for x in range(margin + width, len(line)):
            line[at(x)] = row[sources[at(x)]]
        for pair in range(stretches.shape[1]):
            first = line[2 * pair * step :]
            second = line[(2 * pair + 1) * step :]
            interleave(first, second, length, scale, stretches[y, pair])


@kernel
def _join_stretches(stretches: Array, margin: int, rows: Array) -> None:
    """Put the stretches side by side again, without their margins."""
    step = stretches.shape[2] // 2 - 2 * margin
    for y in range(len(rows)):
        for pair in range(stretches.shape[1]):
            z = stretches[y, pair, 2 * margin :]
            rest = rows[y, 2 * pair * step :]
            first = rest[:step]
            second = rest[step : 2 * step]
            deinterleave(z, len(second), False, first, second)
            # At the end of the row, the second stretch is the shorter one.
            for x in range(len(second), len(first)):
                first[at(x)] = z[at(2 * x)]


@dataclass(frozen=True)
class Stretches:
    """FFTs of overlapping stretches of each row, so that every width costs about the same for each pixel.

    The operator forgets within the margins, so a stretch may be taken as periodic. Two make one complex row, and as
    the operator is real and even, their spectra never need to be told apart.
    """

    width: int
    periodic: bool
    margin: int
    length: int

    @property
    def _step(self) -> int:
        """The distance from one stretch to the next."""
        return self.length - 2 * self.margin

    @functools.cached_property
    def pairs(self) -> int:
        """The number of complex rows that one row becomes."""
        return math.ceil(self.width / (2 * self._step))

    @property
    def cost(self) -> float:
        """The time for each pixel, to compare with `_WHOLE_ROW_COST`."""
        numbers_per_pixel = self.pairs * self.length / self.width
        return numbers_per_pixel * (_FFT_TIMES[self.length] + 1) / _TIME_PER_COST

    @property
    def frequencies(self) -> Array:
        """The frequency of each column of a spectrum. A real part and its imaginary part have the same one."""
        stretch_frequencies = np.arange(self.length) / self.length
        return np.tile(stretch_frequencies.repeat(2), self.pairs)

    @functools.cached_property
    def _sources(self) -> Array:
        """For each position in a row that is continued beyond its borders, the pixel that it shows."""
        after = 2 * self.pairs * self._step + self.margin - self.width
        pixels = np.arange(self.width, dtype=np.uint32)
        return np.pad(pixels, (self.margin, after), "wrap" if self.periodic else "symmetric")

    def _as_stretches(self, buffer: Array) -> Array:
        return buffer.view(np.float32).reshape(-1, self.pairs, 2 * self.length)

    def forward(self, rows: Array, spectrum: Array) -> None:
        with borrow_plan((len(rows) * self.pairs, self.length), axes=(1,)) as plan:
            line = np.empty(len(self._sources), np.float32)
            scale = np.float32(1 / self.length)
            _cut_stretches(rows, self._sources, self.margin, scale, line, self._as_stretches(plan.source))
            plan.execute()
            # The result is copied out, because FFTW's strides make it far slower on memory that is not in cache.
            np.copyto(spectrum, plan.target.view(np.float32).reshape(spectrum.shape))

    def inverse(self, spectrum: Array, rows: Array) -> None:
        with borrow_plan((len(rows) * self.pairs, self.length), axes=(1,), backward=True) as plan:
            np.copyto(plan.source.view(np.float32).reshape(spectrum.shape), spectrum)
            plan.execute()
            _join_stretches(self._as_stretches(plan.target), self.margin, rows)


def _has_large_factor(width: int) -> bool:
    for factor in _SMALL_PRIMES:
        while width % factor == 0:
            width //= factor
    return width > 1


def _whole_row_cost(width: int, in_place: bool) -> float:
    if _has_large_factor(width):
        return _PRIME_ROW_COST
    return 0 if in_place else _WHOLE_ROW_COST


@functools.lru_cache(maxsize=8)
def row_basis(width: int, b: float, periodic: bool = False, in_place: bool = False) -> WholeRows | Stretches:
    """The basis that is likely the fastest.

    With `in_place` that is whole rows unless they are slow, because they need no more memory.
    """
    cache_lines = _MARGIN_LENGTHS * math.sqrt(b) / _MARGIN_MULTIPLE
    margin = math.ceil(cache_lines + 0.01) * _MARGIN_MULTIPLE  # An exact fit is rounded up too.
    options = [Stretches(width, periodic, margin, length) for length in _FFT_TIMES if length > 2 * margin]
    best = min(options, key=lambda option: option.cost, default=None)
    if best is not None and best.cost < _whole_row_cost(width, in_place):
        return best
    return WholeRows(width, periodic)
