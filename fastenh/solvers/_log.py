"""The iterations of a call, and what its caller is told of them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._runtime.jit import Array

_Room = TypeVar("_Room")
Sample = TypeVar("Sample", bound=np.generic)


@dataclass(frozen=True, eq=False)
class Result(Generic[Sample]):
    """An enhanced image and how it was reached.

    `history` has one value for each iteration; the method's docstring says what it is. Where channels or bands are
    solved one by one, `iterations` is the largest count and `history` their mean.
    """

    image: NDArray[Sample]
    iterations: int
    converged: bool
    history: tuple[float, ...]


@dataclass(frozen=True)
class Step:
    """What a callback is told after an iteration: its number in this call, from 1, and its entry in the history."""

    iteration: int
    value: float


Callback = Callable[[Step], object]


@dataclass
class Log:
    """The iterations of one call, and the memory that its channels use in turn."""

    callback: Callback | None = None
    converged: bool = True
    is_fitting: bool = False  # then a mapping must serve other images too
    histories: list[list[float]] = field(default_factory=list)
    rooms: dict[Any, Any] = field(default_factory=dict)

    def reuse(self, make: Callable[..., _Room], *arguments: Any) -> _Room:
        """`make(*arguments)`, once in a call: fresh memory costs as much as a pass over it."""
        if (key := (make, arguments)) not in self.rooms:
            self.rooms[key] = make(*arguments)
        return self.rooms[key]

    def begin(self) -> "Log":
        """Start the history of another channel or band."""
        self.histories.append([])
        return self

    def follow(self, errors: Iterable[float], tol: float, max_iter: int, min_iter: int = 1) -> None:
        """Take and record iterations until one, from `min_iter` on, reports an error of at most `tol`."""
        for count, error in enumerate(islice(errors, max_iter), 1):
            self.record(error)
            if error <= tol and count >= min_iter:
                return
        self.converged = False

    def record(self, value: float) -> None:
        self.histories[-1].append(float(value))
        if self.callback is not None:
            self.callback(Step(sum(map(len, self.histories)), float(value)))

    def replay(self, other: "Log") -> None:
        """Take over iterations that were made on trial."""
        self.converged &= other.converged
        for history in other.histories:
            self.begin()
            for value in history:
                self.record(value)

    def result(self, image: Array) -> Result[Any]:
        runs = [history for history in self.histories if history]
        length = max(map(len, runs), default=0)
        history = tuple(sum(run[min(k, len(run) - 1)] for run in runs) / len(runs) for k in range(length))
        return Result(image, length, bool(self.converged), history)
