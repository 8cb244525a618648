from collections.abc import Iterable
from dataclasses import dataclass

from .._image.frame import PixelSource
from .._kernels.grid.backgrounds import gaussian_surrounds, surround_grid
from .._kernels.grid.cells import Grid
from .._kernels.grid.count import spans
from .._kernels.mappings.apply import unless_constant
from .._kernels.mappings.field import Field, balanced
from .._kernels.mappings.mapping import Mapping
from .._runtime.parameters import choice, parameter
from ._core import common
from ._core.context import SolveContext
from ._core.mapped import BackgroundSolver


@dataclass(frozen=True)
class Retinex(BackgroundSolver):
    """Single-scale retinex: show each pixel relative to its surround, which takes out uneven light.

    Stretching each channel by itself can leave a colour cast, which `stretch="joint"` avoids.

    References
    ----------
    Jobson, Rahman and Woodell, "Properties and performance of a center/surround retinex", 1997.

    Pierre, Aujol, Bugeau, Steidl and Ta, "Variational contrast enhancement of gray-scale and RGB images", 2016.

    Examples
    --------
    >>> import numpy as np
    >>> import fastenh
    >>> from skimage import data
    >>> unevenly_lit = data.text() * np.linspace(0.3, 1, 448) / 255
    >>> result = fastenh.Retinex(scale=0.2)(unevenly_lit)
    >>> bool(result[:, :100].mean() > 0.6 * result[:, -100:].mean())
    True
    """

    scale: float = common.scale_parameter(0.15)
    saturation: float | None = common.saturation_parameter(0.02)
    color: str | float = common.color_parameter("channelwise")
    stretch: str = parameter(
        "channelwise",
        choice("channelwise", "joint"),
        "balance each channel by itself, or all alike, which keeps gray things gray",
    )

    def _is_channelwise(self, source: PixelSource) -> bool:
        return self.stretch != "joint" and super()._is_channelwise(source)

    def _sigma(self, source: PixelSource) -> float:
        return self.scale * min(source.shape)

    def _grid(self, source: PixelSource) -> Grid:
        return surround_grid(source.shape, self._sigma(source))

    def _solve(self, source: PixelSource, planes: int, context: SolveContext) -> Iterable[Mapping | None]:
        plane_spans = spans(source, planes)
        is_joint = self.stretch == "joint" and planes > 1
        down, across = self._grid(source).centres
        surrounds = gaussian_surrounds(source, planes, self._sigma(source))
        if self.saturation is None:
            fields = [Field(surround, down, across, "ratio", white=2) for surround in surrounds]
        else:
            fields = [Field(surround, down, across, "log-ratio") for surround in surrounds]
            fields = balanced(source, fields, plane_spans, self.saturation, is_joint)
        return fields if is_joint else unless_constant(fields, plane_spans)
