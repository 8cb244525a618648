from dataclasses import dataclass

from .._kernels.contrast.descent import Move
from .._kernels.contrast.measure import ContrastWeights
from .._kernels.contrast.pixel_descent import PixelDescent
from .._kernels.contrast.ratio import ContrastDescent
from .._runtime.parameters import choice, integer, number, parameter, positive
from ._core import common
from ._core.context import IterationLog
from ._core.descent import DescentSolver

_LEAST_PEAK = 1e-6  # keeps a gradient of 0 from being divided by 0


@dataclass(frozen=True)
class Perceptual(DescentSolver):
    """Perceptual colour correction: raise local contrast, and weaken colour casts.

    It takes a fixed number of gradient steps, and has no stop rule. The history holds the mean local contrast before
    each step.

    References
    ----------
    Bertalmío, Caselles, Provenzi and Rizzi, "Perceptual color correction through variational techniques", 2007.

    Pierre, Aujol, Bugeau, Steidl and Ta, "Variational contrast enhancement of gray-scale and RGB images", 2016.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> result = fastenh.Perceptual(iterations=10).solve(data.coffee())
    >>> result.iterations, result.history[-1] > result.history[0]
    (10, True)
    """

    gray_world: float = parameter(1.0, number(0, 1000), "the pull toward mid gray (α)")
    fidelity: float = parameter(2.0, number(0, 1000), "the pull toward the original (β)")
    scale: float = common.scale_parameter(0.2)
    iterations: int = parameter(15, integer(1), "the number of steps")
    step: float = parameter(0.15, positive(1), "the length of a step (Δt)")
    degree: int = common.degree_parameter()
    polynomial: str = parameter(
        "bernstein",
        choice("bernstein", "chebyshev"),
        "the approximation of the sign; Chebyshev's is rescaled each step",
    )
    color: str | float = common.color_parameter("channelwise")

    _quantity = "mean local contrast"
    _fewest_sigmas = 8

    def __post_init__(self) -> None:
        super().__post_init__()
        pull = self.gray_world + self.fidelity
        if pull * self.step >= 1:
            raise ValueError(f"step must be below 1 / (gray_world + fidelity) = {1 / pull:g}, not {self.step:g}")

    @property
    def _is_gentle(self) -> bool:
        return self.polynomial == "bernstein"  # Chebyshev's steps are scaled by the one pixel with the largest gradient

    def _contrast_weights(self, shape: tuple[int, int]) -> ContrastWeights:
        return ContrastWeights(shape, self.scale, self.degree, self.polynomial)

    def _descend(self, descent: ContrastDescent, log: IterationLog) -> None:
        keep = 1 - (self.gray_world + self.fidelity) * self.step
        pull = self.step * self.fidelity
        shift = self.step * self.gray_world / 2
        for _ in range(self.iterations):
            log.record(descent.contrast())
            # The paper's R(u) is half the gradient, or for Chebyshev's polynomial, the gradient over its peak.
            if self.polynomial == "chebyshev":
                assert isinstance(descent, PixelDescent)  # this polynomial is never gentle
                push = self.step / max(descent.gradient_peak(), _LEAST_PEAK)
            else:
                push = self.step / 2
            descent.advance(Move(keep, pull, push, shift))
