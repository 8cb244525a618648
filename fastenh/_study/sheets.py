"""The sheets of a study: its results side by side."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._image.contract import InputImage
from .._kernels.pixels.histogram import intensity_histogram
from .._runtime.buffers import Array
from ..io._atomic import drafting
from .measures import MEASURES

# Figures are measured in inches, and fonts in points.
_DOTS_PER_INCH = 120
TITLE_FONT = 9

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

Zoom = tuple[int, int, int, int]  # the left, top, width and height of a detail, in pixels


class Panel(NamedTuple):
    title: str
    thumbnail: Array
    histogram: Array
    zoom: Zoom | None
    detail: Array | None
    shape: tuple[int, int]  # of the image


def make_panel(name: str, image: Any, options: dict[str, Any], scores: dict[str, float], zoom: Zoom | None) -> Panel:
    from PIL import Image

    frame = InputImage(image, **options).whole_frame()
    pixels = np.rint(frame.packed() * np.float32(255 / frame.top)).astype(np.uint8)
    if frame.valid is not None:
        pixels[~frame.valid] = 255
    picture = Image.fromarray(pixels if frame.channels == 3 else pixels[..., 0]).convert("RGB")
    detail = None
    if zoom is not None:
        left, top, width, height = zoom
        crop = picture.crop((left, top, left + width, top + height))
        crop.thumbnail((_THUMBNAIL_PIXELS, _THUMBNAIL_PIXELS))
        detail = np.asarray(crop)
    picture.thumbnail((_THUMBNAIL_PIXELS, _THUMBNAIL_PIXELS))
    return Panel(
        _title(name, scores), np.asarray(picture), intensity_histogram(frame, _BINS), zoom, detail, frame.shape
    )


def check_zoom(zoom: Zoom, image: Any, options: dict[str, Any]) -> None:
    height, width = InputImage(image, **options).whole_frame().shape
    if zoom[0] + zoom[2] > width or zoom[1] + zoom[3] > height:
        raise ValueError(f"the zoom {zoom} does not lie within its {width}×{height} pixels")


def _score(key: str, value: float) -> str:
    title = MEASURES[key].title if key in MEASURES else key
    return f"{title} {value:.{2 if abs(value) >= 10 else 3}f}".replace(" ", "\N{NO-BREAK SPACE}")


def _title(name: str, scores: dict[str, float]) -> str:
    shown = [_score(key, value) for key, value in scores.items() if key not in _NOT_IN_TITLES]
    name_lines = textwrap.wrap(name, _TITLE_CHARACTERS)
    score_lines = textwrap.wrap("  ".join(shown), _TITLE_CHARACTERS) or [""]
    return "\n".join(name_lines + score_lines)


def write_sheets(path: Path, panels_by_image: list[list[Panel]]) -> None:
    """Draw each result above its histogram. A long study goes on in NAME-2, NAME-3 and so on."""
    columns = _columns(panels_by_image)
    for number, page in enumerate(_pages(panels_by_image), 1):
        page_path = path if number == 1 else path.with_stem(f"{path.stem}-{number}")
        save(_draw_page(page, columns), page_path)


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
        pictures = [picture for picture in (row[0].thumbnail, row[0].detail) if picture is not None]
        heights += [np.clip(len(each) / each.shape[1], _LOWEST_THUMBNAIL, _HIGHEST_THUMBNAIL) for each in pictures]
        heights.append(_HISTOGRAM_HEIGHT)
    figure = new_figure(_PANEL_WIDTH * columns, _THUMBNAIL_WIDTH * sum(heights) + _TITLE_HEIGHT * len(rows))
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    parts = len(heights) // len(rows)
    for y, row in enumerate(rows):
        for x, panel in enumerate(row):
            above, *between, below = (figure.add_subplot(grid[parts * y + part, x]) for part in range(parts))
            _draw_panel(above, below, panel)
            if panel.zoom is not None:
                _draw_detail(above, between[0], panel.zoom, panel.detail)
    return figure


def _draw_detail(above: Any, axes: Any, zoom: Zoom, detail: Any) -> None:
    from matplotlib.patches import Rectangle

    left, top, width, height = zoom
    above.add_patch(Rectangle((left, top), width, height, fill=False, color="red"))
    axes.imshow(detail, interpolation="nearest")
    axes.set_axis_off()


def _draw_panel(above: Any, below: Any, panel: Panel) -> None:
    height, width = panel.shape
    above.imshow(panel.thumbnail, extent=(0, width, height, 0))
    above.set_title(panel.title, fontsize=TITLE_FONT, parse_math=False)
    above.set_axis_off()
    below.stairs(panel.histogram, fill=True, color="0.25")
    # The end bins do not set the scale, because a spike at black or white would flatten all the rest.
    peak = panel.histogram[1:-1].max() or panel.histogram.max()
    below.set(xlim=(0, _BINS), ylim=(0, _HISTOGRAM_HEADROOM * peak), xticks=[], yticks=[])


def new_figure(width: float, height: float) -> Any:
    from matplotlib.figure import Figure

    return Figure((width, height), _DOTS_PER_INCH, layout="constrained")


def save(figure: Any, path: Path) -> None:
    with drafting(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower())
