from dataclasses import dataclass

from .._kernels.maps.contrast import Surround
from .._kernels.maps.descent import Move, Pixels
from .._kernels.maps.nodes import Nodes
from .._runtime.parameters import choice, integer, number, parameter, positive
from . import _shared
from ._descents import DescentSolver
from ._log import Log


@dataclass(frozen=True)
class Perceptual(DescentSolver):
    """Perceptual colour correction: local contrast against a gray world and the original. It also removes casts.

    Takes `iterations` gradient steps on gray_world/2 (u - ½)² + fidelity/2 (u - u₀)² - ½ C̃(u). The result depends on
    their number until it settles; there is no stop rule. The history holds the mean C̃ before each step.

    Bertalmío, Caselles, Provenzi and Rizzi, 2007, as equations (4) and (5) of Pierre et al., 2016, give it.
    """

    gray_world: float = parameter(1.0, number(0, 1000), "the pull toward mid gray (α)")
    fidelity: float = parameter(2.0, number(0, 1000), "the pull toward the original (β)")
    scale: float = _shared.scale_parameter(0.2)
    iterations: int = parameter(15, integer(1), "the number of steps")
    step: float = parameter(0.15, positive(1), "the length of a step (Δt)")
    degree: int = _shared.degree_parameter()
    polynomial: str = parameter(
        "bernstein",
        choice("bernstein", "chebyshev"),
        "the approximation of the sign; Chebyshev's is rescaled each step",
    )
    color: str | float = _shared.color_parameter("channelwise")

    _fewest_sigmas = 8

    def __post_init__(self) -> None:
        super().__post_init__()
        if (pull := self.gray_world + self.fidelity) * self.step >= 1:
            raise ValueError(f"step must be below 1 / (gray_world + fidelity) = {1 / pull:g}, not {self.step:g}")

    @property
    def _is_gentle(self) -> bool:
        return self.polynomial == "bernstein"  # Chebyshev's steps are scaled by the one pixel with the largest gradient

    def _surround(self, shape: tuple[int, int]) -> Surround:
        return Surround(shape, self.scale, self.degree, self.polynomial)

    def _descend(self, u: Nodes | Pixels, log: Log) -> None:
        keep = 1 - (self.gray_world + self.fidelity) * self.step
        for _ in range(self.iterations):
            log.record(u.contrast())
            # R(u) is half the gradient, or for Chebyshev's polynomial, the gradient over its peak.
            divisor = max(u.peak(), 1e-6) if self.polynomial == "chebyshev" and isinstance(u, Pixels) else 2
            u.advance(Move(keep, self.step * self.fidelity, self.step / divisor, self.step * self.gray_world / 2))
