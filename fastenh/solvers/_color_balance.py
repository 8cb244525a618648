from collections.abc import Iterable
from dataclasses import dataclass

from .._image.frame import PixelSource
from .._image.output import Output
from .._image.volume import Volume
from .._kernels.mappings.line import Line
from .._kernels.mappings.mapping import Mapping
from .._kernels.pixels.balance import Limits, float_limits, histogram_limits
from .._kernels.pixels.histogram import channel_histograms
from .._runtime.parameters import choice, parameter
from ._core import common
from ._core.context import SolveContext
from ._core.mapped import MappedSolver


@dataclass(frozen=True)
class ColorBalance(MappedSolver):
    """The simplest colour balance: clip a few pixels at each end, and stretch the rest over the whole range.

    References
    ----------
    Limare, Lisani, Morel, Petro and Sbert, "Simplest color balance", 2011.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> faded = data.coffee() // 2 + 60
    >>> result = fastenh.ColorBalance(saturation=0.01)(faded)
    >>> int(result.min()), int(result.max())
    (0, 255)
    """

    saturation: float | None = common.saturation_parameter(0.001)
    color: str = parameter(
        "channelwise",
        choice("channelwise", "joint"),
        "stretch each channel, which removes casts, or all alike, which keeps hue",
    )

    @property
    def _is_identity(self) -> bool:
        return self.saturation is None

    def _planes(self, source: PixelSource) -> int:
        return source.channels

    def _solve(self, source: PixelSource, planes: int, context: SolveContext) -> Iterable[Mapping | None]:
        limits = self._limits(source, planes)
        return [Line(black, white, source.top) if black < white else None for black, white in limits]

    def _limits(self, source: PixelSource, planes: int) -> list[Limits]:
        saturation = self.saturation or 0
        is_joint = self.color == "joint"
        if source.is_integer:
            histograms = source.gather(channel_histograms)
            limits = histogram_limits(histograms.sum(axis=0, keepdims=True) if is_joint else histograms, saturation)
        else:
            limits = float_limits(source, 1 if is_joint else planes, saturation)
        return limits * planes if is_joint else limits

    def _enhance_volume(self, volume: Volume, out: Output, context: SolveContext) -> None:
        self._enhance(volume, out, context)  # one curve knows no axes
