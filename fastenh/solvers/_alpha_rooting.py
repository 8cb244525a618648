from dataclasses import dataclass

from .._image.frame import Frame
from .._image.output import Output
from .._kernels.pixels.assign import Assignment
from .._kernels.regions.block_dct import write_alpha_rooting
from .._runtime.parameters import number, parameter
from ._core.common import color_parameter
from ._core.context import SolveContext
from ._core.solver import Solver


@dataclass(frozen=True)
class AlphaRooting(Solver):
    """Alpha rooting: sharpen by raising weak DCT coefficients against strong ones.

    It works in blocks of 8×8 pixels, and keeps each block's mean. This is our reading of a paper that we did not have:
    the scaling and the default are confirmed only by the figures of Liu et al.

    References
    ----------
    Aghagolzadeh and Ersoy, "Transform image enhancement", 1992.

    Liu, Liu, Xiong and Liang, "A non-convex gradient fidelity-based variational model for image contrast enhancement",
    2014.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> photo = data.camera()
    >>> result = fastenh.AlphaRooting(alpha=0.9)(photo)
    >>> fastenh.metrics.eme(result) > fastenh.metrics.eme(photo)
    True
    """

    alpha: float = parameter(0.98, number(0.5, 1), "the exponent (α); less is stronger")
    color: str | float = color_parameter("additive")

    def _enhance(self, frame: Frame, out: Output, context: SolveContext) -> None:
        write_alpha_rooting(frame, self.alpha, Assignment.named(self.color), out)
