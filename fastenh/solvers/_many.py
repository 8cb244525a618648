"""Many images in one call."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._runtime.arrays import as_array, as_out, with_mask_of
from .._runtime.contract import Layout, Source
from .._runtime.jit import Array
from .._runtime.pool import map_images

Transform = Callable[[Source, Any], Any]  # from an image and its `out` to its result


@contextmanager
def _naming(index: int) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError) as error:
        raise (TypeError if isinstance(error, TypeError) else ValueError)(f"image {index}: {error}") from None


def _sources(images: Any, layout: Layout) -> list[Source]:
    sources = []
    for index, image in enumerate(images):
        with _naming(index):
            sources.append(Source(image, **layout))
    return sources


def _map(prepare: Callable[[list[Source]], Transform], sources: list[Source], outs: Any) -> list[Any]:
    transform = prepare(sources) if sources else None

    def enhance(index: int) -> Any:
        with _naming(index):
            return transform and transform(sources[index], outs[index])

    return map_images(enhance, range(len(sources)), max((source.pixel_count for source in sources), default=0))


def _stacked(images: Any) -> Array:
    array = as_array(images)
    if array.dtype == object:
        raise ValueError("one array cannot hold images of unequal size: pass them as a list")
    if array.ndim not in (3, 4):
        raise ValueError(f"a batch must have the shape (N, H, W) or (N, H, W, C), or be a list, not {array.shape}")
    return array


def _owner(array: Any) -> int:
    """What is equal for views of one array."""
    base = getattr(array, "base", None)
    return id(array if base is None else base)


def run_batch(prepare: Callable[[list[Source]], Transform], images: Any, out: Any, layout: Layout) -> Any:
    """The images after the transform that `prepare` makes of them all."""
    if hasattr(images, "shape"):
        array = _stacked(images)
        given = None if out is None else as_out(out, array)
        # In place, the input stays whole until all results are complete.
        result = np.empty(array.shape, array.dtype) if given is None or np.may_share_memory(given, array) else given
        _map(prepare, _sources(images if np.ma.isMaskedArray(images) else array, layout), result)
        if given is not None and given is not result:
            given[...] = result
        return with_mask_of(images, result) if out is None else out
    if isinstance(images, str | bytes) or not hasattr(images, "__iter__"):
        raise TypeError(f"a batch must be an array or a list of images, not {type(images).__name__}")
    sources = _sources(images, layout)
    if out is None:
        return _map(prepare, sources, [None] * len(sources))
    if len(out) != len(sources):
        raise ValueError(f"out must have an array for each of the {len(sources)} images, not {len(out)}")
    if hasattr(out, "shape") and len({source.array.shape for source in sources}) > 1:
        raise ValueError("one array cannot hold images of unequal size: pass a list as out")
    if {_owner(source.array) for source in sources}.isdisjoint(map(_owner, out)):
        _map(prepare, sources, out)
        return out
    targets = [as_out(own, source.array) for own, source in zip(out, sources, strict=True)]
    for own, result in zip(targets, _map(prepare, sources, [None] * len(sources)), strict=True):
        own[...] = result
    return out
