import math
from collections.abc import Iterable
from dataclasses import dataclass

from .._image.frame import PixelSource
from .._image.output import Output
from .._image.volume import Volume
from .._kernels.grid.count import spans
from .._kernels.local.clahe import clahe_tables
from .._kernels.mappings.apply import unless_constant
from .._kernels.mappings.mapping import Mapping
from .._kernels.pixels.intensity import quantization_steps
from .._runtime.parameters import Domain, integer, number, parameter, several
from ._core.common import color_parameter
from ._core.context import SolveContext
from ._core.mapped import MappedSolver

_LARGE_MAPPING_TILES = 1024  # With more tiles, the tables are so large that channels take turns.
_TILES = integer(1, 256)
_GRID = Domain(f"2 or 3 values, each {_TILES.description}", (several(2, _TILES) | several(3, _TILES)).accept)


@dataclass(frozen=True)
class CLAHE(MappedSolver):
    """Contrast-limited adaptive histogram equalization, with OpenCV's parameters.

    On 8-bit gray images it is within one level of OpenCV's. Deeper images differ from OpenCV's: histograms have 256
    bins at every depth, so that `clip` always means the same. Colour images are equalized in intensity, and keep their
    hue. For scikit-image's parameters and results, use `fastenh.exposure.equalize_adapthist`.

    References
    ----------
    Pizer et al., "Adaptive histogram equalization and its variations", 1987.

    Zuiderveld, "Contrast limited adaptive histogram equalization", 1994.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> photo = data.camera()
    >>> result = fastenh.CLAHE(clip=3, grid=(8, 6))(photo)
    >>> fastenh.metrics.eme(result) > fastenh.metrics.eme(photo)
    True
    """

    clip: float = parameter(
        2.0, number(0, 1e6), "the height of a histogram over its mean at which it is cut; 0 for none"
    )
    grid: tuple[int, ...] = parameter(
        (8, 8), _GRID, "the number of tiles across and down, in OpenCV's order, and perhaps through a volume's slices"
    )
    color: str | float = color_parameter()

    def _has_large_mapping(self, source: PixelSource) -> bool:
        across, down = self.grid[:2]
        is_deep = source.levels > 256  # channels of more than 8 bits may differ in their steps, so each is solved alone
        return is_deep or across * down > _LARGE_MAPPING_TILES

    def _solve(self, source: PixelSource, planes: int, context: SolveContext) -> Iterable[Mapping | None]:
        across, down = self.grid[:2]
        # OpenCV's rounding applies where a plane has 8 bits, which the mean of three channels does not.
        as_opencv = planes == source.channels and quantization_steps(source) == 255
        tables = clahe_tables(source, planes, self.clip, (down, across), whole_counts=as_opencv)
        return tables if planes == 1 else unless_constant(tables, spans(source, planes))

    def _enhance_volume(self, volume: Volume, out: Output, context: SolveContext) -> None:
        from .._kernels.volume.clahe import clahe_table
        from .._kernels.volume.table import slices_of

        across, down, *rest = self.grid
        through = rest[0] if rest else round(math.sqrt(across * down))
        table = clahe_table(volume, self.clip, (through, down, across), whole_counts=quantization_steps(volume) == 255)
        table.write(slices_of(volume), out)
