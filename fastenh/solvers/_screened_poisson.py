from collections.abc import Iterable
from dataclasses import dataclass

from .._image.frame import PixelSource
from .._kernels.grid.backgrounds import poisson_backgrounds, poisson_grid
from .._kernels.grid.cells import Grid
from .._kernels.mappings.field import Field, closed
from .._kernels.mappings.mapping import Mapping
from ._core import common
from ._core.context import SolveContext
from ._core.mapped import BackgroundSolver


@dataclass(frozen=True)
class ScreenedPoisson(BackgroundSolver):
    """Even out the lighting and keep the details.

    The result keeps the input's gradients as far as it can, with the least variance, and is then stretched.

    References
    ----------
    Morel, Petro and Sbert, "Screened Poisson equation for image contrast enhancement", 2014.

    Yang, "Image contrast enhancement", lecture notes for MA3111, National Central University, 2024.

    Examples
    --------
    >>> import numpy as np
    >>> import fastenh
    >>> from skimage import data
    >>> unevenly_lit = data.text() * np.linspace(0.3, 1, 448) / 255
    >>> result = fastenh.ScreenedPoisson(scale=0.1)(unevenly_lit)
    >>> bool(result[:, :100].mean() > 0.6 * result[:, -100:].mean())
    True
    """

    scale: float = common.scale_parameter(0.2)
    saturation: float | None = common.saturation_parameter(0.001)
    color: str | float = common.color_parameter("channelwise")

    def _length(self, source: PixelSource) -> float:
        """1 / √λ, in pixels."""
        return self.scale * min(source.shape)

    def _grid(self, source: PixelSource) -> Grid:
        return poisson_grid(source, self._length(source))

    def _solve(self, source: PixelSource, planes: int, context: SolveContext) -> Iterable[Mapping | None]:
        # The solution is u = f - background + mean(f), where (1 - Δ / λ) background = f.
        down, across = self._grid(source).centres
        backgrounds = poisson_backgrounds(source, planes, self._length(source))
        fields = [Field(background, down, across, "difference") for background in backgrounds]
        return closed(source, fields, self.saturation)
