from dataclasses import dataclass

from .._image.frame import Frame
from .._image.output import Output
from .._kernels.mappings.apply import write_mappings
from .._kernels.mappings.curve import LevelCounts, curve_levels
from .._kernels.pixels.assign import Assignment
from .._kernels.regions.pair_histogram import pair_histogram
from .._runtime.parameters import integer, parameter
from ._core.common import color_parameter
from ._core.context import SolveContext
from ._core.solver import Solver


@dataclass(frozen=True)
class Equalize2D(Solver):
    """Two-dimensional histogram equalization: give the most room to levels that meet in edges and texture.

    This is our reading of a paper that we did not have. It is confirmed only by the figures of Liu et al.

    References
    ----------
    Celik, "Two-dimensional histogram equalization and contrast enhancement", 2012.

    Liu, Liu, Xiong and Liang, "A non-convex gradient fidelity-based variational model for image contrast enhancement",
    2014.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> photo = data.camera()
    >>> result = fastenh.Equalize2D(window=5)(photo)
    >>> fastenh.metrics.eme(result) > fastenh.metrics.eme(photo)
    True
    """

    window: int = parameter(
        7, integer(3, 63).where(lambda side: side % 2 == 1, "an odd number from 3 to 63"), "the window's side in pixels"
    )
    color: str | float = color_parameter()

    def _enhance(self, frame: Frame, out: Output, context: SolveContext) -> None:
        levels, high = curve_levels(frame)
        counts = pair_histogram(frame, levels, high, self.window)
        cumulative = counts.cumsum()
        # In a uniform histogram, level k has the cumulative share (k + 1) / levels. Solve that for k.
        table = (cumulative / cumulative[-1] * frame.levels - 1).clip(0) / (frame.levels - 1)
        curve = LevelCounts(counts, high).curve(table)
        write_mappings(frame, 1, [curve], Assignment.named(self.color), out)
