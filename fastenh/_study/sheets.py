"""The pictures of a study: its results side by side, and how its solves converged."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._kernels.pixels.histogram import intensity_histogram
from .._runtime.contract import Source
from .._runtime.jit import Array
from ..io._atomic import drafting

SUFFIXES = ".png", ".jpg", ".pdf"
_THUMBNAIL, _PANELS_ACROSS, _ROWS_A_SHEET = 400, 5, 10
_UNSHOWN = "ambe_n", "de_n", "cm_n", "hue_error", "contrast_ratio", "seconds", "iterations", "converged"
_MOST_NAMED = 8  # curves in a legend


class Panel(NamedTuple):
    title: str
    thumbnail: Array
    histogram: Array


def panel(name: str, image: Any, layout: dict[str, Any], scores: dict[str, float]) -> Panel:
    from PIL import Image

    frame = Source(image, **layout).whole_frame()
    pixels = np.rint(frame.pixels * np.float32(255 / frame.top)).astype(np.uint8)
    if frame.valid is not None:
        pixels[~frame.valid] = 255
    thumbnail = Image.fromarray(pixels if frame.channels == 3 else pixels[..., 0]).convert("RGB")
    thumbnail.thumbnail((_THUMBNAIL, _THUMBNAIL))
    shown = "  ".join(f"{key}\N{NO-BREAK SPACE}{value:.3g}" for key, value in scores.items() if key not in _UNSHOWN)
    title = "\n".join([*textwrap.wrap(name, 44), *(textwrap.wrap(shown, 44) or [""])])
    return Panel(title, np.asarray(thumbnail), intensity_histogram(frame, 256))


def _pages(images: list[list[Panel]]) -> Iterator[list[list[Panel]]]:
    """The rows of each page. An image's rows stay together."""
    page: list[list[Panel]] = []
    for panels in images:
        rows = [panels[start : start + _PANELS_ACROSS] for start in range(0, len(panels), _PANELS_ACROSS)]
        if page and len(page) + len(rows) > _ROWS_A_SHEET:
            yield page
            page = []
        page += rows
    yield page


def _save(figure: Any, path: Path) -> None:
    with drafting(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower())


def _draw(above: Any, below: Any, title: str, thumbnail: Array, counts: Array) -> None:
    above.imshow(thumbnail)
    above.set_title(title, fontsize=9, parse_math=False)
    above.set_axis_off()
    below.stairs(counts, fill=True, color="0.25")
    # A spike at black or white would flatten all the rest.
    below.set(xlim=(0, 256), ylim=(0, 1.1 * (counts[1:-1].max() or counts.max())), xticks=[], yticks=[])


def write_sheets(path: Path, images: list[list[Panel]]) -> None:
    """Each result above its histogram. A long study goes on in NAME-2, NAME-3 and so on."""
    from matplotlib.figure import Figure

    across = min(max(map(len, images)), _PANELS_ACROSS)
    for number, page in enumerate(_pages(images), 1):
        shapes = (row[0].thumbnail.shape for row in page)
        heights = [share for height, width, _ in shapes for share in (np.clip(height / width, 0.2, 1.4), 0.25)]
        figure = Figure((3.2 * across, 3.1 * sum(heights) + 0.75 * len(page)), 120, layout="constrained")
        grid = figure.add_gridspec(len(heights), across, height_ratios=heights)
        for y, row in enumerate(page):
            for x, own in enumerate(row):
                _draw(figure.add_subplot(grid[2 * y, x]), figure.add_subplot(grid[2 * y + 1, x]), *own)
        _save(figure, path if number == 1 else path.with_stem(f"{path.stem}-{number}"))


def write_convergence(path: Path, histories: dict[str, dict[str, tuple[float, ...]]]) -> None:
    """A plot for each method, with a curve for each image."""
    from matplotlib.figure import Figure

    across = min(max(len(histories), 1), 3)
    down = max(-(-len(histories) // across), 1)
    figure = Figure((4.2 * across, 3.2 * down), 120, layout="constrained")
    if not histories:
        figure.text(0.5, 0.5, "No method of this study iterates.", ha="center")
    for number, (method, curves) in enumerate(histories.items(), 1):
        axes = figure.add_subplot(down, across, number, xlabel="iteration", ylabel="history")
        axes.set_title("\n".join(textwrap.wrap(method, 56)), fontsize=9, parse_math=False)
        lines = [axes.plot(range(1, len(history) + 1), history, marker=".")[0] for history in curves.values()]
        values = np.concatenate(list(curves.values()))
        axes.set_yscale("log" if values.max() > 30 * values.min() > 0 else "linear")
        axes.xaxis.get_major_locator().set_params(integer=True)
        for text in axes.legend(lines, list(curves), fontsize=7).get_texts() if len(lines) <= _MOST_NAMED else ():
            text.set_parse_math(False)
    _save(figure, path)
