from collections.abc import Iterable
from dataclasses import dataclass

from .._image.frame import PixelSource
from .._image.output import Output
from .._image.volume import Volume
from .._kernels.grid.count import spans
from .._kernels.grid.responses import response_grid
from .._kernels.local.ace import ace_tables
from .._kernels.local.weights import kernel_sigma
from .._kernels.mappings.apply import unless_constant
from .._kernels.mappings.mapping import Mapping
from .._kernels.pixels.balance import LEAST_RANGE
from .._runtime.parameters import choice, number, parameter
from ._core import common
from ._core.context import SolveContext
from ._core.mapped import MappedSolver

_SIGN_SLOPE = 1e6  # so steep that it saturates within one level
# A table's levels grow with the slope, so its size goes with cells × slope. Above this, the table counts as large.
_LARGE_MAPPING_SIZE = 1 << 16


@dataclass(frozen=True)
class ACE(MappedSolver):
    """Automatic colour equalization: set each pixel by how it compares with all others, the near ones most.

    It raises local contrast, removes colour casts, and stretches each channel to the full range.

    References
    ----------
    Gatta, Rizzi and Marini, "ACE: an automatic color equalization algorithm", 2002.

    Getreuer, "Automatic color enhancement (ACE) and its fast implementation", 2012.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> faded = data.coffee() // 2 + 60
    >>> result = fastenh.ACE(slope=4)(faded)
    >>> int(result.min()), int(result.max())
    (0, 255)
    """

    slope: float = parameter(5.0, number(1, 1000), "the strength: 1 is gentle, a large one nears equalization")
    kernel: str = common.kernel_parameter()
    scale: float = common.gaussian_scale_parameter()
    color: str | float = common.color_parameter("channelwise")
    function: str = parameter(
        "slope", choice("slope", "sigmoid", "sign"), "how two values compare: cut off, by tanh, or by their order alone"
    )

    @property
    def _slope(self) -> float:
        return _SIGN_SLOPE if self.function == "sign" else self.slope

    def _has_large_mapping(self, source: PixelSource) -> bool:
        return self._cells(source) * self._slope > _LARGE_MAPPING_SIZE

    def _cells(self, source: PixelSource) -> int:
        sigma = kernel_sigma(self.kernel, self.scale, source.shape)
        return response_grid(source.shape, sigma).size

    def _solve(self, source: PixelSource, planes: int, context: SolveContext) -> Iterable[Mapping | None]:
        plane_spans = spans(source, planes)
        sigma = kernel_sigma(self.kernel, self.scale, source.shape)
        tables = ace_tables(source, plane_spans, self._slope, sigma, is_sigmoid=self.function == "sigmoid")
        return unless_constant(tables, plane_spans)

    def _enhance_volume(self, volume: Volume, out: Output, context: SolveContext) -> None:
        from .._kernels.volume.ace import ace_table
        from .._kernels.volume.table import slices_of

        sigma = self.scale * volume.shortest_side if self.kernel == "gaussian" else None
        table = ace_table(volume, self._slope, sigma, is_sigmoid=self.function == "sigmoid")
        if table.white - table.black < LEAST_RANGE:
            out.keep()
        else:
            table.write(slices_of(volume), out)
