"""The energy, and the exact minimiser of its quadratic terms in each pixel."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...._runtime.buffers import Array
from ...._runtime.compiler.jit import inline
from ...._runtime.compiler.lanes import Lanes

Colors = tuple[Lanes, Lanes, Lanes]  # Red, green and blue.

DUAL_RADIUS = 8192  # A relaxed step can carry it up to four times as far, which int16 still holds.
THIRD = np.float32(1 / 3)
_TINY = 1e-12  # Added to the channels and to the intensity, this makes A = 1 for black, as equation (18) asks.


@dataclass(frozen=True)
class Energy:
    """shift/2 ‖d‖² + hue/2 H̃(x) + fidelity/2 ‖I(u) - target‖² + smoothing TV(u), with u in range.

    I(u) is the intensity. The hue term H̃(x) sums the squared differences between the three factors x of each pixel.
    """

    shift: float
    hue: float
    fidelity: float
    smoothing: float


class Target(NamedTuple):
    """The intensity to approach: anchor + force × gradient."""

    anchor: Array
    gradient: Array
    force: np.float32


class Coefficients(NamedTuple):
    """The energy and the step sizes, as the kernels use them."""

    tau: np.float32  # The primal step.
    inverse_shift: np.float32  # 1 / shift
    inverse_hue: np.float32  # 1 / (3 hue)
    inverse_fidelity: np.float32  # 3 / fidelity
    scale: np.float32  # This takes the frame's values to the range from 0 to 1.
    relaxation: np.float32  # Each variable moves this many times its step.
    range_sigma: np.float32  # The dual step of the range.
    # The gradient's dual variable counts in units, of which `DUAL_RADIUS` are the weight of TV(u).
    dual_unit: np.float32
    sigma: np.float32  # Its step, in those.


# The u that minimises the quadratic terms plus ‖u - v‖² / 2τ is found pixel by pixel. For a factor m and a shift e that
# the channels share, a channel's residual is w (v - A m - e). The conditions for a minimum give the sum of the three
# residuals first, and from that e and m. Each function below waits for a division of the one before.


@inline
def chromaticity(original: Colors) -> Colors:
    """A: the channels over the intensity."""
    red, green, blue = original
    inverse_intensity = 1 / (((red + blue) + green) * THIRD + _TINY)
    return (red + _TINY) * inverse_intensity, (green + _TINY) * inverse_intensity, (blue + _TINY) * inverse_intensity


@inline
def residual_weight(a: Lanes, coefficients: Coefficients) -> Lanes:
    """w, for one channel."""
    return 1 / (coefficients.tau + a * a * coefficients.inverse_hue)


@inline
def elimination(a: Colors, w: Colors) -> tuple[Lanes, Lanes, Lanes]:
    """The best factor for a shift e is m = (Σ A w v - e Σ A w) / Σ A² w.

    Returns 1 / Σ A² w, Σ A w, and the stiffness: how fast the sum of the residuals then falls with e.
    """
    aw_r, aw_g, aw_b = a[0] * w[0], a[1] * w[1], a[2] * w[2]
    inverse_sum_aaw = 1 / (a[0] * aw_r + a[1] * aw_g + a[2] * aw_b)
    sum_aw = aw_r + aw_g + aw_b
    return inverse_sum_aaw, sum_aw, w[0] + w[1] + w[2] - sum_aw * sum_aw * inverse_sum_aaw


@inline
def solve_pixels(a: Colors, w: Colors, sums: Colors, target: Lanes, coefficients: Coefficients, v: Colors) -> Colors:
    """`sums` are those of `elimination`."""
    inverse_sum_aaw, sum_aw, stiffness = sums
    tau = coefficients.tau
    wv_r, wv_g, wv_b = w[0] * v[0], w[1] * v[1], w[2] * v[2]
    sum_awv = a[0] * wv_r + a[1] * wv_g + a[2] * wv_b
    unshifted_sum = wv_r + wv_g + wv_b - sum_aw * inverse_sum_aaw * sum_awv  # of the residuals, at e = 0

    # The fidelity term lowers all channels by `drop`: a share of the intensity's excess that the residuals leave.
    fidelity_share = tau / (coefficients.inverse_fidelity + tau)
    excess = (v[0] + v[1] + v[2]) * THIRD - target
    coupling = coefficients.inverse_shift - fidelity_share * tau * THIRD
    residual_sum = (unshifted_sum - stiffness * fidelity_share * excess) * (1 / (1 + stiffness * coupling))
    drop = fidelity_share * (excess - tau * THIRD * residual_sum)

    e = residual_sum * coefficients.inverse_shift + drop
    m = (sum_awv - e * sum_aw) * inverse_sum_aaw
    return (
        v[0] - (drop + tau * w[0] * (v[0] - a[0] * m - e)),
        v[1] - (drop + tau * w[1] * (v[1] - a[1] * m - e)),
        v[2] - (drop + tau * w[2] * (v[2] - a[2] * m - e)),
    )
