"""An input of a study, and the scores of other images against it."""

import math
from typing import Any

import numpy as np

from .. import metrics
from .._batch.worker import describe
from .._runtime.arrays import as_array
from .._runtime.contract import Source
from .._runtime.values import ValueRange
from .entrants import Measure

Row = dict[str, Any]


class Scorer:
    def __init__(self, image: Any, layout: Any, measures: dict[str, Measure]) -> None:
        self.image, self.layout, self._measures = image, layout, measures
        source = Source(image, **layout)
        self._range, self._valid_count = source.range, source.whole_frame().valid_count
        self._contrast = metrics.local_contrast(image, **layout)
        self.reference: Any = image  # None if there should be one, and is not

    def _on_its_scale(self, other: Any) -> Any:
        """A copy of another image in the input's type and range."""
        values, own = as_array(other), self._range
        if values.dtype == own.dtype:
            return values.copy()
        # The stated range is the input's. It holds for floats too, unless they are plainly shares.
        is_alike = values.dtype.kind == "f" and np.nanmax(values) > 1
        span = ValueRange.of(values.dtype, self.layout.get("value_range") if is_alike else None)
        span.check(np.nanmin(values), np.nanmax(values))
        scaled = own.low + (values.astype(float) - span.low) * ((own.high - own.low) / (span.high - span.low))
        scaled = scaled if own.dtype.kind == "f" else np.rint(np.nan_to_num(scaled))
        return scaled.clip(own.low, own.high).astype(own.dtype)

    def admit(self, other: Any, is_from_file: bool) -> Any:
        """A result or a reference as the measures are to see it. It must have every pixel that the input has."""
        if is_from_file and other.ndim == 3:
            other = np.moveaxis(other, -1, self.layout.get("channel_axis", -1))
        values = as_array(other)
        is_convertible = values.dtype.kind == "f" or values.dtype.name in ("uint8", "uint16", "int16")
        if self.layout.get("value_range") is not None and values.dtype != self._range.dtype and is_convertible:
            self._check_finite(values)
            other = self._on_its_scale(other)
        if (count := metrics._frames(self.image, other, self.layout)[0].valid_count) < self._valid_count:
            raise ValueError(f"{self._valid_count - count} of its pixels are not finite, or transparent")
        return other

    def _check_finite(self, values: Any) -> None:
        if np.count_nonzero(np.isnan(values)) > np.count_nonzero(np.isnan(as_array(self.image))):
            raise ValueError("some of its pixels are not finite")

    def _value(self, measure: Measure, result: Any) -> float:
        others = {"result": [], "input": [self.image], "reference": [self.reference]}[measure.takes]
        function: Any = measure.function
        if measure.is_ours:
            return float(function(*others, result, **self.layout))
        return float(function(*map(self._on_its_scale, [*others, result])))

    def scores(self, result: Any, facts: Row, failed: list[Exception]) -> Row:
        """A measure that fails is added to `failed`, and leaves the others standing."""
        contrast = self._contrast if result is self.image else metrics.local_contrast(result, **self.layout)
        row = facts | {"contrast_ratio": contrast / self._contrast if self._contrast else math.nan}
        for name, measure in self._measures.items():
            if measure.function is None or (measure.takes == "reference" and self.reference is None):
                continue
            try:
                row[name] = self._value(measure, result)
            except Exception as error:
                failed.append(ValueError(f"the measure {name}: {describe(error)}"))
        if "de_n" in row and "cm_n" in row:
            row["decm_n"] = metrics._harmonic_mean(row["de_n"], row["cm_n"])
        return {name: row[name] for name in self._measures if name in row}
