from dataclasses import dataclass

from .._image.frame import Frame
from .._image.output import Output
from .._kernels.pixels.assign import Assignment
from .._kernels.regions.mlhe import Rules, write_mlhe
from .._runtime.parameters import integer, number, parameter
from ._core.common import color_parameter
from ._core.context import SolveContext
from ._core.solver import Solver


@dataclass(frozen=True)
class MLHE(Solver):
    """Shape-preserving local equalization: more local contrast, and no new contours.

    It equalizes the image, halves the range, equalizes each connected piece of each half, and so on. This is our
    reading of papers that we did not have, and neither the rule nor the defaults are confirmed.

    References
    ----------
    Caselles, Lisani, Morel and Sapiro, "Shape preserving local histogram modification", 1999.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> photo = data.camera()
    >>> result = fastenh.MLHE(depth=4)(photo)
    >>> fastenh.metrics.eme(result) > fastenh.metrics.eme(photo)
    True
    """

    depth: int = parameter(7, integer(0, 7), "how often the range is halved")
    min_area: int = parameter(20, integer(1), "the fewest pixels in a piece that is equalized")
    min_gain: float = parameter(0.8, number(0, 1), "the least factor on a piece's range")
    max_gain: float = parameter(3.0, number(1, 256), "the greatest factor on a piece's range")
    color: str | float = color_parameter()

    def _enhance(self, frame: Frame, out: Output, context: SolveContext) -> None:
        rules = Rules(self.min_area, self.min_gain, self.max_gain)
        write_mlhe(frame, self.depth, rules, Assignment.named(self.color), out)
