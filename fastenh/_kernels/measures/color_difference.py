"""CIEDE2000, as Sharma, Wu and Dalal (2005) state it. Its numbers are the standard's, and angles are in degrees."""

import numpy as np

from ..._runtime.buffers import Array

SRGB_TO_XYZ = np.array(
    [
        [0.412453, 0.357580, 0.180423],
        [0.212671, 0.715160, 0.072169],
        [0.019334, 0.119193, 0.950227],
    ]
)
D65_WHITE = np.array([[0.95047], [1.0], [1.08883]])


def _lab(srgb: Array) -> tuple[Array, Array, Array]:
    """CIELAB's L*, a* and b*, of (3, N) sRGB values from 0 to 1."""
    linear = np.where(srgb > 0.04045, ((srgb + 0.055) / 1.055) ** 2.4, srgb / 12.92)
    relative_xyz = np.einsum("ck,kn->cn", SRGB_TO_XYZ / D65_WHITE, linear)
    x, y, z = np.where(relative_xyz > 0.008856, np.cbrt(relative_xyz), 7.787 * relative_xyz + 16 / 116)
    return 116 * y - 16, 500 * (x - y), 200 * (y - z)


def _vividness(chroma: Array) -> Array:
    """The factor in G and R_C that rises from 0 for gray to 1 for vivid colours."""
    return np.sqrt(chroma**7 / (chroma**7 + 25.0**7))


def _chroma_and_hue(a: Array, b: Array) -> tuple[Array, Array]:
    return np.hypot(a, b), np.degrees(np.arctan2(b, a)) % 360


def _cos(degrees: Array) -> Array:
    return np.cos(np.radians(degrees))


def _hue_weighting(hue: Array) -> Array:
    """The standard's T."""
    return 1 - 0.17 * _cos(hue - 30) + 0.24 * _cos(2 * hue) + 0.32 * _cos(3 * hue + 6) - 0.20 * _cos(4 * hue - 63)


def _rotation(chroma: Array, hue: Array) -> Array:
    """The standard's R_T, which couples chroma and hue among the blues."""
    angle = 60 * np.exp(-(((hue - 275) / 25) ** 2))
    return -2 * _vividness(chroma) * np.sin(np.radians(angle))


def color_differences(first: Array, second: Array) -> Array:
    """ΔE₀₀ between two sets of (3, N) sRGB values."""
    l1, a1, b1 = _lab(first)
    l2, a2, b2 = _lab(second)
    a_scale = 1.5 - 0.5 * _vividness((np.hypot(a1, b1) + np.hypot(a2, b2)) / 2)  # 1 + G
    c1, h1 = _chroma_and_hue(a_scale * a1, b1)
    c2, h2 = _chroma_and_hue(a_scale * a2, b2)

    hue_change = (h2 - h1 + 180) % 360 - 180  # the shorter way round
    mean_hue = (h1 + hue_change / 2) % 360
    mean_chroma = (c1 + c2) / 2
    from_mid_gray = ((l1 + l2) / 2 - 50) ** 2

    # Each difference is divided by its weighting function: S_L, S_C and S_H.
    lightness = (l2 - l1) / (1 + 0.015 * from_mid_gray / np.sqrt(20 + from_mid_gray))
    chroma = (c2 - c1) / (1 + 0.045 * mean_chroma)
    hue = 2 * np.sqrt(c1 * c2) * np.sin(np.radians(hue_change) / 2)
    hue /= 1 + 0.015 * mean_chroma * _hue_weighting(mean_hue)
    rotation = _rotation(mean_chroma, mean_hue)
    return np.sqrt(lightness**2 + chroma**2 + hue**2 + rotation * chroma * hue)
