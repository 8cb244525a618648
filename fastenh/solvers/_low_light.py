from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

from .._image.contract import ArrayOptions
from .._image.frame import Frame, PixelSource
from .._image.output import Output, write_channels
from .._image.yuv import as_input
from .._kernels.gradient.low_light import INTENSITY, LowLightModel, Settings, dim_pixels
from .._kernels.pixels.balance import write_plane
from .._kernels.pixels.valid import valid_means
from .._runtime.buffers import Array
from .._runtime.parameters import choice, number, parameter, positive
from ._core import common
from ._core.context import SolveContext
from ._core.solver import Solver


@dataclass(frozen=True)
class LowLight(Solver):
    """Brighten the dim parts of a night picture and leave the bright ones alone.

    The history holds an estimate of the root mean square distance to the minimiser, as a share of the range. The solve
    stops when that is below `tol`. For a photograph that is to look good, `Relight` is better and far faster.

    References
    ----------
    Hsieh, Shao and Yang, "Adaptive variational model for contrast enhancement of low-light images", 2020.

    Yang, "Image contrast enhancement", lecture notes for MA3111, National Central University, 2024.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> dusk = data.rocket()
    >>> result = fastenh.LowLight(gain="edge-aware")(dusk)
    >>> bool(result.mean() > dusk.mean())
    True
    """

    brightness: float = parameter(1.0, positive(100), "the level that dim parts tend to, over the mean (α)")
    contrast: float = parameter(3.0, number(1, 100), "the factor by which the contrast of dim parts rises (β)")
    fidelity: float = common.fidelity_parameter()
    blur: float = parameter(
        0.01, number(0, 10), "the width of the change from dim to bright, as a share of the shorter side"
    )
    saturation: float | None = common.saturation_parameter(0.001)
    color: str | float = common.color_parameter("channelwise")
    gain: str = parameter(
        "blurred",
        choice("blurred", "edge-aware"),
        "how the gain passes from dim to bright: by the lecture's blur, or by each pixel's level, which leaves no halo",
    )
    tol: float = common.tol_parameter(0.011)
    max_iter: int = common.max_iter_parameter(5000)

    _quantity = "estimated error"

    def dim(self, image: Any, **layout: Unpack[ArrayOptions]) -> Array:
        """Find the pixels that count as dim: their brightest channel is at most its mean over the image.

        Parameters
        ----------
        image : array
            A gray or colour image.
        **layout
            How to read the array: `mask`, `value_range` and the other keywords of `Solver.solve`.

        Returns
        -------
        ndarray
            Booleans of shape (H, W).

        Examples
        --------
        >>> import numpy as np
        >>> import fastenh
        >>> fastenh.LowLight().dim(np.array([[0.1, 0.2, 0.9]]))
        array([[ True,  True, False]])
        """
        frame = as_input(image, **layout).whole_frame()
        dim, _ = dim_pixels(frame)
        return dim if frame.valid is None else dim & frame.valid

    def _is_channelwise(self, source: PixelSource) -> bool:
        return False  # The channels share their dim pixels, so `_enhance` separates them itself.

    def _enhance(self, frame: Frame, out: Output, context: SolveContext) -> None:
        blur = self.blur if self.gain == "blurred" else None
        model = LowLightModel(frame, Settings(self.contrast, self.fidelity, blur, self.tol))
        is_channelwise = self.color == "channelwise" and frame.channels > 1
        means = valid_means(frame, frame.channels if is_channelwise else 1)

        def enhance(channel: int, part: Frame, result: Output) -> None:
            errors = model.minimise(channel, dim_level=self.brightness * means[channel])
            context.log.begin().follow(errors, self.tol, self.max_iter, model.fewest_iterations)
            write_plane(part, model.image(), self.color, result, self.saturation)

        if is_channelwise:
            write_channels(frame, [partial(enhance, channel) for channel in range(frame.channels)], out)
        else:
            enhance(INTENSITY, frame, out)
