"""Chan, Nikolova and Wen, "Exact histogram specification for digital images using a variational approach", 2012."""

from typing import Any

import numpy as np

from .._image.arrays import as_array
from .._kernels.order.variational import restoring_offsets
from .._runtime.buffers import Array
from .._runtime.notices import notify_stopped_short
from .._runtime.parameters import positive

_MOST_ITERATIONS = 5000


def restore(gray: Any, alpha1: float = 0.01, alpha2: float = 0.01, beta: float = 0.1) -> Array:
    """Find Chan et al.'s real-valued image: the minimiser of their (2), whose values order the pixels strictly.

    Parameters
    ----------
    gray : array
        Of shape (H, W), in levels: one step of its quantization is 1.
    alpha1, alpha2 : float, default 0.01
        How far the fidelity term and the smoothing term are rounded at 0.
    beta : float, default 0.1
        The weight of the smoothing term. Below 1/8, no pixel can move without bound.

    Returns
    -------
    ndarray
        Of float64, in the same levels.

    Examples
    --------
    >>> from fastenh import papers
    >>> from skimage import data
    >>> bool(abs(papers.restore(data.coins()) - data.coins()).max() < 0.5)
    True
    """
    levels = as_array(gray)
    if levels.ndim != 2 or not levels.size or levels.dtype.kind not in "uif":
        raise ValueError(f"gray must be numbers of shape (H, W), not {levels.dtype} of shape {levels.shape}")
    levels = np.array(levels, np.float64, order="C")
    if not np.isfinite(levels).all():
        raise ValueError("gray must have only finite values")
    alphas = positive().check("alpha1", alpha1), positive().check("alpha2", alpha2)
    offsets, has_converged = restoring_offsets(levels, 1, alphas, positive().check("beta", beta), _MOST_ITERATIONS)
    if not has_converged:
        notify_stopped_short()
    return levels + offsets
