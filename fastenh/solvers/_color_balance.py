from collections.abc import Iterable
from dataclasses import dataclass

from .._kernels.maps.apply import Mapping
from .._kernels.maps.linear import Line
from .._kernels.pixels.balance import balance_limits, histogram_limits
from .._kernels.pixels.channels import channel_histograms
from .._runtime.frame import Scene
from .._runtime.parameters import choice, parameter
from . import _shared
from ._log import Log
from ._mapped import MappedSolver


@dataclass(frozen=True)
class ColorBalance(MappedSolver):
    """The simplest colour balance: clip a few pixels at each end, and stretch the rest over the whole range.

    Limare, Lisani, Morel, Petro and Sbert, "Simplest color balance", 2011.
    """

    saturation: float | None = _shared.saturation_parameter(0.001)
    color: str = parameter(
        "channelwise",
        choice("channelwise", "joint"),
        "stretch each channel, which removes casts, or all alike, which keeps hue",
    )

    @property
    def _is_identity(self) -> bool:
        return self.saturation is None

    def _is_heavy(self, scene: Scene) -> bool:
        return not scene.is_integer  # tables do all three channels in one pass

    def _planes(self, scene: Scene) -> int:
        return scene.channels

    def _solve(self, scene: Scene, planes: int, log: Log) -> Iterable[Mapping]:
        saturation = self.saturation or 0
        if not scene.is_integer:
            limits = [balance_limits(scene, saturation)] * planes
        elif self.color == "joint":
            limits = [histogram_limits(scene.gather(channel_histograms).sum(axis=0), saturation)] * planes
        else:
            limits = [histogram_limits(counts, saturation) for counts in scene.gather(channel_histograms)]
        return [Line(black, white, scene.top) if black < white else None for black, white in limits]
