"""An input of a study, and the scores of other images against it."""

import math
from typing import Any

import numpy as np

from .._batch.worker import describe
from .._image.arrays import as_array
from .._image.contract import InputImage
from .._image.values import ValueRange
from .._kernels.measures.pairs import harmonic_mean, paired_frames
from ..metrics import decm_n, local_contrast
from .measures import Measure

Row = dict[str, Any]  # a line of a table, by its columns


class Scorer:
    """Measures results against one input and its reference. `options` are the input's array options."""

    def __init__(self, image: Any, options: Any, measures: dict[str, Measure]) -> None:
        self.image = image
        self.options = options
        self.reference: Any = image  # None if there should be one, but it cannot be had
        self._measures = measures
        checked = InputImage(image, **options)
        self._range = checked.range
        self._valid_count = checked.whole_frame().valid_count
        self._contrast = local_contrast(image, **options)

    def admit(self, other: Any, is_from_file: bool) -> Any:
        """A result or a reference as the measures are to see it. It must have every pixel that the input has."""
        if is_from_file and other.ndim == 3:
            other = np.moveaxis(other, -1, self.options.get("channel_axis", -1))
        values = as_array(other)
        has_stated_range = self.options.get("value_range") is not None
        is_convertible = values.dtype.kind == "f" or values.dtype.name in ("uint8", "uint16", "int16")
        if has_stated_range and values.dtype != self._range.dtype and is_convertible:
            self._refuse_new_nans(values)
            other = self._on_input_scale(other)
        valid_count = paired_frames(self.image, other, self.options)[0].valid_count
        if valid_count < self._valid_count:
            raise ValueError(f"{self._valid_count - valid_count} of its pixels are not finite, or transparent")
        return other

    def scores(self, result: Any, facts: Row, errors: list[Exception]) -> Row:
        """The value of each measure. Some, such as the seconds, are taken from `facts`.

        A measure that fails is added to `errors`, and leaves the others standing.
        """
        contrast = self._contrast if result is self.image else local_contrast(result, **self.options)
        row = dict(facts)
        row["contrast_ratio"] = contrast / self._contrast if self._contrast else math.nan
        for name, measure in self._measures.items():
            lacks_reference = measure.baseline == "reference" and self.reference is None
            if measure.function is None or lacks_reference:
                continue
            try:
                row[name] = self._evaluate(measure, result)
            except Exception as error:
                errors.append(ValueError(f"the measure {name}: {describe(error, can_clip=False)}"))
        if "de_n" in row and "cm_n" in row:
            row["decm_n"] = harmonic_mean(row["de_n"], row["cm_n"])
        elif "decm_n" in self._measures and not {"de_n", "cm_n"} <= self._measures.keys():
            row["decm_n"] = decm_n(self.image, result, **self.options)
        return {name: row[name] for name in self._measures if name in row}

    def _evaluate(self, measure: Measure, result: Any) -> float:
        assert measure.function is not None
        if measure.baseline == "input":
            images = [self.image, result]
        elif measure.baseline == "reference":
            images = [self.reference, result]
        else:
            images = [result]
        if measure.is_ours:
            return float(measure.function(*images, **self.options))
        copies = [self._on_input_scale(image) for image in images]
        return float(measure.function(*copies))

    def _on_input_scale(self, other: Any) -> Any:
        """A copy of another image in the input's type and range."""
        values = as_array(other)
        target = self._range
        if values.dtype == target.dtype:
            return values.copy()
        # The stated range is the input's. It holds for floats too, unless they plainly run from 0 to 1.
        shares_stated_range = values.dtype.kind == "f" and np.nanmax(values) > 1
        stated_range = self.options.get("value_range") if shares_stated_range else None
        source = ValueRange.of(values.dtype, stated_range)
        source.check(np.nanmin(values), np.nanmax(values))
        gain = (target.high - target.low) / (source.high - source.low)
        scaled = target.low + (values.astype(float) - source.low) * gain
        if target.dtype.kind != "f":
            scaled = np.rint(np.nan_to_num(scaled))
        return scaled.clip(target.low, target.high).astype(target.dtype)

    def _refuse_new_nans(self, values: Any) -> None:
        """A conversion to integers would hide them."""
        if np.count_nonzero(np.isnan(values)) > np.count_nonzero(np.isnan(as_array(self.image))):
            raise ValueError("some of its pixels are not finite")
