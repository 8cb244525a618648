"""What a caller is told of a solve."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..._runtime.public import Public

Sample = TypeVar("Sample", bound=np.generic)


@dataclass(frozen=True, eq=False)
class Result(Public, Generic[Sample]):
    """An enhanced image and how it was reached. `Solver.solve` returns it.

    Attributes
    ----------
    image : ndarray
        The enhanced image.
    iterations : int
        How many there were. Where channels or bands are solved one by one, it is the largest count.
    converged : bool
        False if the solve stopped short of its goal.
    history : tuple of float
        One value for each iteration, as a mean over the channels. The method's docstring says what it is.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> result = fastenh.LowLight().solve(data.camera())
    >>> result.converged, len(result.history) == result.iterations
    (True, True)
    """

    image: NDArray[Sample]
    iterations: int
    converged: bool
    history: tuple[float, ...]


@dataclass(frozen=True)
class Step(Public):
    """What a callback is told after an iteration.

    Attributes
    ----------
    iteration : int
        Its number in this call, from 1. It counts on through all channels.
    value : float
        Its entry in the history.
    image : ndarray or None
        The iterate, as the result would be now. Only the solvers of `fastenh.papers` give it.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> steps = []
    >>> result = fastenh.Perceptual(iterations=3).solve(data.camera(), callback=steps.append)
    >>> [step.iteration for step in steps]
    [1, 2, 3]
    """

    iteration: int
    value: float
    image: Any = field(default=None, compare=False, repr=False)


Callback = Callable[[Step], object]
