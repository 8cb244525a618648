"""Logarithms and powers in float32 that vectorise, to about a millionth. The library's own are scalar calls."""

import numpy as np

from .jit import Real, clamp, inline

_ROOT_HALF_BITS = np.int32(0x3F3504F3)
_F = np.float32
_MANTISSA_BITS = 23
_EXPONENT_BIAS = 127
_LN_2 = _F(0.6931471805599453)
_LOG2_E = _F(1.4426950408889634)
_LARGEST_EXPONENT = _F(80)  # e to this power, and its inverse, are still normal floats


@inline
def log(x: Real) -> Real:
    """The natural logarithm; about -88 for 0."""
    bits = _F(x).view(np.int32)
    exponent = np.int32(np.int32(bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS)
    mantissa = np.int32(bits - (exponent << _MANTISSA_BITS)).view(np.float32)  # from √½ to √2
    s = (mantissa - _F(1)) / (mantissa + _F(1))
    series = _F(2) + s * s * (_F(2 / 3) + s * s * (_F(2 / 5) + s * s * _F(2 / 7)))
    return _F(exponent) * _LN_2 + s * series


@inline
def exp(x: Real) -> Real:
    x = clamp(x, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    twos = np.rint(x * _LOG2_E)
    r = x - twos * _LN_2
    series = _F(1) + r * (
        _F(1) + r * (_F(1 / 2) + r * (_F(1 / 6) + r * (_F(1 / 24) + r * (_F(1 / 120) + r * _F(1 / 720)))))
    )
    return series * np.int32((np.int32(twos) + _EXPONENT_BIAS) << _MANTISSA_BITS).view(np.float32)


@inline
def power(x: Real, exponent: Real) -> Real:
    """For x ≥ 0 and an exponent above 0."""
    return exp(exponent * log(x)) if x > 0 else _F(0)
