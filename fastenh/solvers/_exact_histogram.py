from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._image.frame import Frame
from .._image.output import Output
from .._image.volume import Volume
from .._kernels.order.orderings import ORDERINGS, TUNING, Keys, checked_tuning, order_pixels
from .._kernels.order.selection import specify
from .._kernels.pixels.assign import Assignment, write_intensity
from .._kernels.pixels.intensity import Weights
from .._kernels.pixels.weights import WEIGHTS_DOMAIN, resolve_weights
from .._runtime.parameters import choice, parameter
from ..targets import _TARGET_DOMAIN, Target, _as_target, uniform
from ._core.common import color_parameter
from ._core.context import SolveContext
from ._core.solver import Solver
from ._core.targeted import Targeted


@dataclass(frozen=True)
class ExactHistogram(Targeted, Solver):
    """Give the intensity exactly the histogram that you ask for.

    Pixels are put in a strict order, by intensity and then by their surroundings, and the order is cut into groups of
    the target's sizes. So a darker pixel never ends brighter than a brighter one. Float images get 65536 levels.

    References
    ----------
    Nikolova and Steidl, "Fast hue and range preserving histogram specification", 2014.

    Chan, Nikolova and Wen, "A variational approach for exact histogram specification", 2012.

    Examples
    --------
    >>> import numpy as np
    >>> import fastenh
    >>> from skimage import data
    >>> flat = fastenh.ExactHistogram()(data.camera())
    >>> set(np.bincount(flat.ravel()).tolist())  # 512 × 512 pixels over 256 levels
    {1024}
    """

    target: Target | ArrayLike = parameter(uniform(), _TARGET_DOMAIN, "the histogram to reach")
    ordering: str = parameter("fast", choice(*ORDERINGS), "how pixels of one intensity are ranked")
    color: str | float = color_parameter()
    weights: Weights | str | None = parameter(
        None, WEIGHTS_DOMAIN, "each channel's share in the intensity; equal by default"
    )
    ties: str = parameter(
        "split", choice("split", "keep"), "cut perfectly flat areas in raster order, which is exact, or keep them flat"
    )
    alpha: float | None = parameter(
        None, TUNING["alpha"], "the ordering's smoothing (α); None is its paper's", kw_only=True
    )
    beta: float | None = parameter(
        None, TUNING["beta"], "the ordering's weight of neighbours (β); None is its paper's", kw_only=True
    )
    iterations: int | None = parameter(
        None, TUNING["iterations"], "the ordering's iterations; None is its paper's", kw_only=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        checked_tuning(self.ordering, self._tuning)

    @property
    def _tuning(self) -> dict[str, Any]:
        """The ordering's parameters that are not left to its defaults."""
        return {name: getattr(self, name) for name in TUNING if getattr(self, name) is not None}

    @property
    def _changes_constant_images(self) -> bool:  # type: ignore[override]
        return self.ties == "split"

    def _enhance(self, frame: Frame, out: Output, context: SolveContext) -> None:
        self._specify(frame, self.ordering, out)

    def _enhance_volume(self, volume: Volume, out: Output, context: SolveContext) -> None:
        from .._kernels.volume.ordering import voxel_keys

        if self.ordering != "fast":
            raise ValueError(f"a volume has only the ordering 'fast', not {self.ordering!r}; batch takes its slices")
        self._specify(volume, partial(voxel_keys, volume.sides[1]), out)

    def _specify(self, frame: Frame, ordering: str | Keys, out: Output) -> None:
        weights = resolve_weights(self.weights)
        target = _as_target(self.target)
        cuts = np.rint(target._cumulative_shares(frame, weights) * frame.valid_count).astype(np.int64)
        keep_ties = self.ties == "keep"

        if frame.channels == 1 and frame.is_integer and out.dtype == frame.dtype:  # the new levels are the result
            order = order_pixels(frame, ordering, self._tuning, weights)
            with out.packed() as pixels:
                specify(order, cuts, frame.valid, pixels, keep_ties=keep_ties)
            return

        white = frame.levels - 1
        levels = np.empty(frame.shape, np.min_scalar_type(white))
        order = order_pixels(frame, ordering, self._tuning, weights, spare=None if out.is_written_once else out.array)
        specify(order, cuts, frame.valid, levels, keep_ties=keep_ties)
        write_intensity(frame, levels, Assignment.named(self.color, weights), out, white)
