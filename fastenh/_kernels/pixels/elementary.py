"""Logarithms and powers in float32 that vectorise, to about a millionth. The library's own are scalar calls."""

import numpy as np

from ..._runtime.jit import Real, clamp, helper

_ROOT_HALF_BITS = np.int32(0x3F3504F3)
_F = np.float32


@helper
def log(x: Real) -> Real:
    """The natural logarithm; about -88 for 0."""
    bits = _F(x).view(np.int32)
    exponent = np.int32(np.int32(bits - _ROOT_HALF_BITS) >> 23)
    mantissa = np.int32(bits - (exponent << 23)).view(np.float32)  # from √½ to √2
    s = (mantissa - _F(1)) / (mantissa + _F(1))
    series = _F(2) + s * s * (_F(2 / 3) + s * s * (_F(2 / 5) + s * s * _F(2 / 7)))
    return _F(exponent) * _F(0.6931471805599453) + s * series


@helper
def exp(x: Real) -> Real:
    x = clamp(x, _F(-80), _F(80))
    twos = np.rint(x * _F(1.4426950408889634))
    r = x - twos * _F(0.6931471805599453)
    series = _F(1) + r * (
        _F(1) + r * (_F(1 / 2) + r * (_F(1 / 6) + r * (_F(1 / 24) + r * (_F(1 / 120) + r * _F(1 / 720)))))
    )
    return series * np.int32((np.int32(twos) + 127) << 23).view(np.float32)


@helper
def power(x: Real, exponent: Real) -> Real:
    """For x ≥ 0 and an exponent above 0."""
    return exp(exponent * log(x)) if x > 0 else _F(0)
