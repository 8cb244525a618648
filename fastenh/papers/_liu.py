"""Liu, Liu, Xiong and Liang, "A non-convex gradient fidelity-based variational model", 2014."""

from dataclasses import dataclass

import numpy as np

from .._image.frame import Frame
from .._image.output import Output
from .._kernels.papers.augmented_lagrangian import Iteration, Settings
from .._runtime.parameters import choice, number, parameter, positive
from ..solvers._core import common
from ..solvers._core.context import SolveContext
from ..solvers._gradient_fidelity import GradientFidelity
from ._printed import PrintedSolver, iterate_together, unit_image, write_image


@dataclass(frozen=True)
class AugmentedLagrangian(PrintedSolver):
    """Liu et al.'s Algorithm 1, on the objective (1) of all channels together.

    It stops when an iteration changes the image by at most `tol` of its norm. With `beta` below `eta` it may never.

    Examples
    --------
    >>> from fastenh import papers
    >>> from skimage import data
    >>> papers.AugmentedLagrangian().solve(data.chelsea()).converged
    True
    """

    eta: float = parameter(100.0, common.ETA_RANGE, "the weight of the gradients (η)")
    alpha: float = parameter(0.0, number(-5, 1), "the exponent (α)")
    epsilon: float = parameter(0.3, positive(1), "what keeps the weights finite (ε)")
    beta: float = parameter(100.0, positive(1e6), "the penalty (β)")
    boundary: str = parameter("periodic", choice("periodic", "mirror"), "what lies beyond the borders")
    tol: float = common.tol_parameter(1e-3, kw_only=False)
    max_iter: int = common.max_iter_parameter(50, kw_only=False)

    _quantity = GradientFidelity._quantity
    _sums_its_quantity = True

    def _enhance(self, frame: Frame, out: Output, context: SolveContext) -> None:
        settings = Settings(self.eta, self.alpha, self.epsilon, self.beta, self.boundary == "periodic")
        channels = [Iteration(f, settings) for f in unit_image(frame, np.float32).transpose(2, 0, 1)]

        def write(frame: Frame, out: Output) -> None:
            write_image(np.dstack([channel.u for channel in channels]), frame, out)

        iterate_together(channels, self.tol, self.max_iter, write, context)
        write(frame, out)
