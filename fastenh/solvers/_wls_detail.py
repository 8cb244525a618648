from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from .._kernels.gradient.wls import smooth
from .._kernels.pixels.balance import write_plane
from .._kernels.pixels.intensity import intensity_plane
from .._runtime.contract import Layout, Source, quietly
from .._runtime.frame import Frame
from .._runtime.jit import Array
from .._runtime.parameters import NONE, choice, number, parameter, positive
from .._runtime.pool import map_strips
from . import _shared
from ._base import Solver
from ._gradient_fidelity import ALPHA, ETA, GradientFidelity
from ._log import Log


@dataclass(frozen=True)
class WLSDetail(Solver):
    """Boost fine detail without halos, over a base layer that is smooth except at strong edges.

    The base minimises ‖u - f‖² + Σ smoothing × (∂u)² / (|∂ log f|^edge_exponent + 0.0001), and the result is
    base + boost × (f - base). The history holds an estimate of the base's root mean square error, as a share of the
    range, and the solve stops when that is below `tol`. `combine` adds `GradientFidelity(eta, alpha)`.

    Farbman, Fattal, Lischinski and Szeliski, 2008; combined as in section 3.4 of Liu et al., 2014.
    """

    boost: float = parameter(2.0, number(0, 100), "the factor on the detail layer; 0 gives the base")
    smoothing: float = parameter(1.0, positive(100), "how coarse the details are (λ)")
    edge_exponent: float = parameter(1.2, number(0.1, 4), "how strongly edges stop the smoothing (α)")
    combine: str | None = parameter(
        None, choice("base", "before") | NONE, "apply gradient-fidelity to the base layer, or before the split"
    )
    color: str | float = _shared.color_parameter("additive")
    eta: float = parameter(100.0, ETA, "gradient-fidelity's η, with `combine`", kw_only=True)
    alpha: float = parameter(0.0, ALPHA, "gradient-fidelity's α, with `combine`", kw_only=True)
    tol: float = _shared.tol_parameter(0.002)
    max_iter: int = _shared.max_iter_parameter(500)

    @quietly
    def layers(self, image: Any, **layout: Unpack[Layout]) -> tuple[Array, Array]:
        """The base and detail layers of the intensity, as float32 from 0 to 1. They add up to it."""
        f = intensity_plane(Source(image, **layout).whole_frame())
        base = self._base(f, Log().begin())
        return base, f - base

    def _base(self, f: Array, log: Log) -> Array:
        base = np.empty_like(f)
        log.follow(smooth(f, self.smoothing, self.edge_exponent, base), self.tol, self.max_iter)
        return base

    def _enhance(self, frame: Frame, out: Array, log: Log) -> None:
        f, side_log = intensity_plane(frame), Log().begin()
        gradients = GradientFidelity(self.eta, self.alpha)
        if self.combine == "before":
            f = gradients._solve_plane(f, side_log).clip(0, 1)
        base = self._base(f, log)
        lifted = gradients._solve_plane(base, side_log) if self.combine == "base" else base
        log.converged &= side_log.converged
        map_strips(lambda rows: np.add(lifted[rows], self.boost * (f[rows] - base[rows]), out=f[rows]), frame.shape)
        write_plane(frame, f, self.color, out)
