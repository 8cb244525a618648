"""The pictures of a study: its results side by side, and how its solves converged."""

import math
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._image.contract import InputImage
from .._kernels.pixels.histogram import intensity_histogram
from .._runtime.buffers import Array
from ..io._atomic import drafting

# Figures are measured in inches, and fonts in points.
_DOTS_PER_INCH = 120
_TITLE_FONT = 9
_LEGEND_FONT = 7

# A sheet is a grid of panels. Each has a title, a thumbnail, and a histogram below that.
_LONGEST_ROW = 7  # An image with more panels than this is wrapped.
_PANELS_PER_WRAPPED_ROW = 5
_ROWS_PER_PAGE = 10
_PANEL_WIDTH = 3.2
_THUMBNAIL_WIDTH = 3.1
_TITLE_HEIGHT = 0.75
_TITLE_CHARACTERS = 44  # in a line
_THUMBNAIL_PIXELS = 400  # on the longer side
_BINS = 256
# These heights are shares of the thumbnail's width.
_LOWEST_THUMBNAIL = 0.2
_HIGHEST_THUMBNAIL = 1.4
_HISTOGRAM_HEIGHT = 0.25
_HISTOGRAM_HEADROOM = 1.1
_NOT_IN_TITLES = "ambe_n", "de_n", "cm_n", "hue_error", "contrast_ratio", "seconds", "iterations", "converged"

# The picture of convergence is a grid of plots.
_PLOTS_PER_ROW = 3
_PLOT_WIDTH = 4.2
_PLOT_HEIGHT = 3.2
_PLOT_TITLE_CHARACTERS = 56
_MOST_CURVES_IN_LEGEND = 8
_LOG_SCALE_RATIO = 30  # values that span a greater ratio get a logarithmic axis

Histories = dict[str, tuple[float, ...]]  # of one method, by image


class Panel(NamedTuple):
    title: str
    thumbnail: Array
    histogram: Array


def make_panel(name: str, image: Any, options: dict[str, Any], scores: dict[str, float]) -> Panel:
    from PIL import Image

    frame = InputImage(image, **options).whole_frame()
    pixels = np.rint(frame.packed() * np.float32(255 / frame.top)).astype(np.uint8)
    if frame.valid is not None:
        pixels[~frame.valid] = 255
    thumbnail = Image.fromarray(pixels if frame.channels == 3 else pixels[..., 0]).convert("RGB")
    thumbnail.thumbnail((_THUMBNAIL_PIXELS, _THUMBNAIL_PIXELS))
    return Panel(_title(name, scores), np.asarray(thumbnail), intensity_histogram(frame, _BINS))


def _title(name: str, scores: dict[str, float]) -> str:
    shown = [f"{key}\N{NO-BREAK SPACE}{value:.3g}" for key, value in scores.items() if key not in _NOT_IN_TITLES]
    name_lines = textwrap.wrap(name, _TITLE_CHARACTERS)
    score_lines = textwrap.wrap("  ".join(shown), _TITLE_CHARACTERS) or [""]
    return "\n".join(name_lines + score_lines)


def write_sheets(path: Path, panels_by_image: list[list[Panel]]) -> None:
    """Draw each result above its histogram. A long study goes on in NAME-2, NAME-3 and so on."""
    columns = _columns(panels_by_image)
    for number, page in enumerate(_pages(panels_by_image), 1):
        page_path = path if number == 1 else path.with_stem(f"{path.stem}-{number}")
        _save(_draw_page(page, columns), page_path)


def _columns(panels_by_image: list[list[Panel]]) -> int:
    most = max(map(len, panels_by_image))
    return most if most <= _LONGEST_ROW else _PANELS_PER_WRAPPED_ROW


def _pages(panels_by_image: list[list[Panel]]) -> Iterator[list[list[Panel]]]:
    """The rows of each page. An image's rows stay together."""
    columns = _columns(panels_by_image)
    page: list[list[Panel]] = []
    for panels in panels_by_image:
        rows = [panels[start : start + columns] for start in range(0, len(panels), columns)]
        if page and len(page) + len(rows) > _ROWS_PER_PAGE:
            yield page
            page = []
        page += rows
    yield page


def _draw_page(rows: list[list[Panel]], columns: int) -> Any:
    heights = []
    for row in rows:
        height, width = row[0].thumbnail.shape[:2]
        heights.append(np.clip(height / width, _LOWEST_THUMBNAIL, _HIGHEST_THUMBNAIL))
        heights.append(_HISTOGRAM_HEIGHT)
    figure = _new_figure(_PANEL_WIDTH * columns, _THUMBNAIL_WIDTH * sum(heights) + _TITLE_HEIGHT * len(rows))
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    for y, row in enumerate(rows):
        for x, panel in enumerate(row):
            above = figure.add_subplot(grid[2 * y, x])
            below = figure.add_subplot(grid[2 * y + 1, x])
            _draw_panel(above, below, panel)
    return figure


def _draw_panel(above: Any, below: Any, panel: Panel) -> None:
    above.imshow(panel.thumbnail)
    above.set_title(panel.title, fontsize=_TITLE_FONT, parse_math=False)
    above.set_axis_off()
    below.stairs(panel.histogram, fill=True, color="0.25")
    # The end bins do not set the scale, because a spike at black or white would flatten all the rest.
    peak = panel.histogram[1:-1].max() or panel.histogram.max()
    below.set(xlim=(0, _BINS), ylim=(0, _HISTOGRAM_HEADROOM * peak), xticks=[], yticks=[])


def write_convergence(path: Path, histories_by_method: dict[str, Histories]) -> None:
    """Draw a plot for each method, with a curve for each image."""
    plots = max(len(histories_by_method), 1)
    columns = min(plots, _PLOTS_PER_ROW)
    rows = math.ceil(plots / columns)
    figure = _new_figure(_PLOT_WIDTH * columns, _PLOT_HEIGHT * rows)
    if not histories_by_method:
        figure.text(0.5, 0.5, "No method of this study iterates.", ha="center")
    for number, (method, histories) in enumerate(histories_by_method.items(), 1):
        axes = figure.add_subplot(rows, columns, number, xlabel="iteration", ylabel="history")
        _draw_histories(axes, method, histories)
    _save(figure, path)


def _draw_histories(axes: Any, method: str, histories: Histories) -> None:
    axes.set_title("\n".join(textwrap.wrap(method, _PLOT_TITLE_CHARACTERS)), fontsize=_TITLE_FONT, parse_math=False)
    curves = []
    for history in histories.values():
        curves += axes.plot(range(1, len(history) + 1), history, marker=".")
    values = np.concatenate(list(histories.values()))
    spans_widely = values.min() > 0 and values.max() > _LOG_SCALE_RATIO * values.min()
    axes.set_yscale("log" if spans_widely else "linear")
    axes.xaxis.get_major_locator().set_params(integer=True)
    if len(curves) <= _MOST_CURVES_IN_LEGEND:
        legend = axes.legend(curves, list(histories), fontsize=_LEGEND_FONT)
        for text in legend.get_texts():
            text.set_parse_math(False)


def _new_figure(width: float, height: float) -> Any:
    from matplotlib.figure import Figure

    return Figure((width, height), _DOTS_PER_INCH, layout="constrained")


def _save(figure: Any, path: Path) -> None:
    with drafting(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower())
