from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._image.frame import PixelSource
from .._image.output import Output
from .._image.volume import Volume
from .._kernels.mappings.curve import count_for_curve, equalizing_values
from .._kernels.mappings.mapping import Mapping
from .._kernels.pixels.intensity import EQUAL
from .._runtime.buffers import Array
from .._runtime.parameters import parameter
from ..targets import _TARGET_DOMAIN, Target, _as_target, uniform
from ._core.common import color_parameter
from ._core.context import SolveContext
from ._core.mapped import MappedSolver
from ._core.targeted import Targeted

_ROUNDING = 1e-12  # shares that differ by less are equal
_UNIFORM = uniform()


def _is_flat(target_shares: Array) -> bool:
    """Whether the histogram with these cumulative shares has equal bins."""
    return bool(np.ptp(np.diff(target_shares, prepend=0)) < _ROUNDING)


def _matching_values(counts: Array, target_shares: Array) -> Array:
    cumulative = counts.cumsum()
    shares = cumulative / cumulative[-1]
    return target_shares.searchsorted(shares - _ROUNDING) / (len(target_shares) - 1)


@dataclass(frozen=True)
class Equalize(Targeted, MappedSolver):
    """Ordinary histogram equalization or matching, by one lookup table.

    Equal values stay equal, so the target is met only roughly; `ExactHistogram` meets it exactly. For a flat target the
    darkest level's count is taken out first, as in OpenCV, so that black stays black.

    References
    ----------
    Yang, "Image contrast enhancement", lecture notes for MA3111, National Central University, 2024.

    Examples
    --------
    >>> import numpy as np
    >>> import fastenh
    >>> fastenh.Equalize()(np.array([[10, 11, 12, 13]], np.uint8))
    array([[  0,  85, 170, 255]], dtype=uint8)
    """

    target: Target | ArrayLike = parameter(uniform(), _TARGET_DOMAIN, "the histogram to approach")
    color: str | float = color_parameter()

    def _has_large_mapping(self, source: PixelSource) -> bool:
        return True  # a target may depend on the channel

    def _solve(self, source: PixelSource, planes: int, context: SolveContext) -> Iterable[Mapping | None]:
        histogram = count_for_curve(source)
        target_shares = None if self.target == _UNIFORM else _as_target(self.target)._cumulative_shares(source, EQUAL)
        if target_shares is None or _is_flat(target_shares):
            values = equalizing_values(histogram.counts)
        else:
            values = _matching_values(histogram.counts, target_shares)
        return [histogram.curve(values)]

    def _enhance_volume(self, volume: Volume, out: Output, context: SolveContext) -> None:
        self._enhance(volume, out, context)  # one curve knows no axes
