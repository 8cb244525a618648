"""The measures of a study, from the many ways in which they may be given."""

import inspect
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from ..metrics import ambe_n, ciede2000, cm_n, de_n, eme, hue_error, local_contrast, loe, psnr, ssim
from .labels import add_labelled, import_function, name_of, names_a_function, with_labels

Baseline = Literal["input", "reference"] | None


class Measure(NamedTuple):
    """One column of a study's tables."""

    function: Callable[..., float] | None  # None if a trial works the value out itself
    baseline: Baseline  # what the function takes before the result; without references, the input serves as one
    best: Callable[..., float] | None = None  # min or max, or None if neither is better
    is_ours: bool = True  # our functions also take the array options, such as value_range


MEASURES = {
    "ambe_n": Measure(ambe_n, "input", max),
    "de_n": Measure(de_n, "input", max),
    "cm_n": Measure(cm_n, "input", max),
    "decm_n": Measure(None, "input", max),
    "hue_error": Measure(hue_error, "input", min),
    "contrast_ratio": Measure(None, "input"),
    "psnr": Measure(psnr, "reference", max),
    "seconds": Measure(None, None, min),
    "ssim": Measure(ssim, "reference", max),
    "ciede2000": Measure(ciede2000, "reference", min),
    "loe": Measure(loe, "input", min),
    "eme": Measure(eme, None, max),
    "local_contrast": Measure(local_contrast, None),
    "iterations": Measure(None, None),
    "converged": Measure(None, None),
}
_DEFAULT_MEASURES = "ambe_n", "de_n", "cm_n", "decm_n", "hue_error", "contrast_ratio", "psnr", "seconds"
_RESERVED_LABELS = "image", "method", "error"  # the other columns of a row


def gather_measures(given: Any, has_references: bool) -> dict[str, Measure]:
    """The default measures and the given ones, by their labels."""
    measures = {name: MEASURES[name] for name in _DEFAULT_MEASURES}
    if not has_references:
        del measures["psnr"]
    for given_label, entry in with_labels(given):
        name, measure = _resolve(entry)
        label = given_label or name
        # A trial files the values that it works out itself under their own names, so these cannot be renamed.
        if label in _RESERVED_LABELS or (measure.function is None and label != name):
            raise ValueError(f"a measure cannot be named {label!r}")
        add_labelled(measures, label, measure)
    return measures


def _resolve(entry: Any) -> tuple[str, Measure]:
    """The measure that one entry stands for, with its name."""
    is_from_metrics = getattr(entry, "__module__", None) == psnr.__module__
    name = name_of(entry) if is_from_metrics else entry
    if isinstance(name, str) and name in MEASURES:
        return name, MEASURES[name]
    function = import_function(entry) if names_a_function(entry) else entry
    if not callable(function):
        kinds = f"MODULE:FUNCTION, or one of {', '.join(MEASURES)}"
        raise ValueError(f"unknown measure {entry!r:.80}; it must be a function, {kinds}")
    return name_of(function), Measure(function, _baseline_of(function), _best_of(function), is_ours=False)


def _baseline_of(function: Any) -> Baseline:
    """A user's function takes (result), (before, after) or (reference, result). Its signature tells which."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        parameters = []
    required = [
        parameter.name
        for parameter in parameters
        if parameter.default is parameter.empty and parameter.kind <= parameter.POSITIONAL_OR_KEYWORD
    ]
    if len(required) == 1:
        return None
    if required and required[0] == "before":
        return "input"
    return "reference"


def _best_of(function: Any) -> Callable[..., float] | None:
    """A user's function may say what is better with the attribute `lower_is_better`."""
    lower_is_better = getattr(function, "lower_is_better", None)
    if lower_is_better not in (True, False):
        return None
    return min if lower_is_better else max
