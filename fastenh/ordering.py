"""Strict orderings of an image's pixels, which exact histogram specification cuts into levels."""

from typing import Any, Unpack

import numpy as np

from ._image.contract import InputImage, ValueOptions
from ._kernels.order.orderings import ORDERINGS, checked_tuning, order_pixels
from ._kernels.order.selection import specify
from ._runtime.buffers import Array
from ._runtime.parameters import choice

__all__ = ["ranks", "ties"]


def _rank_pixels(gray: Any, method: str, tuning: dict[str, Any], layout: ValueOptions, *, keep_ties: bool) -> Array:
    """Each pixel's rank, or -1 if it is not valid. With `keep_ties`, tied pixels share their middle rank."""
    choice(*ORDERINGS).check("method", method)
    frame = InputImage(gray, **layout).whole_frame()
    order = order_pixels(frame, method, checked_tuning(method, tuning))
    out = np.empty(frame.shape, np.int64)
    # With a cut after every pixel, the number of a pixel's group is its rank.
    specify(order, np.arange(1, frame.valid_count + 1), frame.valid, out, keep_ties=keep_ties)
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
    **layout: Unpack[ValueOptions],
) -> Array:
    """Find each pixel's place in a strict order. Pixels that `method` cannot tell apart follow in raster order.

    Parameters
    ----------
    gray : array
        An image. A colour image is ordered by its intensity.
    method : {"fast", "variational", "local-mean", "wavelet"}, default "fast"
        How pixels of one intensity are ranked.
    alpha, beta, iterations : optional
        The ordering's parameters, as in `ExactHistogram`.
    **layout
        How to read the array: `mask`, `value_range` and the other keywords of `Solver.solve`.

    Returns
    -------
    ndarray
        Integers of shape (H, W), from 0 for the darkest. A pixel that is masked or not finite has -1.

    References
    ----------
    Nikolova and Steidl, "Fast hue and range preserving histogram specification", 2014.

    Chan, Nikolova and Wen, "A variational approach for exact histogram specification", 2012.

    Examples
    --------
    >>> import numpy as np
    >>> import fastenh
    >>> fastenh.ordering.ranks(np.array([[9, 5, 5, 0]], np.uint8))
    array([[3, 2, 1, 0]])
    """
    tuning = {"alpha": alpha, "beta": beta, "iterations": iterations}
    return _rank_pixels(gray, method, tuning, layout, keep_ties=False)


def ties(
    gray: Any,
    method: str = "fast",
    *,
    alpha: float | None = None,
    beta: float | None = None,
    iterations: int | None = None,
    **layout: Unpack[ValueOptions],
) -> int:
    """Count the pixels that an ordering cannot tell from the one before them.

    Parameters
    ----------
    gray : array
        An image. A colour image is ordered by its intensity.
    method : {"fast", "variational", "local-mean", "wavelet"}, default "fast"
        How pixels of one intensity are ranked.
    alpha, beta, iterations : optional
        The ordering's parameters, as in `ExactHistogram`.
    **layout
        How to read the array: `mask`, `value_range` and the other keywords of `Solver.solve`.

    Returns
    -------
    int
        0 if the order is strict.

    References
    ----------
    Chan, Nikolova and Wen, "A variational approach for exact histogram specification", 2012.

    Examples
    --------
    >>> import numpy as np
    >>> import fastenh
    >>> fastenh.ordering.ties(np.zeros((2, 3), np.uint8))
    5
    """
    tuning = {"alpha": alpha, "beta": beta, "iterations": iterations}
    shared_ranks = _rank_pixels(gray, method, tuning, layout, keep_ties=True)
    tie_sizes = np.bincount(shared_ranks[shared_ranks >= 0])
    return int(tie_sizes.sum() - np.count_nonzero(tie_sizes))  # all but the first pixel of each tie
