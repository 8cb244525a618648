"""CIEDE2000, as Sharma, Wu and Dalal (2005) state it."""

import numpy as np

from ..._runtime.jit import Array

_TO_XYZ = np.array([[0.412453, 0.357580, 0.180423], [0.212671, 0.715160, 0.072169], [0.019334, 0.119193, 0.950227]])
_D65 = np.array([[0.95047], [1.0], [1.08883]])


def lab(srgb: Array) -> tuple[Array, Array, Array]:
    """Of (3, N) values from 0 to 1."""
    linear = np.where(srgb > 0.04045, ((srgb + 0.055) / 1.055) ** 2.4, srgb / 12.92)
    shares = np.einsum("ck,kn->cn", _TO_XYZ / _D65, linear)
    x, y, z = np.where(shares > 0.008856, np.cbrt(shares), 7.787 * shares + 16 / 116)
    return 116 * y - 16, 500 * (x - y), 200 * (y - z)


def _vividness(chroma: Array) -> Array:
    return np.sqrt(chroma**7 / (chroma**7 + 25.0**7))


def _cos(degrees: Array) -> Array:
    return np.cos(np.radians(degrees))


def color_differences(first: Array, second: Array) -> Array:
    """ΔE₀₀ between two sets of sRGB values."""
    (l1, a1, b1), (l2, a2, b2) = lab(first), lab(second)
    widening = 1.5 - 0.5 * _vividness((np.hypot(a1, b1) + np.hypot(a2, b2)) / 2)
    c1, c2 = np.hypot(widening * a1, b1), np.hypot(widening * a2, b2)
    h1, h2 = np.degrees(np.arctan2(b1, widening * a1)) % 360, np.degrees(np.arctan2(b2, widening * a2)) % 360
    turn = (h2 - h1 + 180) % 360 - 180
    hue, chroma, from_mid_gray = (h1 + turn / 2) % 360, (c1 + c2) / 2, ((l1 + l2) / 2 - 50) ** 2
    by_hue = 1 - 0.17 * _cos(hue - 30) + 0.24 * _cos(2 * hue) + 0.32 * _cos(3 * hue + 6) - 0.20 * _cos(4 * hue - 63)
    in_lightness = (l2 - l1) / (1 + 0.015 * from_mid_gray / np.sqrt(20 + from_mid_gray))
    in_chroma = (c2 - c1) / (1 + 0.045 * chroma)
    in_hue = 2 * np.sqrt(c1 * c2) * np.sin(np.radians(turn) / 2) / (1 + 0.015 * chroma * by_hue)
    in_blues = -2 * _vividness(chroma) * np.sin(np.radians(60 * np.exp(-(((hue - 275) / 25) ** 2))))
    return np.sqrt(in_lightness**2 + in_chroma**2 + in_hue**2 + in_blues * in_chroma * in_hue)
