from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Unpack

from .._image.contract import ArrayOptions
from .._image.frame import Frame
from .._image.output import Output
from .._kernels.gradient.gradient_fidelity import FixedPoint, Settings
from .._kernels.pixels.balance import write_plane
from .._runtime.parameters import choice, number, parameter, positive
from ..metrics import decm_n
from ._core import common
from ._core.context import SolveContext
from ._core.solver import Solver


@dataclass(frozen=True)
class GradientFidelity(Solver):
    """Amplify gradients, the faint ones most, and keep the overall brightness (NGF).

    The history holds the objective per pixel. The solve stops when its estimate of the error left is below about
    three times `tol` of the image's norm.

    References
    ----------
    Liu, Liu, Xiong and Liang, "A non-convex gradient fidelity-based variational model for image contrast enhancement",
    2014.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> photo = data.camera()
    >>> result = fastenh.GradientFidelity(eta=100).solve(photo)
    >>> result.converged, fastenh.metrics.eme(result.image) > fastenh.metrics.eme(photo)
    (True, True)
    """

    eta: float = parameter(Settings.eta, common.ETA_RANGE, "the weight of the gradients (η); more is stronger")
    alpha: float = parameter(Settings.alpha, common.ALPHA_RANGE, "the exponent (α); less is stronger")
    epsilon: float = parameter(Settings.epsilon, number(0.01, 1), "faint gradients are amplified by at most 1/ε")
    boundary: str = parameter("mirror", choice("mirror", "periodic"), "what lies beyond the borders; the paper wraps")
    color: str | float = common.color_parameter("channelwise")
    beta: float = parameter(100.0, positive(1e6), "the penalty (β) of the paper's iteration; no effect", kw_only=True)
    tol: float = common.tol_parameter(Settings.tol)
    max_iter: int = common.max_iter_parameter(Settings.max_iter)

    _quantity = "Liu's objective (1) per sample"

    @property
    def _parameters_in_use(self) -> dict[str, Any]:
        return {name: value for name, value in super()._parameters_in_use.items() if name != "beta"}

    def search(
        self,
        image: Any,
        etas: Iterable[float] = (5, 20, 100, 500, 5000),
        alphas: Iterable[float] = (0.5, 0, -0.5),
        **layout: Unpack[ArrayOptions],
    ) -> "GradientFidelity":
        """Choose `eta` and `alpha` for an image by the best `metrics.decm_n`, as the paper does.

        Parameters
        ----------
        image : array
            A gray or colour image.
        etas, alphas : iterable of float
            The values to try. Every pair of them is solved.
        **layout
            How to read the array: `mask`, `value_range` and the other keywords of `Solver.solve`.

        Returns
        -------
        GradientFidelity
            This solver with the best pair. One that converges is preferred to any that does not.

        Examples
        --------
        >>> import fastenh
        >>> from skimage import data
        >>> best = fastenh.GradientFidelity().search(data.camera(), etas=[20, 100], alphas=[0])
        >>> best.eta in (20, 100)
        True
        """
        candidates = [replace(self, eta=eta, alpha=alpha) for eta, alpha in product(etas, alphas)]
        if not candidates:
            raise ValueError("etas and alphas must each hold at least one value")

        def merit(solver: "GradientFidelity") -> tuple[bool, float]:
            result = solver.solve(image, **layout)
            return result.converged, decm_n(image, result.image, **layout)

        return max(candidates, key=merit)

    def _enhance(self, frame: Frame, out: Output, context: SolveContext) -> None:
        settings = Settings(
            eta=self.eta,
            alpha=self.alpha,
            epsilon=self.epsilon,
            periodic=self.boundary == "periodic",
            tol=self.tol,
            max_iter=self.max_iter,
        )
        fixed_point = context.workspace.reuse(FixedPoint, frame.shape, settings)
        context.log.converged &= fixed_point.solve(frame, context.log.record)
        write_plane(frame, fixed_point.u, self.color, out)
