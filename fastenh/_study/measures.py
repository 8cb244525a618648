"""The measures of a study, from the many ways in which they may be given."""

import inspect
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from ..metrics import (
    _ambe,
    _entropy,
    _psnr_at_equal_mean,
    ambe_n,
    ciede2000,
    cm_n,
    de_n,
    eme,
    hue_error,
    local_contrast,
    loe,
    psnr,
    ssim,
)
from .labels import add_labelled, import_function, name_of, names_a_function, with_labels

Baseline = Literal["input", "reference"] | None


class Measure(NamedTuple):
    """One column of a study's tables."""

    function: Callable[..., float] | None  # None if a trial works the value out itself
    baseline: Baseline  # what the function takes before the result; without references, the input serves as one
    best: Callable[..., float] | None = None  # min or max, or None if neither is better
    is_ours: bool = True  # our functions also take the array options, such as value_range
    title: str = ""  # as papers print it, if its label is our name for it. An underscore starts a subscript

    @property
    def arrow(self) -> str:
        return "" if self.best is None else "↑" if self.best is max else "↓"


MEASURES = {
    "ambe_n": Measure(ambe_n, "input", max, title="AMBE_N"),
    "de_n": Measure(de_n, "input", max, title="DE_N"),
    "cm_n": Measure(cm_n, "input", max, title="CM_N"),
    "decm_n": Measure(None, "input", max, title="DECM_N"),
    "hue_error": Measure(hue_error, "input", min, title="Hue error"),
    "contrast_ratio": Measure(None, "input", title="Contrast ratio"),
    "psnr": Measure(psnr, "reference", max, title="PSNR"),
    "seconds": Measure(None, None, min, title="Time (s)"),
    "ssim": Measure(ssim, "reference", max, title="SSIM"),
    "ciede2000": Measure(ciede2000, "reference", min, title="CIEDE2000"),
    "loe": Measure(loe, "input", min, title="LOE"),
    "eme": Measure(eme, None, max, title="EME"),
    "entropy": Measure(_entropy, None, max, title="Entropy"),
    "ambe": Measure(_ambe, "input", min, title="AMBE"),
    "psnr_mean": Measure(_psnr_at_equal_mean, "reference", max, title="PSNR (GT mean)"),
    "local_contrast": Measure(local_contrast, None, title="Local contrast"),
    "iterations": Measure(None, None, title="Iterations"),
    "converged": Measure(None, None, title="Converged"),
}
_DEFAULT_MEASURES = "ambe_n", "de_n", "cm_n", "decm_n", "hue_error", "contrast_ratio", "psnr", "seconds"
_RESERVED_LABELS = "image", "method", "error"  # the other columns of a row


def gather_measures(given: Any, has_references: bool, columns: Any = None) -> dict[str, Measure]:
    """The default measures and the given ones, by their labels; or those that `columns` names, in its order."""
    measures = {name: MEASURES[name] for name in _DEFAULT_MEASURES}
    if not has_references:
        del measures["psnr"]
    for given_label, entry in with_labels(given):
        name, measure = _resolve(entry)
        label = given_label or name
        # A trial files the values that it works out itself under their own names, so these cannot be renamed.
        if label in _RESERVED_LABELS or (measure.function is None and label != name):
            raise ValueError(f"a measure cannot be named {label!r}")
        add_labelled(measures, label, measure if label == name else measure._replace(title=""))
    return measures if columns is None else _chosen(MEASURES | measures, columns)


def _chosen(measures: dict[str, Measure], columns: Any) -> dict[str, Measure]:
    names = [name.strip() for name in columns.split(",")] if isinstance(columns, str) else list(columns)
    if not names or any(name not in measures for name in names):
        raise ValueError(f"columns must be some of {', '.join(measures)}, not {columns!r:.80}")
    return {name: measures[name] for name in names}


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
