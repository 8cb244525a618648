"""Warnings about a result. The command collects them for each file, which `warnings` cannot do among threads."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

from .public import Public

_collected: ContextVar[list[str] | None] = ContextVar("fastenh_notices", default=None)


class ConvergenceWarning(UserWarning, Public):
    """A solve stopped short of its goal, in a call that returns no `Result` to say so.

    `fit`, `batch`, `volume` and `tiled` give it.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     results = fastenh.WeberContrast(max_iter=1).batch([data.camera()])
    >>> caught[0].category is fastenh.ConvergenceWarning
    True
    """

    def __init__(self, *message: object) -> None:  # so that `help` and `inspect` find a signature
        super().__init__(*message)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return type(self), self.args


def _callers_level() -> int:
    """The `stacklevel`, for our caller's `warn`, of the first frame outside this package."""
    level = 1
    frame = sys._getframe(1)
    while frame.f_back is not None and frame.f_globals.get("__name__", "").startswith(("fastenh.", "numpy.")):
        frame = frame.f_back
        level += 1
    return level


def notify(message: str, category: type[Warning] = UserWarning) -> None:
    collected = _collected.get()
    if collected is None:
        warnings.warn(message, category, stacklevel=_callers_level())
    else:
        collected.append(message)


def _of_images(count: int, total: int) -> str:
    return "" if total == 1 else f" in {count} of {total} images"


def notify_stopped_short(count: int = 1, total: int = 1) -> None:
    notify(f"the solve stopped short of its goal{_of_images(count, total)}", ConvergenceWarning)


def notify_all_ignored(count: int = 1, total: int = 1) -> None:
    notify(
        f"nothing was enhanced{_of_images(count, total)}: every pixel is masked, transparent or not finite "
        "(a fourth channel counts as alpha)"
    )


@contextlib.contextmanager
def collecting() -> Iterator[list[str]]:
    """Within this block, this thread's notices go to the list."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)
