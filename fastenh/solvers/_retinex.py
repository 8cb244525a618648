from dataclasses import dataclass

import numpy as np

from .._kernels.maps.grid import gaussian_blur
from .._kernels.pixels.balance import write_plane
from .._kernels.pixels.intensity import intensity_plane
from .._runtime.frame import Frame
from .._runtime.jit import Array
from .._runtime.pool import map_strips
from . import _shared
from ._base import Log, Solver

_FLOOR = 1 / 255  # keeps the logarithm of black finite


@dataclass(frozen=True)
class Retinex(Solver):
    """Single-scale retinex: each pixel relative to its surround, which takes out uneven light.

    Balances log u - log(G * u), with one 8-bit level added to both so that black has a logarithm. Without the
    balance the result is half the ratio u / (G * u), so that a pixel like its surround is mid gray.

    Jobson, Rahman and Woodell, 1997, as equation (1) of Pierre et al., 2016, gives it.
    """

    scale: float = _shared.scale_parameter(0.15)
    saturation: float | None = _shared.saturation_parameter(0.02)
    color: str | float = _shared.color_parameter("channelwise")

    def _enhance(self, frame: Frame, out: Array, log: Log) -> None:
        u = intensity_plane(frame)
        surround = gaussian_blur(u.__getitem__, frame.shape, self.scale * min(frame.shape))

        def compare(rows: slice) -> None:
            ratio, blurred = u[rows], surround(rows)
            ratio += _FLOOR
            blurred += _FLOOR
            ratio /= blurred
            if self.saturation is None:
                ratio /= 2
            else:
                np.log(ratio, out=ratio)

        map_strips(compare, frame.shape)
        write_plane(frame, u, self.color, out, self.saturation)
