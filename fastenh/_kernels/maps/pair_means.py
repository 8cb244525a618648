"""Local contrast as a measure: weighted means over the pairs of valid pixels, by Parseval's identity."""

from itertools import pairwise

import numpy as np

from ..._runtime.frame import Frame
from ..._runtime.jit import Array, readonly
from ..pixels.transforms import to_spectrum
from .contrast import Surround, expand, integral
from .means import cell_means
from .powers import power_means

_MOST_LEVELS = 1024


def _spectrum(surround: Surround, mask: Array) -> Array:
    return to_spectrum(cell_means(Frame(readonly(mask.view(np.uint8))[..., None], 1.0), surround.grid, 1))


def _products(surround: Surround, first: Array, second: Array) -> Array:
    """The mean of a × (G * b), for each plane a of one spectrum and b of another."""
    across, down = surround.pair_weights
    first, second = (own[:, : len(across), : len(down)].astype(float) for own in (first, second))
    return np.einsum("jxy,kxy->jk", first * np.multiply.outer(across, down), second)


def smoothed_contrast(surround: Surround, u: Array, valid: Array) -> float:
    """The mean of C̃."""
    low, high = float(u.min()), float(u.max())
    centre, radius = np.float32((low + high) / 2), max((high - low) / 2, 0.02)
    # At the centre, a pixel adds nothing to any power but the zeroth.
    powers = power_means(
        surround.grid,
        lambda rows: np.where(valid[rows], u[rows], centre),
        len(surround.polynomial),
        float(centre),
        1 / radius,
    )
    spectra = np.concatenate([_spectrum(surround, valid), to_spectrum(powers)])
    products = _products(surround, spectra, spectra)
    return max(float((expand(integral(surround.polynomial), radius) * products).sum() / products[0, 0]), 0.0)


def exact_contrast(surround: Surround, u: Array, valid: Array | None) -> float:
    """The mean of C. |a - b| is the length of the thresholds that lie between a and b."""
    valid = np.ones(u.shape, bool) if valid is None else valid
    levels = np.unique(u[valid])
    if len(levels) > _MOST_LEVELS:
        levels = np.unique(levels[np.linspace(0, len(levels) - 1, _MOST_LEVELS).astype(int)])
    all_pixels, total = _spectrum(surround, valid), 0.0
    for below, above in pairwise(levels.tolist()):
        brighter = _spectrum(surround, (u > (below + above) / 2) & valid)
        total += 2 * (above - below) * _products(surround, brighter, all_pixels - brighter).item()
    return max(total / _products(surround, all_pixels, all_pixels).item(), 0.0)
