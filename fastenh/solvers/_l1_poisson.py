from collections.abc import Iterable
from dataclasses import dataclass

from .._image.frame import PixelSource
from .._kernels.gradient.cartoon import Cartoons, finer_grid, first_grid
from .._kernels.gradient.cascade import fewest_iterations
from .._kernels.grid.cells import Grid
from .._kernels.grid.means import cell_means
from .._kernels.mappings.field import Field, closed
from .._kernels.mappings.mapping import Mapping
from .._runtime.buffers import Array
from ._core import common
from ._core.context import SolveContext
from ._core.mapped import BackgroundSolver

_MOST_FUSED_CELLS = 1 << 18  # On a larger grid, channels take turns.


@dataclass(frozen=True)
class L1Poisson(BackgroundSolver):
    """Even out the lighting without halos at edges.

    The history holds an estimate of the root mean square distance to the minimiser, as a share of the range. The solve
    stops when that is below `tol`.

    References
    ----------
    Petro, Sbert and Morel, "Automatic correction of image intensity non-uniformity", 2014.

    Yang, "Image contrast enhancement", lecture notes for MA3111, National Central University, 2024.

    Examples
    --------
    >>> import numpy as np
    >>> import fastenh
    >>> from skimage import data
    >>> unevenly_lit = data.text() * np.linspace(0.3, 1, 448) / 255
    >>> result = fastenh.L1Poisson(fidelity=0.3)(unevenly_lit)
    >>> bool(result[:, :100].mean() > 0.6 * result[:, -100:].mean())
    True
    """

    fidelity: float = common.fidelity_parameter()
    saturation: float | None = common.saturation_parameter(0.001)
    color: str | float = common.color_parameter("channelwise")
    tol: float = common.tol_parameter(0.005)
    max_iter: int = common.max_iter_parameter(5000)

    _quantity = "estimated error"

    def _grid(self, source: PixelSource) -> Grid:
        return first_grid(source.shape, self.fidelity, self.tol)

    def _has_large_mapping(self, source: PixelSource) -> bool:
        return self._grid(source).size > _MOST_FUSED_CELLS and super()._has_large_mapping(source)

    def _solve(self, source: PixelSource, planes: int, context: SolveContext) -> Iterable[Mapping | None]:
        grid: Grid | None = self._grid(source)
        while grid is not None:
            cartoons = context.workspace.reuse(Cartoons, grid, self.fidelity)
            solved = [self._cartoon(cartoons, means, context) for means in cell_means(source, grid, planes)]
            fields, plays = zip(*solved, strict=True)
            grid = finer_grid(grid, max(plays), self.tol) if context.log.converged else None
        return closed(source, fields, self.saturation)

    def _cartoon(self, cartoons: Cartoons, means: Array, context: SolveContext) -> tuple[Field, float]:
        errors = cartoons.minimise(means, self.tol)
        context.log.begin().follow(errors, self.tol, self.max_iter, fewest_iterations(means.shape, self.tol))
        return cartoons.field(means)
