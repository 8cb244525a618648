"""From what callers hold, such as Pillow images and tensors, to NumPy arrays. None of their libraries is imported."""

from typing import Any

import numpy as np

from .._runtime.buffers import Array


def _view(tensor: Any) -> Array:
    try:
        return np.asarray(tensor) if hasattr(tensor, "__array__") else np.from_dlpack(tensor)
    except (TypeError, RuntimeError, BufferError) as error:
        raise TypeError(
            f"a tensor must be on the CPU, need no gradient, and have a type that NumPy knows; "
            f"try .detach().cpu().float() ({error})"
        ) from None


def is_picture(image: Any) -> bool:
    """Whether it is a `fastenh.io.Picture`, which lies above this package's arrays."""
    return hasattr(image, "_transformed")


def as_array(image: Any) -> Array:
    if isinstance(image, np.ndarray):
        return np.asarray(image)
    if is_picture(image):
        raise TypeError("this takes an array, not a Picture; pass its pixels")
    if hasattr(image, "__dlpack__"):
        return _view(image)
    if hasattr(image, "getbands") and image.mode not in {"L", "LA", "RGB", "RGBA", "F", "I"}:
        # The numbers in a Pillow image of another mode are palette indices, inks or the like.
        if image.mode == "1":
            image = image.convert("L")
        elif not image.mode.startswith("I;"):
            image = image.convert("RGBA" if image.has_transparency_data else "RGB")
    if image is None or isinstance(image, str | bytes) or hasattr(image, "__fspath__"):
        raise TypeError(f"an image must be an array, not {type(image).__name__}; fastenh.io.read opens files")
    return np.asarray(image)


def _repeats_memory(array: Array) -> bool:
    axes = zip(array.strides, array.shape, strict=True)
    return array.size > 0 and any(stride == 0 and side > 1 for stride, side in axes)


def is_same_memory(first: Array, second: Array) -> bool:
    """Whether each element of one array is that of another, which has its shape and type."""
    return first is second or (first.ctypes.data, first.strides) == (second.ctypes.data, second.strides)


def as_out(out: Any, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    """The memory of `out`, checked to take such a result."""
    if not isinstance(out, np.ndarray) and not hasattr(out, "__dlpack__"):
        raise TypeError(f"out must be a NumPy array or a CPU tensor, not {type(out).__name__}")
    view = as_array(out)
    if (view.shape, view.dtype) != (shape, dtype):
        raise ValueError(f"out must have the image's shape {shape} and type {dtype}, not {view.shape} and {view.dtype}")
    is_copy = not isinstance(out, np.ndarray) and view.size and not np.may_share_memory(view, as_array(out))
    if is_copy or not view.flags.writeable:
        raise ValueError("out is read-only; pass a writable array")
    if 0 in view.strides and _repeats_memory(view):
        raise ValueError("out repeats its memory along an axis, as a broadcast does; pass an array of its own")
    return view


def masks_for_each(masks: Any, count: int) -> Any:
    if len(masks) != count:
        raise ValueError(f"mask must be one for all images, or one for each of the {count}, not {len(masks)}")
    return masks


def nodata_of(image: Any) -> Any:
    """A masked array's fill value, unless that is only NumPy's default, or is no value of its type."""
    default = np.array(np.ma.default_fill_value(image.dtype))
    with np.errstate(over="ignore"):
        is_default = image.fill_value in (default, default.astype(image.dtype))
    return None if is_default or np.isnan(image.fill_value) else image.dtype.type(image.fill_value)


def dressed_like(image: Any, result: Array) -> Any:
    """The result as a masked array or as xarray's DataArray, if the image is one."""
    if type(image) is np.ndarray:
        return result
    if isinstance(image, np.ma.MaskedArray):
        return np.ma.array(
            result, mask=image.mask.copy(), fill_value=image.fill_value if result.dtype == image.dtype else None
        )
    return image.copy(deep=False, data=result) if hasattr(image, "dims") and hasattr(image, "coords") else result
