"""Target histograms. A plain array of counts or weights is a target too: its bins divide the range evenly."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np

from ._kernels.pixels.histogram import intensity_histogram
from ._kernels.pixels.intensity import Weights
from ._runtime.contract import Layout, Source
from ._runtime.frame import Scene
from ._runtime.jit import Array
from ._runtime.parameters import Domain, number, positive, several

__all__ = ["Target", "concave", "gaussian", "like", "mixed", "uniform"]

_STRETCH_FACTOR = 1 / 6


class Target:
    """The shape of a histogram, at any depth and size. The functions of this module make them."""

    def _weights(self, scene: Scene, weights: Weights) -> Array:
        """A weight for each of the scene's levels."""
        raise NotImplementedError

    def _cumulative(self, scene: Scene, weights: Weights) -> Array:
        """The share of pixels at or below each of the scene's levels."""
        cumulative = self._weights(scene, weights).cumsum()
        return cumulative / cumulative[-1]


@dataclass(frozen=True, repr=False)
class _Bell(Target):
    """1 - d² or exp(-d²), where d falls linearly from `left` at black through 0 to -`right` at white."""

    left: float
    right: float
    is_gaussian: bool = False

    def __repr__(self) -> str:
        heights = (math.exp(-(end**2)) if self.is_gaussian else 1 - end**2 for end in (self.left, self.right))
        shown = ", ".join(f"{height:.12g}" for height in heights)
        return f"gaussian({shown})" if self.is_gaussian else "uniform()" if shown == "1, 1" else f"concave({shown})"

    def _weights(self, scene: Scene, weights: Weights) -> Array:
        squares = np.linspace(self.left, -self.right, scene.levels) ** 2
        shape = np.exp(-squares) if self.is_gaussian else 1 - squares
        return shape if shape.any() else np.ones(scene.levels)  # two levels, both at a foot of the bell


@dataclass(frozen=True, repr=False)
class _Mixed(Target):
    mu: float
    stretch: tuple[float, float] | None

    def __repr__(self) -> str:
        return f"mixed({self.mu:.12g}{'' if self.stretch is None else f', stretch={self.stretch}'})"

    def _weights(self, scene: Scene, weights: Weights) -> Array:
        counts = scene.gather(partial(intensity_histogram, levels=scene.levels, weights=weights))
        mixture = self.mu * counts + counts.mean()
        if self.stretch is not None:
            place = np.arange(scene.levels) / (scene.levels - 1)
            mixture[(place < self.stretch[0]) | (place > self.stretch[1])] *= _STRETCH_FACTOR
        return mixture


@dataclass(frozen=True, repr=False)
class _Counts(Target):
    counts: bytes  # float64, as bytes so that targets compare and hash
    are_levels: bool  # centred on levels from black to white, rather than bins between them

    def __repr__(self) -> str:
        counts = np.frombuffer(self.counts)
        if self.are_levels:
            return f"like(<an image of {counts.sum():.0f} pixels>)"
        return repr(counts.tolist()) if len(counts) <= 8 else f"<{len(counts)} counts>"

    def _weights(self, scene: Scene, weights: Weights) -> Array:
        counts = np.frombuffer(self.counts)
        if len(counts) == scene.levels:
            return counts

        def edges(bins: int) -> Array:
            return (np.arange(bins + 1) - 0.5) / (bins - 1) if self.are_levels else np.arange(bins + 1) / bins

        source, cumulative = edges(len(counts)).clip(0, 1), np.append(0, counts.cumsum())
        if self.are_levels and len(counts) > scene.levels:  # each fine level goes, whole, to the nearest coarse one
            nearest = np.rint(np.linspace(0, scene.levels - 1, len(counts))).astype(int)
            return np.bincount(nearest, counts, scene.levels)
        return np.diff(np.interp(edges(scene.levels), source, cumulative))


def uniform() -> Target:
    """Equally many pixels at every level."""
    return _Bell(0.0, 0.0)


def concave(left: float, right: float) -> Target:
    """A parabola whose peak is 1, with the heights `left` at black and `right` at white (each from 0 to 1)."""
    left, right = number(0, 1).check("left", left), number(0, 1).check("right", right)
    return _Bell(math.sqrt(1 - left), math.sqrt(1 - right))


def gaussian(left: float, right: float) -> Target:
    """A Gaussian whose peak is 1, with the heights `left` at black and `right` at white (each above 0, up to 1)."""
    left, right = positive(1).check("left", left), positive(1).check("right", right)
    return _Bell(math.sqrt(-math.log(left)), math.sqrt(-math.log(right)), is_gaussian=True)


def mixed(mu: float, stretch: tuple[float, float] | None = None) -> Target:
    """`mu` parts of the image's own histogram to one part of the uniform one (Arici, Dikbas and Altunbasak 2009).

    With `stretch=(black, white)`, two fractions of the range, levels outside them get a sixth of their weight.
    """
    if stretch is not None:
        rising = several(2, number(0, 1)).where(lambda ends: ends[0] < ends[1], "two rising fractions from 0 to 1")
        stretch = rising.check("stretch", stretch)
    return _Mixed(number(0, 1e12).check("mu", mu), stretch)


def like(image: Any, **layout: Unpack[Layout]) -> Target:
    """The histogram of an example's intensity. It may have any size and depth; the keywords are those of `solve`."""
    frame = Source(image, **layout).whole_frame()
    return _Counts(intensity_histogram(frame, frame.levels).astype(np.float64).tobytes(), are_levels=True)


def _as_target(value: Any) -> Target:
    if isinstance(value, Target):
        return value
    if value is uniform or (isinstance(value, str) and value == "uniform"):
        return uniform()
    counts = np.asarray(value, np.float64)
    if counts.ndim != 1 or not (counts >= 0).all() or not 0 < counts.sum() < math.inf:
        raise ValueError
    return _Counts(counts.tobytes(), are_levels=False)


_TARGET = Domain("from fastenh.targets, or a 1-D array of counts that are not negative and not all zero", _as_target)
