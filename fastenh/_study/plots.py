"""The curves of a study: how its solves converged, and how a measure follows a parameter."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._texts import parse_value, settings_of
from .measures import Measure
from .sheets import TITLE_FONT, new_figure, save
from .tables import Means

# Figures are measured in inches, and fonts in points.
_PLOTS_PER_ROW = 3
_PLOT_WIDTH = 4.2
_PLOT_HEIGHT = 3.2
_LEGEND_FONT = 7
_LEGEND_LINE = 0.15
_LEGEND_CHARACTERS = 64
_LOG_SCALE_RATIO = 30  # values that span a greater ratio get a logarithmic axis
_LINE_STYLES = "-", "--", ":", "-."
_COLORS = 10  # of Matplotlib's cycle


class Curve(NamedTuple):
    label: str  # curves of one label look alike, and have one entry in the legend
    x: Sequence[float]
    y: Sequence[float]


Plots = dict[tuple[str, str], list[Curve]]  # by the names of their two axes


def sweeps_in(labels: Sequence[str]) -> dict[tuple[str, str], dict[float, str]]:
    """The labels that differ only in one number: by that parameter and what they share, and then by its value."""
    sweeps: dict[tuple[str, str], dict[float, str]] = {}
    for label in labels:
        name, settings = settings_of(label)
        for parameter, text in settings:
            if isinstance(value := parse_value(text), int | float):
                shared = name + "".join(f":{key}={other}" for key, other in settings if key != parameter)
                sweeps.setdefault((parameter, shared), {})[value] = label
    return {key: dict(sorted(sweep.items())) for key, sweep in sweeps.items() if len(sweep) > 1}


def sweep_plots(means: Means, measures: dict[str, Measure]) -> Plots:
    plots: Plots = {}
    for (parameter, shared), sweep in sweeps_in(list(means)).items():
        for name, measure in measures.items():
            column = [means[label][name] for label in sweep.values()]
            values = [mean.value if mean.is_complete else math.nan for mean in column]
            title = f"{measure.title or name} {measure.arrow}".strip()
            plots.setdefault((parameter, title), []).append(Curve(shared, list(sweep), values))
    return plots


def write_plots(path: Path, plots: Plots, text_for_none: str) -> None:
    columns = min(len(plots), _PLOTS_PER_ROW) or 1
    rows = math.ceil(len(plots) / columns) or 1
    most_labels = max((len({curve.label for curve in curves}) for curves in plots.values()), default=0)
    figure = new_figure(_PLOT_WIDTH * columns, (_PLOT_HEIGHT + _LEGEND_LINE * most_labels) * rows)
    if not plots:
        figure.text(0.5, 0.5, text_for_none, ha="center")
    for number, ((x_name, y_name), curves) in enumerate(plots.items(), 1):
        axes = figure.add_subplot(rows, columns, number)
        axes.set_xlabel(x_name, fontsize=TITLE_FONT, parse_math=False)
        axes.set_ylabel(y_name, fontsize=TITLE_FONT, parse_math=False)
        _draw(axes, curves)
    save(figure, path)


def _scale(values: Any) -> str:
    finite = values[np.isfinite(values)]
    return "log" if finite.size and 0 < _LOG_SCALE_RATIO * finite.min() < finite.max() else "linear"


def _shortened(label: str) -> str:
    half = _LEGEND_CHARACTERS // 2
    return label if len(label) <= _LEGEND_CHARACTERS else f"{label[:half]}…{label[-half:]}"


def _draw(axes: Any, curves: list[Curve]) -> None:
    labels = list(dict.fromkeys(curve.label for curve in curves))
    lines = {}
    for curve in curves:
        style, color = divmod(labels.index(curve.label), _COLORS)
        look = {"color": f"C{color}", "linestyle": _LINE_STYLES[style % len(_LINE_STYLES)], "marker": "."}
        (lines[curve.label],) = axes.plot(curve.x, curve.y, **look)
    x, y = np.concatenate([curve.x for curve in curves]), np.concatenate([curve.y for curve in curves])
    axes.set(xscale=_scale(x), yscale=_scale(y))
    if axes.get_yscale() == "linear":
        axes.ticklabel_format(axis="y", useOffset=False)
    if x.dtype.kind == "i" and axes.get_xscale() == "linear":
        axes.xaxis.get_major_locator().set_params(integer=True)
    below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.18), "frameon": False}
    legend = axes.legend(list(lines.values()), list(map(_shortened, lines)), fontsize=_LEGEND_FONT, **below)
    for text in legend.get_texts():
        text.set_parse_math(False)
