from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._kernels.order.orderings import ORDERINGS, TUNING, checked_tuning, order_pixels
from .._kernels.order.selection import specify
from .._kernels.pixels.assign import Assignment, write_intensity
from .._kernels.pixels.intensity import Weights
from .._runtime.frame import Frame
from .._runtime.jit import Array
from .._runtime.parameters import choice, parameter
from .._runtime.pool import map_bands
from ..color import _WEIGHTS, _resolve_weights
from ..targets import _TARGET, Target, _as_target, uniform
from ._base import Solver
from ._log import Log
from ._shared import color_parameter


@dataclass(frozen=True)
class ExactHistogram(Solver):
    """Give the intensity exactly the histogram that you ask for.

    Pixels are put in a strict order, by intensity and then by their surroundings, and the order is cut into groups of
    the target's sizes. So a darker pixel never ends brighter than a brighter one. Float images get 65536 levels.

    Nikolova and Steidl, "Fast hue and range preserving histogram specification", 2014.
    """

    target: Target | ArrayLike = parameter(uniform(), _TARGET, "the histogram to reach")
    ordering: str = parameter("fast", choice(*ORDERINGS), "how pixels of one intensity are ranked")
    color: str | float = color_parameter()
    weights: Weights | str | None = parameter(None, _WEIGHTS, "each channel's share in the intensity; equal by default")
    ties: str = parameter(
        "split", choice("split", "keep"), "cut perfectly flat areas in raster order, which is exact, or keep them flat"
    )
    alpha: float | None = parameter(
        None, TUNING["alpha"], "the ordering's smoothing (α); None is its paper's", kw_only=True
    )
    beta: float | None = parameter(
        None, TUNING["beta"], "the weight of its neighbours (β); None is its paper's", kw_only=True
    )
    iterations: int | None = parameter(None, TUNING["iterations"], "its iterations; None is its paper's", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        checked_tuning(self.ordering, **self._tuning)

    @property
    def _tuning(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in TUNING if getattr(self, name) is not None}

    @property
    def _changes_constant_images(self) -> bool:  # type: ignore[override]
        return self.ties == "split"

    def _enhance(self, frame: Frame, out: Array, log: Log) -> None:
        weights = _resolve_weights(self.weights)
        cuts = np.rint(_as_target(self.target)._cumulative(frame, weights) * frame.valid_count).astype(np.int64)
        is_final = frame.channels == 1 and frame.is_integer
        levels = out if is_final else np.empty(frame.shape, np.min_scalar_type(frame.levels - 1))
        order = order_pixels(frame, self.ordering, self._tuning, weights, spare=None if is_final else out)
        specify(order, cuts, frame.valid, self.ties == "keep", levels)
        if not is_final:
            model = Assignment.named(self.color, weights)
            map_bands(
                lambda rows: write_intensity(frame, rows, levels[rows], model, out, frame.levels - 1), frame.shape
            )
