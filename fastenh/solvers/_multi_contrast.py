from dataclasses import dataclass

from .._image.frame import Frame
from .._image.output import Output
from .._kernels.pixels.assign import Assignment
from .._kernels.regions.block_dct import write_multi_contrast
from .._runtime.parameters import number, parameter
from ._core.common import color_parameter
from ._core.context import SolveContext
from ._core.solver import Solver


@dataclass(frozen=True)
class MultiContrast(Solver):
    """Multi-contrast enhancement: raise each band of the DCT against the coarser ones by one factor.

    It works in blocks of 8×8 pixels, whose edges can show. This is our reading of a paper that we did not have. It is
    confirmed only by the figures of Liu et al.

    References
    ----------
    Tang, Peli and Acton, "Image enhancement using a contrast measure in the compressed domain", 2003.

    Liu, Liu, Xiong and Liang, "A non-convex gradient fidelity-based variational model for image contrast enhancement",
    2014.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> photo = data.camera()
    >>> result = fastenh.MultiContrast(contrast=1.5)(photo)
    >>> fastenh.metrics.eme(result) > fastenh.metrics.eme(photo)
    True
    """

    contrast: float = parameter(1.95, number(1, 10), "the factor on each band's contrast (λ)")
    color: str | float = color_parameter("additive")

    def _enhance(self, frame: Frame, out: Output, context: SolveContext) -> None:
        write_multi_contrast(frame, self.contrast, Assignment.named(self.color), out)
