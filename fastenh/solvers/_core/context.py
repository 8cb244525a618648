"""What one call carries from solver to solver: its iterations, and the memory that its channels use in turn."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, TypeVar

from ..._image.output import FrameWriter
from ..._runtime.buffers import Array
from .result import Callback, Result, Step

_Buffers = TypeVar("_Buffers")


@dataclass
class IterationLog:
    """The iterations of one call, with a history for each channel or band that is solved alone."""

    callback: Callback | None = None
    converged: bool = True
    histories: list[list[float]] = field(default_factory=list)
    shows_iterates: bool = False  # to the callback, if the solver can

    def begin(self) -> "IterationLog":
        """Start the history of another channel or band."""
        self.histories.append([])
        return self

    def record(self, value: float, image: Any = None) -> None:
        self.histories[-1].append(float(value))
        if self.callback is not None:
            iteration = sum(map(len, self.histories))
            self.callback(Step(iteration, float(value), image))

    def follow(self, errors: Iterable[float], tol: float, max_iter: int, min_iter: int = 1) -> None:
        """Take and record iterations until one, from `min_iter` on, reports an error of at most `tol`."""
        for count, error in enumerate(islice(errors, max_iter), 1):
            self.record(error)
            if error <= tol and count >= min_iter:
                return
        self.converged = False

    def replay(self, trial: "IterationLog") -> None:
        """Take over iterations that were made on trial."""
        self.converged &= trial.converged
        for history in trial.histories:
            self.begin()
            for value in history:
                self.record(value)

    def result(self, image: Array) -> Result[Any]:
        histories = [history for history in self.histories if history]
        if not histories:
            return Result(image, 0, bool(self.converged), ())
        iterations = max(map(len, histories), default=0)
        # A history that ended early goes on with its last value.
        padded = [history + history[-1:] * (iterations - len(history)) for history in histories]
        means = tuple(sum(values) / len(values) for values in zip(*padded, strict=True))
        return Result(image, iterations, bool(self.converged), means)


class Workspace:
    """Large buffers that are made once in a call: fresh memory costs as much as a pass over it."""

    def __init__(self) -> None:
        self._buffers: dict[Any, Any] = {}

    def reuse(self, make: Callable[..., _Buffers], *arguments: Any) -> _Buffers:
        """`make(*arguments)`, or what that gave earlier in this call."""
        key = make, arguments
        if key not in self._buffers:
            self._buffers[key] = make(*arguments)
        return self._buffers[key]


@dataclass
class SolveContext:
    log: IterationLog = field(default_factory=IterationLog)
    workspace: Workspace = field(default_factory=Workspace)
    is_fitting: bool = False  # then a mapping must serve other images too
    show: Callable[[FrameWriter], Any] | None = None  # gives the whole image as a writer would leave it

    def record(self, value: float, write_iterate: FrameWriter) -> None:
        self.log.record(value, None if self.show is None else self.show(write_iterate))
