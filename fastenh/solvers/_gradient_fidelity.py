import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import Any, Unpack

from .._kernels.gradient.gradient_fidelity import Room, iterations
from .._kernels.pixels.balance import write_plane
from .._runtime.contract import Layout
from .._runtime.frame import Frame
from .._runtime.jit import Array, readonly
from .._runtime.parameters import choice, number, parameter, positive
from ..metrics import decm_n
from . import _shared
from ._base import Solver
from ._log import Log

ETA, ALPHA = number(0, 1e6), number(-5, 1).where(lambda alpha: alpha < 1, "a number from -5 to below 1")


@dataclass(frozen=True)
class GradientFidelity(Solver):
    """Amplify gradients, the faint ones most, and keep the overall brightness (NGF).

    Seeks a minimum of ‖f - u‖² + η ‖w Df - Du‖², with w = 1 / (|Df - Du|^(1 - α) + ε) for each of the two directions
    and values from 0 to 1. The history holds that objective per pixel. The solve stops when an iteration changes u by
    less than `tol` of its norm, which some settings with α < 0 never do.

    Liu, Liu, Xiong and Liang, "A non-convex gradient fidelity-based variational model for image contrast
    enhancement", 2014.
    """

    eta: float = parameter(100.0, ETA, "the weight of the gradients (η); more is stronger")
    alpha: float = parameter(0.0, ALPHA, "the exponent (α); less is stronger")
    epsilon: float = parameter(0.3, number(0.01, 1), "faint gradients are amplified by at most 1/ε")
    boundary: str = parameter("mirror", choice("mirror", "periodic"), "what lies beyond the borders; the paper wraps")
    color: str | float = _shared.color_parameter("channelwise")
    beta: float = parameter(
        100.0, positive(1e6), "the solver's penalty (β), not a look; for α ≥ 0 it is at least η", kw_only=True
    )
    tol: float = _shared.tol_parameter(1e-3)
    max_iter: int = _shared.max_iter_parameter(50)

    def search(
        self,
        image: Any,
        etas: Iterable[float] = (5, 20, 100, 500, 5000),
        alphas: Iterable[float] = (0.5, 0, -0.5),
        **layout: Unpack[Layout],
    ) -> "GradientFidelity":
        """This solver with the (η, α) that gives `image` the best `metrics.decm_n`, as the paper chooses them.

        One that converges is preferred to any that does not.
        """
        candidates = [replace(self, eta=eta, alpha=alpha) for eta, alpha in product(etas, alphas)]
        if not candidates:
            raise ValueError("etas and alphas must each hold at least one value")

        def merit(solver: "GradientFidelity") -> tuple[bool, float]:
            result = solver.solve(image, **layout)
            return result.converged, decm_n(image, result.image, **layout)

        return max(candidates, key=merit)

    def _solve(self, frame: Frame, log: Log) -> Array:
        # A penalty below η makes the iteration swing for ever, and one far above it makes every step look final.
        periodic, penalty = self.boundary == "periodic", max(self.beta, self.eta) if self.alpha >= 0 else self.beta
        slowness = math.sqrt(max(penalty / max(self.eta, 0.01), 1))
        room = log.reuse(Room.of, frame.shape, penalty, periodic)
        steps = iterations(frame, room, self.eta, self.alpha, self.epsilon, penalty, periodic)
        for energy, change in islice(steps, self.max_iter):
            log.record(energy)
            if change * slowness <= self.tol:
                return room.u
        log.converged = False
        return room.u

    def _solve_plane(self, f: Array, log: Log) -> Array:
        u = self._solve(Frame(readonly(f)[..., None], 1.0), log)
        log.rooms.clear()
        return u

    def _enhance(self, frame: Frame, out: Array, log: Log) -> None:
        write_plane(frame, self._solve(frame, log), self.color, out)
