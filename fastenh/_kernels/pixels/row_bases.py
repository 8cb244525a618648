"""Bases for rows in which (1 - bΔ) u = r falls apart into one system for each column."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ..._runtime.fft import borrow_plan
from ..._runtime.jit import Array, at, kernel
from .transforms import transform_rows

_FORGOTTEN = 12  # lengths √b, after which the error is 4e-5 of a level
# Lengths that suit FFTW, and its time for each complex number, in units of what the passes around it take.
_LENGTHS = dict.fromkeys((256, 320, 384, 512, 640, 1024, 1280, 2048), 1.0) | dict.fromkeys((768, 1536, 2560, 4096), 1.5)
_WHOLE_ROW_COST, _PRIME_ROW_COST = 1.8, 6.0  # for each pixel


@dataclass(frozen=True)
class WholeRows:
    """The cosine transform of each row, or for periodic borders Hartley's."""

    width: int
    periodic: bool

    @property
    def frequencies(self) -> Array:
        """Of each column of a spectrum, in cycles a pixel."""
        return np.arange(self.width) / (self.width if self.periodic else 2 * self.width)

    def forward(self, rows: Array, spectrum: Array) -> None:
        np.copyto(spectrum, rows)
        transform_rows(spectrum, periodic=self.periodic)

    def inverse(self, spectrum: Array, rows: Array) -> None:
        np.copyto(rows, spectrum)
        transform_rows(rows, inverse=True, periodic=self.periodic)


@kernel
def _pack(rows: Array, sources: Array, margin: int, scale: np.float32, line: Array, stretches: Array) -> None:
    width, length = rows.shape[1], stretches.shape[2] // 2
    inner, step = line[margin:], length - 2 * margin
    for y in range(len(rows)):
        row = rows[y]
        for x in range(width):
            inner[x] = row[x]
        for x in range(margin):
            line[x] = row[sources[x]]
        for x in range(margin + width, len(line)):
            line[at(x)] = row[sources[at(x)]]
        for pair in range(stretches.shape[1]):
            real, imaginary, target = line[2 * pair * step :], line[(2 * pair + 1) * step :], stretches[y, pair]
            for x in range(length):
                target[at(2 * x)], target[at(2 * x + 1)] = real[x] * scale, imaginary[x] * scale


@kernel
def _unpack(stretches: Array, margin: int, rows: Array) -> None:
    step = stretches.shape[2] // 2 - 2 * margin
    for y in range(len(rows)):
        for pair in range(stretches.shape[1]):
            source, both = stretches[y, pair, 2 * margin :], rows[y, 2 * pair * step :]
            real, imaginary = both[:step], both[step : 2 * step]
            for x in range(len(imaginary)):
                real[x], imaginary[x] = source[at(2 * x)], source[at(2 * x + 1)]
            for x in range(len(imaginary), len(real)):
                real[at(x)] = source[at(2 * x)]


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

    @functools.cached_property
    def pairs(self) -> int:
        return math.ceil(self.width / (2 * (self.length - 2 * self.margin)))

    @property
    def cost(self) -> float:
        return self.pairs * self.length / self.width * (_LENGTHS[self.length] + 1) / 1.25

    @property
    def frequencies(self) -> Array:
        return np.tile((np.arange(self.length) / self.length).repeat(2), self.pairs)

    @functools.cached_property
    def _sources(self) -> Array:
        after = 2 * self.pairs * (self.length - 2 * self.margin) + self.margin - self.width
        return np.pad(
            np.arange(self.width, dtype=np.uint32), (self.margin, after), "wrap" if self.periodic else "symmetric"
        )

    def _view(self, buffer: Array) -> Array:
        return buffer.view(np.float32).reshape(-1, self.pairs, 2 * self.length)

    def forward(self, rows: Array, spectrum: Array) -> None:
        with borrow_plan((len(rows) * self.pairs, self.length), axes=(1,)) as plan:
            line = np.empty(len(self._sources), np.float32)
            _pack(rows, self._sources, self.margin, np.float32(1 / self.length), line, self._view(plan.source))
            plan.execute()  # and a copy: FFTW's strides make it far slower on memory that is not in cache
            np.copyto(spectrum, plan.target.view(np.float32).reshape(spectrum.shape))

    def inverse(self, spectrum: Array, rows: Array) -> None:
        with borrow_plan((len(rows) * self.pairs, self.length), axes=(1,), backward=True) as plan:
            np.copyto(plan.source.view(np.float32).reshape(spectrum.shape), spectrum)
            plan.execute()
            _unpack(self._view(plan.target), self.margin, rows)


def _has_large_factor(width: int) -> bool:
    for factor in 2, 3, 5, 7, 11, 13:
        while width % factor == 0:
            width //= factor
    return width > 1


@functools.lru_cache(maxsize=8)
def row_basis(width: int, b: float, periodic: bool = False, in_place: bool = False) -> WholeRows | Stretches:
    """The likely fastest. With `in_place`, whole rows unless they are slow: they need no more memory."""
    margin = math.ceil(_FORGOTTEN * math.sqrt(b) / 8 + 0.01) * 8  # whole cache lines
    options = [Stretches(width, periodic, margin, length) for length in _LENGTHS if length > 2 * margin]
    best = min(options, key=lambda option: option.cost, default=None)
    whole_cost = _PRIME_ROW_COST if _has_large_factor(width) else 0 if in_place else _WHOLE_ROW_COST
    return best if best is not None and best.cost < whole_cost else WholeRows(width, periodic)
