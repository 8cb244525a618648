from dataclasses import dataclass

from .._image.frame import Frame
from .._image.output import Output
from .._kernels.gradient import cascade, lighting
from .._kernels.gradient.tv_problem import TVProblem, unbounded_problem
from .._kernels.pixels.balance import write_plane
from .._kernels.pixels.valid import valid_means
from ._core import common
from ._core.context import SolveContext
from ._core.solver import Solver


def _allocate(shape: tuple[int, int]) -> list[TVProblem]:
    return cascade.with_coarser(unbounded_problem(shape))


@dataclass(frozen=True)
class L1Poisson(Solver):
    """Even out the lighting without halos at edges.

    The history holds an estimate of the root mean square distance to the minimiser, as a share of the range. The solve
    stops when that is below `tol`.

    References
    ----------
    Petro, Sbert and Morel, "Automatic correction of image intensity non-uniformity", 2014.

    Yang, "Image contrast enhancement", lecture notes for MA3111, National Central University, 2024.

    Examples
    --------
    >>> import numpy as np
    >>> import fastenh
    >>> from skimage import data
    >>> unevenly_lit = data.text() * np.linspace(0.3, 1, 448) / 255
    >>> result = fastenh.L1Poisson(fidelity=0.3)(unevenly_lit)
    >>> bool(result[:, :100].mean() > 0.6 * result[:, -100:].mean())
    True
    """

    fidelity: float = common.fidelity_parameter()
    saturation: float | None = common.saturation_parameter(0.001)
    color: str | float = common.color_parameter("channelwise")
    tol: float = common.tol_parameter(0.005)
    max_iter: int = common.max_iter_parameter(5000)

    def _enhance(self, frame: Frame, out: Output, context: SolveContext) -> None:
        problems = context.workspace.reuse(_allocate, frame.shape)
        problem = problems[0]
        lighting.pose_l1_poisson(frame, problem)
        weight = lighting.fidelity_weight(self.fidelity, frame.shape)
        errors = cascade.minimise(problems, weight, self.tol)
        context.log.follow(errors, self.tol, self.max_iter, cascade.fewest_iterations(frame.shape, self.tol))
        u = lighting.l1_poisson_image(problem, mean=valid_means(frame, 1)[0])
        write_plane(frame, u, self.color, out, self.saturation)
