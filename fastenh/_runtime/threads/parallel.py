"""A task for each of some items, on several threads."""

import contextlib
import functools
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from .. import turnstile
from .limit import call_limited, thread_count
from .workers import helped

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")

_SMALL_IMAGE = 1 << 22  # pixels; strips serve larger ones as well, in the memory of one image


def split(length: int, parts: int) -> list[slice]:
    """At most `parts` slices of nearly equal size that cover `length`."""
    parts = max(1, min(parts, length))
    return [slice(length * part // parts, length * (part + 1) // parts) for part in range(parts)]


def _claims(portions: list[deque[int]], own: int) -> Iterator[int]:
    """The items that one thread gets: its own portion from the front, then what is left of the others from the back."""
    for portion in portions[own:] + portions[:own]:
        take = portion.popleft if portion is portions[own] else portion.pop
        with contextlib.suppress(IndexError):  # another thread took the last one
            while portion:
                yield take()


def parallel_map(task: Callable[[_Item], _Value], items: Sequence[_Item]) -> list[_Value]:
    """`task` of each item, in order. The caller works too, so a busy pool slows a call but never blocks it."""
    count = min(thread_count(), len(items)) if len(items) > 1 else 1
    if count == 1:
        return [task(item) for item in items]
    results: list[Any] = [None] * len(items)
    # Each thread has the same portion in every pass, so that its rows are still in its cache.
    portions = [deque(range(part.start, part.stop)) for part in split(len(items), count)]

    def drain(own: int) -> None:
        for index in _claims(portions, own):
            results[index] = task(items[index])

    with helped(drain, count - 1):
        try:
            drain(0)
        finally:
            for portion in portions:
                portion.clear()
    return results


def map_images(task: Callable[[_Item], _Value], images: Sequence[_Item], pixels: int) -> list[_Value]:
    """`task` of each image, in order: side by side if they are small, and else in turn, each in strips."""
    if pixels > _SMALL_IMAGE or len(images) < 2:
        return [task(image) for image in images]
    threads_each = max(thread_count() // len(images), 1)
    with turnstile.spinning():
        return parallel_map(functools.partial(call_limited, threads_each, task), images)
