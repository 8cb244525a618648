"""Many images in one call."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ..._image.arrays import as_array, as_out, dressed_like, masks_for_each
from ..._image.contract import ArrayOptions, Input, InputImage, result_dtype
from ..._image.values import RangeError
from ..._image.yuv import as_input
from ..._runtime.notices import notify_all_ignored, notify_stopped_short
from ..._runtime.threads.parallel import map_images
from .context import IterationLog, SolveContext
from .result import Step

_MOST_CHANNELS = 4

_Value = TypeVar("_Value")
Transform = Callable[[Input, Any, SolveContext], Any]  # from an image and its `out` to its result
Prepare = Callable[[list[Input]], Transform]  # sees all images first, so that they can share a mapping


def _naming_image(index: int, task: Callable[..., _Value], /, *arguments: Any, **named: Any) -> _Value:
    """Call the task, and say in any error which image it was about."""
    try:
        return task(*arguments, **named)
    except RangeError as error:
        raise type(error)(f"image {index}: {error.finding}") from None
    except TypeError as error:
        raise TypeError(f"image {index}: {error}") from None
    except ValueError as error:
        raise ValueError(f"image {index}: {error}") from None


def _has_mask_for_each(mask: Any) -> bool:
    if isinstance(mask, list | tuple):
        return all(own is None or np.ndim(own) == 2 for own in mask)
    return mask is not None and np.ndim(mask) == 3


def _checked(images: Any, options: ArrayOptions) -> list[Input]:
    images = list(images)
    mask: Any = options.get("mask")
    masks = masks_for_each(mask, len(images)) if _has_mask_for_each(mask) else [mask] * len(images)
    own_options = [{**options, "mask": own} for own in masks]
    return [_naming_image(index, as_input, image, **own_options[index]) for index, image in enumerate(images)]


def _transform_all(prepare: Prepare, inputs: list[Input], outs: Any = None) -> list[Any]:
    if not inputs:
        return []
    transform = prepare(inputs)
    is_interrupted = threading.Event()

    def stop_if_interrupted(step: Step) -> None:
        """Only the caller's thread gets Ctrl-C, and it waits for the others."""
        if is_interrupted.is_set():
            raise KeyboardInterrupt

    def transform_one(index: int) -> tuple[Any, bool]:
        context = SolveContext(IterationLog(stop_if_interrupted))
        out = None if outs is None else outs[index]
        try:
            result = _naming_image(index, transform, inputs[index], out, context)
        except KeyboardInterrupt:
            is_interrupted.set()
            raise
        return result, context.log.converged

    outcomes = map_images(transform_one, range(len(inputs)), max(image.pixel_count for image in inputs))
    if stopped_short := sum(not converged for _, converged in outcomes):
        notify_stopped_short(stopped_short, len(inputs))
    if ignored := sum(not image.has_shown_pixels for image in inputs):
        notify_all_ignored(ignored, len(inputs))
    return [result for result, _ in outcomes]


def _counts_the_batch_axis(shape: tuple[int, ...], options: ArrayOptions) -> bool:
    """Whether `channel_axis=1` can only mean NCHW, since axis 1 of an image is too long for channels."""
    if len(shape) != 4 or options.get("bands") or options.get("channel_axis") != 1:
        return False
    return shape[1] <= _MOST_CHANNELS < shape[2]


def _run_on_array(prepare: Prepare, images: Any, out: Any, options: ArrayOptions) -> Any:
    array = as_array(images)
    if array.dtype == object:
        raise ValueError("one array cannot hold images of unequal size: pass them as a list")
    if array.ndim not in (3, 4):
        raise ValueError(f"a batch must have the shape (N, H, W) or (N, H, W, C), or be a list, not {array.shape}")
    if _counts_the_batch_axis(array.shape, options):
        options = {**options, "channel_axis": 0}
    dtype = result_dtype(array, options)
    target = None if out is None else as_out(out, array.shape, dtype)
    # In place, the input stays whole until all results are complete.
    result = np.empty(array.shape, dtype) if target is None or np.may_share_memory(target, array) else target
    _transform_all(prepare, _checked(images if np.ma.isMaskedArray(images) else array, options), result)
    if target is None:
        return dressed_like(images, result)
    if target is not result:
        target[...] = result
    return out


def _memory_owner(array: Any) -> int:
    """An identity that all views of one array share."""
    base = getattr(array, "base", None)
    return id(array if base is None else base)


def _run_on_list(prepare: Prepare, images: Any, out: Any, options: ArrayOptions) -> Any:
    inputs = _checked(images, options)
    if out is None:
        return _transform_all(prepare, inputs)
    if len(out) != len(inputs):
        raise ValueError(f"out must have an array for each of the {len(inputs)} images, not {len(out)}")
    arrays = [image for image in inputs if isinstance(image, InputImage)]
    if hasattr(out, "shape") and len({image.array.shape for image in arrays}) > 1:
        raise ValueError("one array cannot hold images of unequal size: pass a list as out")
    if {_memory_owner(image.array) for image in arrays}.isdisjoint(map(_memory_owner, out)):
        _transform_all(prepare, inputs, out)  # a YUV is written in one pass, also in place
        return out
    targets = [as_out(target, image.array.shape, image.result_dtype) for target, image in zip(out, arrays, strict=True)]
    for target, result in zip(targets, _transform_all(prepare, inputs), strict=True):
        target[...] = result
    return out


def run_batch(prepare: Prepare, images: Any, out: Any, options: ArrayOptions) -> Any:
    """The images after the transform that `prepare` makes of them all."""
    if hasattr(images, "shape"):
        return _run_on_array(prepare, images, out, options)
    if isinstance(images, str | bytes) or not hasattr(images, "__iter__"):
        raise TypeError(f"a batch must be an array or a list of images, not {type(images).__name__}")
    return _run_on_list(prepare, images, out, options)
