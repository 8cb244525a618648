"""The `weights` that a caller may give: each channel's share in the intensity."""

from typing import Any

from ..._runtime.parameters import NONE, choice, number, several
from .intensity import EQUAL, Weights

_LUMA = (0.299, 0.587, 0.114)  # These are the weights of red, green and blue.

_THREE_NUMBERS = several(3, number(0, 1e6)).where(
    lambda weights: sum(weights) > 0, "three numbers that are not negative and not all zero"
)
WEIGHTS_DOMAIN = _THREE_NUMBERS | choice("luma").where(bool, "'luma'") | NONE


def resolve_weights(weights: Any) -> Weights:
    """Check a caller's weights. Return `EQUAL` if they are equal or None, and else three shares that sum to 1."""
    weights = WEIGHTS_DOMAIN.check("weights", weights)
    if weights == "luma":
        weights = _LUMA
    if weights is None or len(set(weights)) == 1:
        return EQUAL
    total = sum(weights)
    return weights[0] / total, weights[1] / total, weights[2] / total
