"""Parameters that mean the same in every method that has them."""

from typing import Any

from ..._kernels.contrast.measure import DEGREE
from ..._runtime.parameters import NONE, choice, integer, number, parameter, positive

ETA_RANGE = number(0, 1e6)
ALPHA_RANGE = number(-5, 1).where(lambda alpha: alpha < 1, "a number from -5 to below 1")


def kernel_parameter() -> Any:
    return parameter("1/r", choice("1/r", "gaussian"), "how a pixel's weight falls with distance")


def color_parameter(default: str = "multiplicative") -> Any:
    domain = choice("multiplicative", "additive", "naik-murthy", "channelwise") | number(0, 1)
    return parameter(
        default, domain, "how colour follows the new intensity; a number blends additive (0) into multiplicative (1)"
    )


def gaussian_scale_parameter() -> Any:
    return parameter(0.1, number(0.01, 1000), "the Gaussian kernel's σ, as a share of the shorter side; 1/r has none")


def scale_parameter(default: float) -> Any:
    return parameter(default, number(1e-6, 1000), "the size of the details to enhance, as a share of the shorter side")


def degree_parameter() -> Any:
    return parameter(9, DEGREE, "the degree of the polynomial that stands in for the sign function")


def saturation_parameter(default: float) -> Any:
    domain = number(0, 1).where(lambda share: share < 1, "a number from 0 to below 1") | NONE
    return parameter(
        default, domain, "the share of pixels that the closing balance clips, half at each end; None skips it"
    )


def tol_parameter(default: float, kw_only: bool = True) -> Any:
    return parameter(default, number(0, 1), "the tolerance of the stop rule", kw_only=kw_only)


def max_iter_parameter(default: int, kw_only: bool = True) -> Any:
    return parameter(default, integer(1), "the most iterations", kw_only=kw_only)


def contrast_parameter() -> Any:
    return parameter(2.0, number(1, 1000), "the factor by which the local contrast is to rise")


def weight_parameter() -> Any:
    text = "the weight of the contrast term against fidelity; None stops where the descent reaches the contrast"
    return parameter(None, positive(1e9) | NONE, text)


def fidelity_parameter() -> Any:
    return parameter(
        0.15, number(1e-6, 1000), "how firmly the brightness is pulled to its goal; more evens out smaller areas"
    )
