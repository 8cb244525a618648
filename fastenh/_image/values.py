"""The range of an image's values, and the way from its type to a kernel's and back."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._runtime.buffers import Array

_TYPES_WITH_A_USUAL_RANGE = {("u", 1), ("u", 2), ("i", 2)}  # as (kind, bytes), beside the floats
_FLOAT32_ROUNDING = 1e-6  # of the range's ends: how far a caller's arithmetic may have carried a value beyond them


class RangeError(Exception):
    """An error whose cure is to state the range. The library and the command spell that differently."""

    def __init__(self, finding: str) -> None:
        super().__init__(finding)
        self.finding = finding

    def advice(self, range_option: str, clip_option: str | None) -> str:
        raise NotImplementedError

    def worded(self, range_option: str, clip_option: str | None) -> str:
        """The message, for a user who has these options. `clip_option` is None where there is none."""
        return f"{self.finding}: {self.advice(range_option, clip_option)}"

    def __str__(self) -> str:
        return self.worded("value_range=(low, high)", "outside='clip'")


class NoUsualRange(RangeError, TypeError):
    def advice(self, range_option: str, clip_option: str | None) -> str:
        return f"pass {range_option}, or convert it to uint8, uint16, int16 or a float type"


class OutsideRange(RangeError, ValueError):
    def advice(self, range_option: str, clip_option: str | None) -> str:
        state_it = f"state the true range with {range_option}"
        return state_it if clip_option is None else f"{state_it}, or pass {clip_option}"


@dataclass(frozen=True)
class ValueRange:
    """Black and white in an image of type `dtype`."""

    dtype: np.dtype[Any]
    low: float
    high: float

    @classmethod
    def of(cls, dtype: np.dtype[Any], stated: Any) -> "ValueRange":
        if dtype.kind not in "uif" or dtype.itemsize > 8:
            raise TypeError(f"an image must hold integers or floats, not {dtype}; convert it with astype")
        return cls._usual(dtype) if stated is None else cls(dtype, *_checked(stated, dtype))

    @classmethod
    def around(cls, dtype: np.dtype[Any], found: Iterable[tuple[float, float] | None]) -> "ValueRange":
        """The range that holds the bounds that were found in some images. A flat image still needs one."""
        ends = [end for bounds in found if bounds is not None for end in bounds] or [0]
        low, high = min(ends), max(ends)
        if low >= high:
            low, high = min(low, 0), max(high, 0) or (1 if low >= 0 else 0)
        return cls(dtype, float(low), float(high)) if dtype.kind == "f" else cls(dtype, round(low), round(high))

    @classmethod
    @functools.cache
    def _usual(cls, dtype: np.dtype[Any]) -> "ValueRange":
        if dtype.kind == "f":
            return cls(dtype, 0.0, 1.0)
        if (dtype.kind, dtype.itemsize) not in _TYPES_WITH_A_USUAL_RANGE:
            raise NoUsualRange(f"an image of {dtype.name} has no usual range")
        return cls(dtype, *_type_limits(dtype))

    @functools.cached_property
    def kernel_dtype(self) -> np.dtype[Any]:
        """The narrowest of the kernels' four types that holds the range."""
        if self.dtype.kind == "f":
            return np.dtype(np.float64 if self.dtype.itemsize == 8 else np.float32)
        span = self.high - self.low
        if span < 1 << 8:
            return np.dtype(np.uint8)
        return np.dtype(np.uint16 if span < 1 << 16 else np.float64)

    @functools.cached_property
    def top(self) -> float:
        """White, as kernels see it."""
        return float(self.high - self.low) if self.kernel_dtype.kind == "u" else 1.0

    @functools.cached_property
    def is_native(self) -> bool:
        """Whether kernels take these values as they are."""
        return self.dtype == self.kernel_dtype and self.low == 0 and self.high == self.top

    @functools.cached_property
    def needs_checking(self) -> bool:
        """Whether the type can hold values outside the range."""
        return self.dtype.kind == "f" or (self.low, self.high) != _type_limits(self.dtype)

    def check(self, least: float, greatest: float) -> None:
        slack: float = 0
        if self.dtype.kind == "f":
            rounding = max(_FLOAT32_ROUNDING, float(np.finfo(self.dtype).eps))
            slack = rounding * max(abs(self.low), abs(self.high))
        if least < self.low - slack or greatest > self.high + slack:
            raise OutsideRange(
                f"the image holds values from {least:g} to {greatest:g}, outside its range of {self.low:g} to "
                f"{self.high:g}"
            )

    def clip(self, values: Array) -> Array:
        return values.clip(self.low, self.high)

    def next_inward(self, value: Any) -> Any:
        """The type's next value towards the middle of the range. Data that would become nodata gets it."""
        inward = 1 if value < self.high else -1
        if self.dtype.kind == "f":
            return np.nextafter(self.dtype.type(value), self.dtype.type(inward * np.inf))
        return int(value) + inward

    def to_kernel(self, integers: Array) -> Array:
        if self.kernel_dtype.kind == "u":
            # Both sides wrap alike, and the difference fits.
            return self.clip(integers).astype(self.kernel_dtype) - np.array(self.low).astype(self.kernel_dtype)
        return ((integers.astype(np.float64) - self.low) / (self.high - self.low)).clip(0, 1)

    def from_kernel(self, values: Array) -> Array:
        """The inverse of `to_kernel`."""
        if self.kernel_dtype.kind == "u":
            return values.astype(self.dtype) + self.dtype.type(self.low)
        # The float nearest to a 64-bit limit may lie beyond it.
        high = self.high if float(self.high) <= self.high else math.nextafter(self.high, 0)
        return np.rint(values * (self.high - self.low) + self.low).clip(self.low, high)

    def spread_over(self, other: "ValueRange", values: Array) -> Array:
        """Values of this range, clipped, in another. NaN stays in floats, and is black in integers."""
        shares = ((values.astype(np.float64) - self.low) / (self.high - self.low)).clip(0, 1)
        if other.dtype.kind == "f":
            return (shares * (other.high - other.low) + other.low).astype(other.dtype)
        return (np.rint(np.nan_to_num(shares) * (other.high - other.low)) + other.low).astype(other.dtype)


def _type_limits(dtype: np.dtype[Any]) -> tuple[int, int]:
    size = 1 << 8 * dtype.itemsize
    return (0, size - 1) if dtype.kind == "u" else (-size // 2, size // 2 - 1)


def _checked(stated: Any, dtype: np.dtype[Any]) -> tuple[float, float]:
    try:
        low, high = stated
        is_ordered = math.isfinite(low) and math.isfinite(high) and low < high
    except (TypeError, ValueError):
        is_ordered = False
    if not is_ordered:
        raise ValueError(
            f"value_range must be 'image', or two finite numbers (low, high) with low < high, not {stated!r}"
        )
    if dtype.kind == "f":
        if max(-low, high) > float(np.finfo(dtype).max):
            raise ValueError(f"value_range must lie within what {dtype.name} can hold, not {stated!r}")
        return float(low), float(high)
    least, greatest = _type_limits(dtype)
    if low != int(low) or high != int(high) or int(low) < least or int(high) > greatest:
        raise ValueError(
            f"value_range must be whole numbers from {least} to {greatest} for {dtype.name}, not {stated!r}"
        )
    return int(low), int(high)
