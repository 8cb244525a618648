"""A sampled Gaussian with mirrored borders, on every pixel."""

import numpy as np

from ..._runtime.buffers import Array
from ..spectral.transforms import from_spectrum, to_spectrum

_REACH = 6  # in σ


def _wrapped(side: int, sigma: float | None) -> Array:
    """The weight at each distance along a line that is mirrored, and so has a period of twice its side."""
    if sigma is None:
        return np.full(2 * side, 0.5 / side)
    reach = int(_REACH * sigma + 0.5)
    offsets = np.arange(-reach, reach + 1)
    weights = np.exp(-0.5 * (offsets / sigma) ** 2) if reach else np.ones(1)
    return np.bincount(offsets % (2 * side), weights / weights.sum(), 2 * side)


class Gaussian:
    """With None for `sigma`, all pixels weigh the same."""

    def __init__(self, shape: tuple[int, int], sigma: float | None) -> None:
        self.down, self.across = (_wrapped(side, sigma) for side in shape)
        down, across = (np.fft.rfft(weights).real[:-1] for weights in (self.down, self.across))
        self._gains = np.outer(across, down).astype(np.float32)

    def blur(self, plane: Array) -> Array:
        spectrum = to_spectrum(plane[None].astype(np.float32, order="C"))
        spectrum *= self._gains
        return from_spectrum(spectrum)[0]
