"""The energy, and the exact minimiser of its quadratic terms in each pixel."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...._runtime.buffers import Array
from ...._runtime.compiler.jit import inline
from ...._runtime.compiler.lanes import Lanes

Colors = tuple[Lanes, Lanes, Lanes]  # Red, green and blue.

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
    sigma: np.float32  # The dual step.
    radius: np.float32  # The gradient's dual variable stays within this: the weight of TV(u).


@inline
def solve_pixels(original: Colors, target: Lanes, coefficients: Coefficients, v: Colors) -> Colors:
    """The u that minimises the quadratic terms plus ‖u - v‖² / 2τ, pixel by pixel.

    For a factor m and a shift e that the channels share, a channel's residual is w (v - A m - e), with the weight w
    below. The conditions for a minimum give the sum of the three residuals first, and from that e and m.
    """
    red, green, blue = original
    v_r, v_g, v_b = v
    tau = coefficients.tau

    inverse_intensity = 1 / (((red + blue) + green) * THIRD + _TINY)
    a_r = (red + _TINY) * inverse_intensity
    a_g = (green + _TINY) * inverse_intensity
    a_b = (blue + _TINY) * inverse_intensity
    w_r = 1 / (tau + a_r * a_r * coefficients.inverse_hue)
    w_g = 1 / (tau + a_g * a_g * coefficients.inverse_hue)
    w_b = 1 / (tau + a_b * a_b * coefficients.inverse_hue)

    # The best factor for a shift e is m = (Σ A w v - e Σ A w) / Σ A² w.
    aw_r = a_r * w_r
    aw_g = a_g * w_g
    aw_b = a_b * w_b
    inverse_sum_aaw = 1 / (a_r * aw_r + a_g * aw_g + a_b * aw_b)
    sum_aw = aw_r + aw_g + aw_b
    sum_awv = aw_r * v_r + aw_g * v_g + aw_b * v_b

    # With m eliminated, the residuals sum to `unshifted_sum` - e × `stiffness`.
    unshifted_sum = w_r * v_r + w_g * v_g + w_b * v_b - sum_aw * sum_awv * inverse_sum_aaw
    stiffness = w_r + w_g + w_b - sum_aw * sum_aw * inverse_sum_aaw

    # The fidelity term lowers all channels by `drop`: a share of the intensity's excess that the residuals leave.
    fidelity_share = tau / (coefficients.inverse_fidelity + tau)
    excess = (v_r + v_g + v_b) * THIRD - target
    coupling = coefficients.inverse_shift - fidelity_share * tau * THIRD
    residual_sum = (unshifted_sum - stiffness * fidelity_share * excess) / (1 + stiffness * coupling)
    drop = fidelity_share * (excess - tau * THIRD * residual_sum)

    e = residual_sum * coefficients.inverse_shift + drop
    m = (sum_awv - e * sum_aw) * inverse_sum_aaw
    return (
        v_r - (drop + tau * w_r * (v_r - a_r * m - e)),
        v_g - (drop + tau * w_g * (v_g - a_g * m - e)),
        v_b - (drop + tau * w_b * (v_b - a_b * m - e)),
    )
