"""From samples of any type to 16-bit levels and back to floats, as scikit-image's adaptive equalization goes."""

import math
import warnings
from typing import Any

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, Real, at, cast, greater, inline, pass_kernel
from ..._runtime.threads.strips import map_strips
from ..pixels.runs import RUN
from .flat import pass_over_runs

_WHITE = 65535
_BITS = 16
_PLAIN_SCALES = {"uint8": 257, "uint16": 1, "float32": _WHITE, "float64": _WHITE}


def result_type(dtype: np.dtype[Any]) -> type:
    return np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64


def native(array: Array) -> Array:
    """Contiguous and aligned, in this machine's byte order, and with no half floats."""
    dtype: Any = np.float32 if array.dtype.kind == "f" and array.itemsize < 4 else array.dtype.newbyteorder("=")
    return np.require(array, dtype, ["C", "A"])


def plain_colors(image: Array) -> Array:
    """Colours in one of the kernels' four types."""
    if image.dtype.name in _PLAIN_SCALES:
        return image
    return np.maximum(image / (1 if image.dtype == bool else np.iinfo(image.dtype).max), -1)


def as_rows(array: Array) -> Array:
    """A contiguous array in two axes, for a pass over strips."""
    return array.reshape(-1, array.shape[-1] if array.ndim > 1 else 1)


@inline
def _value(samples: Array, pixel: int, channels: int, like: Real) -> Real:
    """The V of HSV: the brightest of the first three channels."""
    first = at(pixel * channels)
    red, green, blue = samples[first], samples[first + at(1)], samples[first + at(2)]
    return greater(greater(cast(red, like), cast(green, like)), cast(blue, like))


@pass_kernel
def _to_levels(portion: Portion, samples: Array, channels: int, scale: Real, out: Array) -> None:
    start = portion.start * RUN
    levels = out[start : portion.stop * RUN]
    run = samples[start * channels :]
    zero = cast(0, scale)
    if channels == 1:
        for i in range(len(levels)):
            levels[i] = np.int32(np.rint(greater(cast(run[i], scale) * scale, zero)))
    else:
        for i in range(len(levels)):
            levels[i] = np.int32(np.rint(greater(_value(run, i, channels, scale) * scale, zero)))


def _integer_levels(values: Array, bits: int) -> Array:
    """Values of so many bits over the whole of 16. Negative ones are black."""
    wide = np.maximum(values, 0).astype(np.int64 if values.itemsize < 8 else values.dtype)
    if bits >= _BITS:
        return wide >> (bits - _BITS)
    repeated_bits = math.ceil(_BITS / bits) * bits
    return wide * (((1 << repeated_bits) - 1) // ((1 << bits) - 1)) >> (repeated_bits - _BITS)


def _significant_bits(image: Array) -> int:
    if image.dtype == bool:
        return 1
    bits = 8 * image.itemsize - (image.dtype.kind == "i")
    if bits > _BITS and image.max() <= _WHITE:
        warnings.warn(f"Downcasting {image.dtype} to uint16 without scaling, since its values fit", stacklevel=4)
        return _BITS
    return bits


def to_levels(image: Array, is_color: bool) -> Array:
    """Each pixel's level from 0 to 65535, or that of its brightest channel."""
    levels = np.empty(image.shape[:-1] if is_color else image.shape, np.uint16)
    if image.dtype.name in _PLAIN_SCALES:
        scale = (np.float64 if image.dtype == np.float64 else np.float32)(_PLAIN_SCALES[image.dtype.name])
        channels = image.size // levels.size
        pass_over_runs(levels.size).run(_to_levels, image.reshape(-1), channels, scale, levels.reshape(-1))
        return levels
    bits = _significant_bits(image)
    source, target = as_rows(image), as_rows(levels)
    map_strips(lambda rows: np.copyto(target[rows], _integer_levels(source[rows], bits), "unsafe"), source.shape)
    return levels


@pass_kernel
def _recolor(portion: Portion, samples: Array, channels: int, levels: Array, values: Array, out: Array) -> None:
    for pixel in range(portion.start * RUN, min(portion.stop * RUN, len(levels))):
        new = values[levels[at(pixel)]]
        old = _value(samples, pixel, channels, new)
        for channel in range(3):
            share_of_value = cast(samples[at(pixel * channels + channel)], new) / old
            out[at(3 * pixel + channel)] = new * share_of_value if old else new


def with_new_values(image: Array, levels: Array, values: Array) -> Array:
    """RGB with the hue and saturation of the image, and the V that `values` has for each pixel's level."""
    out = np.empty((*levels.shape, 3), values.dtype)
    arguments = image.reshape(-1), image.shape[-1], levels.reshape(-1), values
    pass_over_runs(levels.size).run(_recolor, *arguments, out.reshape(-1))
    return out
