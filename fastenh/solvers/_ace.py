from dataclasses import dataclass

from .._kernels.maps.ace import ace_plane
from .._kernels.pixels.balance import write_stretched
from .._runtime.frame import Frame
from .._runtime.jit import Array
from .._runtime.parameters import choice, number, parameter
from . import _shared
from ._base import Log, Solver


@dataclass(frozen=True)
class ACE(Solver):
    """Automatic colour equalization: each pixel by how it compares with all others, the near ones most.

    Sums w(x, y) × clip(slope × (u(x) - u(y)), -1, 1) over the image, mirrored at its borders, and stretches the sums
    to the full range. The weight is 1 / distance, or a Gaussian whose width is `scale`.

    Gatta, Rizzi and Marini, 2002, as read by Getreuer, "Automatic color enhancement", 2012.
    """

    slope: float = parameter(5.0, number(1, 1000), "the strength: 1 is gentle, a large one nears equalization")
    kernel: str = parameter("1/r", choice("1/r", "gaussian"), "how a pixel's weight falls with distance")
    scale: float = _shared.scale_parameter(0.1, least=0.01)
    color: str | float = _shared.color_parameter("channelwise")

    def _enhance(self, frame: Frame, out: Array, log: Log) -> None:
        sigma = self.scale * min(frame.shape) if self.kernel == "gaussian" else None
        write_stretched(frame, *ace_plane(frame, self.slope, sigma), self.color, out)
