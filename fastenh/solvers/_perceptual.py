from dataclasses import dataclass
from functools import partial

import numpy as np

from .._kernels.maps.contrast import Contrast, Surround, advance, step
from .._kernels.pixels.balance import write_plane
from .._kernels.pixels.intensity import intensity_plane, read_intensity
from .._runtime.frame import Frame
from .._runtime.jit import Array
from .._runtime.parameters import choice, integer, number, parameter, positive
from . import _shared
from ._base import Log, Solver


@dataclass(frozen=True)
class Perceptual(Solver):
    """Perceptual colour correction: local contrast against a gray world and the original. It also removes casts.

    Takes `iterations` gradient steps on gray_world/2 (u - ½)² + fidelity/2 (u - u₀)² - ½ C̃(u). The result depends on
    their number by nature, so there is no stop rule. The history holds the mean C̃ before each step.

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

    def __post_init__(self) -> None:
        super().__post_init__()
        if (pull := self.gray_world + self.fidelity) * self.step >= 1:
            raise ValueError(f"step must be below 1 / (gray_world + fidelity) = {1 / pull:g}, not {self.step:g}")

    def _enhance(self, frame: Frame, out: Array, log: Log) -> None:
        u, surround = intensity_plane(frame), Surround(frame.shape, self.scale, self.degree, self.polynomial)
        origin, pull = partial(read_intensity, frame), self.gray_world + self.fidelity

        def factors(peak: float) -> tuple[float, ...]:
            return 1 - pull * self.step, self.step * self.fidelity, self.step / peak, self.step * self.gray_world / 2

        def move(rows: slice, gradient: Array) -> None:
            step(u[rows], origin(rows), gradient, factors(2))  # R(u) is half the gradient

        for _ in range(self.iterations):
            field = Contrast(surround, u)
            log.record(field.mean())
            if self.polynomial == "bernstein":
                field.map_gradient(u, move)
            else:
                peaks = field.map_gradient(u, lambda _, strip: np.abs(strip).max(), gradient := np.empty_like(u))
                advance(u, origin, gradient, factors(max(peaks.max(), 1e-6)))
        write_plane(frame, u, self.color, out)
