"""Strict orderings of an image's pixels, which exact histogram specification cuts into levels."""

from typing import Any, Unpack

import numpy as np

from ._kernels.order.orderings import ORDERINGS, checked_tuning, order_pixels
from ._kernels.order.selection import specify
from ._runtime.contract import Layout, Source
from ._runtime.jit import Array
from ._runtime.parameters import choice

__all__ = ["ranks", "ties"]


def _ranks(gray: Any, method: str, keep_ties: bool, layout: Layout, **tuning: Any) -> Array:
    choice(*ORDERINGS).check("method", method)
    frame = Source(gray, **layout).whole_frame()
    out = np.empty(frame.shape, np.int64)
    specify(
        order_pixels(frame, method, checked_tuning(method, **tuning)),
        np.arange(1, frame.valid_count + 1),
        frame.valid,
        keep_ties,
        out,
    )
    if frame.valid is not None:
        out[~frame.valid] = -1
    return out


def ranks(
    gray: Any,
    method: str = "fast",
    *,
    alpha: float | None = None,
    beta: float | None = None,
    iterations: int | None = None,
    **layout: Unpack[Layout],
) -> Array:
    """Each pixel's place in the order, from 0 for the darkest; -1 for a pixel that is masked or not finite.

    Pixels that `method` cannot tell apart follow in raster order. A colour image is ordered by its intensity.
    `alpha`, `beta` and `iterations` are those of `ExactHistogram`.
    """
    return _ranks(gray, method, False, layout, alpha=alpha, beta=beta, iterations=iterations)


def ties(
    gray: Any,
    method: str = "fast",
    *,
    alpha: float | None = None,
    beta: float | None = None,
    iterations: int | None = None,
    **layout: Unpack[Layout],
) -> int:
    """The number of pixels that `method` cannot tell from the one before them in the order."""
    shared = _ranks(gray, method, True, layout, alpha=alpha, beta=beta, iterations=iterations)
    sizes = np.bincount(shared[shared >= 0])
    return int(sizes.sum() - np.count_nonzero(sizes))
