from dataclasses import dataclass

from .._kernels.pixels.assign import Assignment
from .._kernels.regions.block_dct import enhance_blocks
from .._runtime.frame import Frame
from .._runtime.jit import Array
from .._runtime.parameters import number, parameter
from ._base import Solver
from ._log import Log
from ._shared import color_parameter


@dataclass(frozen=True)
class AlphaRooting(Solver):
    """Alpha rooting (AR): weak DCT coefficients are raised against strong ones.

    Our reading of Aghagolzadeh and Ersoy, 1992, as Liu et al. use it: in each 8×8 block, a coefficient X becomes
    X |X / X₀₀|^(α - 1), which keeps the block's mean. The scaling by X₀₀ and the default α are not confirmed.
    """

    alpha: float = parameter(0.98, number(0.5, 1), "the exponent (α); less is stronger")
    color: str | float = color_parameter("additive")

    def _enhance(self, frame: Frame, out: Array, log: Log) -> None:
        enhance_blocks(frame, True, self.alpha, Assignment.named(self.color), out)


@dataclass(frozen=True)
class MultiContrast(Solver):
    """Multi-contrast enhancement (MCE): every band of the DCT rises against the coarser ones by one factor.

    Our reading of Tang, Peli and Acton, 2003: in each 8×8 block, band n holds the coefficients with k + l = n, and its
    contrast is its mean magnitude over the sum of those of all lower bands. Each contrast is multiplied by `contrast`,
    from the lowest band up. The default is not confirmed. Block edges show, as they do in the original.
    """

    contrast: float = parameter(1.95, number(1, 10), "the factor on each band's contrast (λ)")
    color: str | float = color_parameter("additive")

    def _enhance(self, frame: Frame, out: Array, log: Log) -> None:
        enhance_blocks(frame, False, self.contrast, Assignment.named(self.color), out)
