from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .._image.frame import Frame, PixelSource
from .._kernels.grid.cells import Grid
from .._kernels.grid.count import spans
from .._kernels.local.weber import WeberModel, node_descents, weber_grid
from .._kernels.local.weber_pixels import MOST_CELLS_FOR_NODES, pixel_descents
from .._kernels.local.weights import kernel_sigma
from .._kernels.mappings.mapping import Mapping
from .._runtime.parameters import choice, number, parameter, positive
from ._core import common
from ._core.context import SolveContext
from ._core.mapped import MappedSolver

_CELL_COST = 16  # a cell holds the descent's state at up to 256 levels, and counts as this many against the limits
_LARGE_MAPPING_CELLS = 1 << 18  # With more cells, the mapping is so large that channels take turns.


@dataclass(frozen=True)
class WeberContrast(MappedSolver):
    """Raise local contrast by Weber's law, most in the shadows, and weaken colour casts.

    The history holds the root mean square change in each step, and the solve stops when that is below `tol`. This is
    our reading of papers that we did not have: it is derived from their energy as we remember it, and is not confirmed.

    References
    ----------
    Palma-Amestoy, Provenzi, Bertalmío and Caselles, "A perceptually inspired variational framework for color
    enhancement", 2009.

    Ferradans, Palma-Amestoy and Provenzi, "An algorithmic analysis of variational models for perceptual local contrast
    enhancement", 2015.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> result = fastenh.WeberContrast(term="michelson").solve(data.coffee())
    >>> result.converged
    True
    """

    term: str = parameter("ratio", choice("ratio", "log", "michelson"), "how the contrast of two values is measured")
    kernel: str = common.kernel_parameter()
    scale: float = common.gaussian_scale_parameter()
    gray_world: float = parameter(255 / 253, number(0, 1000), "the pull toward mid gray (α)")
    fidelity: float = parameter(1.0, number(0, 1000), "the pull toward the original (β)")
    slope: float = parameter(20.0, number(1, 30), "the steepness of the arctangent that stands in for the sign")
    step: float = parameter(0.2, positive(1), "the length of a step (Δt)")
    color: str | float = common.color_parameter("channelwise")
    tol: float = common.tol_parameter(1e-3)
    max_iter: int = common.max_iter_parameter(200)

    _quantity = "root mean square change"

    @property
    def _model(self) -> WeberModel:
        return WeberModel(self.term, self.slope, self.gray_world, self.fidelity, self.step)

    def _grid(self, source: PixelSource, planes: int) -> Grid:
        return weber_grid(source, planes, kernel_sigma(self.kernel, self.scale, source.shape), self._model)

    def _cells(self, source: PixelSource) -> int:
        return _CELL_COST * self._grid(source, self._planes(source)).size

    def _has_large_mapping(self, source: PixelSource) -> bool:
        is_deep = source.levels > 256  # channels of more than 8 bits may differ in their steps, so each is solved alone
        return is_deep or self._cells(source) > _LARGE_MAPPING_CELLS

    def _solve(self, source: PixelSource, planes: int, context: SolveContext) -> Iterator[Mapping | None]:
        model = self._model
        sigma = kernel_sigma(self.kernel, self.scale, source.shape)
        grid = self._grid(source, planes)
        plane_spans = spans(source, planes)
        if isinstance(source, Frame) and not context.is_fitting and grid.size > MOST_CELLS_FOR_NODES:
            descents: Any = pixel_descents(source, planes, grid, sigma, model)
        else:
            descents = node_descents(source, plane_spans, grid, sigma, model)
        for span, descent in zip(plane_spans, descents, strict=True):
            if planes > 1 and span.low == span.high:
                yield None
                continue
            context.log.begin().follow(descent.steps(), self.tol, self.max_iter)
            yield descent.mapping()
