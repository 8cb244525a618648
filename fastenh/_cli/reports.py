"""The tables and sheets of `fastenh compare`."""

import csv
import json
import math
import statistics
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._kernels.pixels.histogram import intensity_histogram
from .._runtime.contract import Source
from .._runtime.jit import Array
from ..io._atomic import drafting

TABLES, SHEETS = (".csv", ".json"), (".png", ".jpg", ".pdf")
_COLUMNS = (
    "image",
    "method",
    "ambe_n",
    "de_n",
    "cm_n",
    "decm_n",
    "hue_error",
    "contrast_ratio",
    "psnr",
    "seconds",
    "error",
)
_THUMBNAIL, _PANELS_ACROSS, _ROWS_A_SHEET = 400, 5, 10

Rows = list[dict[str, Any]]


class Panel(NamedTuple):
    title: str
    thumbnail: Array
    histogram: Array


def panel(title: str, image: Array, layout: dict[str, Any]) -> Panel:
    from PIL import Image

    frame = Source(image, **layout).whole_frame()
    pixels = np.rint(frame.pixels * np.float32(255 / frame.top)).astype(np.uint8)
    if frame.valid is not None:
        pixels[~frame.valid] = 255
    thumbnail = Image.fromarray(pixels if frame.channels == 3 else pixels[..., 0]).convert("RGB")
    thumbnail.thumbnail((_THUMBNAIL, _THUMBNAIL))
    return Panel(title, np.asarray(thumbnail), intensity_histogram(frame, 256))


def _columns(rows: Rows) -> list[str]:
    return [column for column in _COLUMNS if any(column in row for row in rows)]


def as_text(rows: Rows) -> str:
    """The rows that worked, and each method's mean if there are several images."""
    rows = [row for row in rows if "error" not in row]
    columns, means = _columns(rows), []
    for method in dict.fromkeys(row["method"] for row in rows):
        if len(own := [row for row in rows if row["method"] == method]) > 1:
            values = {key: statistics.fmean(row[key] for row in own if key in row) for key in _columns(own)[2:]}
            means.append({"image": f"mean of {len(own)}", "method": method, **values})
    lines = [columns] + [
        [f"{v:.4f}" if isinstance(v := row.get(key, ""), float) else v for key in columns] for row in rows + means
    ]
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(cell.ljust(widths[k]) if k < 2 else cell.rjust(widths[k]) for k, cell in enumerate(line))
        for line in lines
    )


def _as_cell(value: Any) -> Any:
    """A spreadsheet would run a name such as =1+1.png as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r\n")) else value


def write_table(path: Path, rows: Rows) -> None:
    is_csv, columns = path.suffix.lower() == ".csv", _columns(rows)
    # Excel needs the byte order mark to read UTF-8.
    with (
        drafting(path) as draft,
        draft.open("w", encoding="utf-8-sig" if is_csv else "utf-8", errors="backslashreplace", newline="") as file,
    ):
        if is_csv:
            csv.writer(file).writerows([columns, *([_as_cell(row.get(key, "")) for key in columns] for row in rows)])
        else:  # JSON has no infinity
            cells = [
                [None if isinstance(v := row.get(key), float) and not math.isfinite(v) else v for key in columns]
                for row in rows
            ]
            json.dump([dict(zip(columns, row, strict=True)) for row in cells], file, indent=2, ensure_ascii=False)


def write_sheets(path: Path, images: list[list[Panel]]) -> None:
    """Each result above its histogram. A long study goes on in NAME-2, NAME-3 and so on."""
    from matplotlib.figure import Figure

    rows = [panels[k : k + _PANELS_ACROSS] for panels in images for k in range(0, len(panels), _PANELS_ACROSS)]
    across = max(map(len, rows))
    for number, start in enumerate(range(0, len(rows), _ROWS_A_SHEET), 1):
        page = rows[start : start + _ROWS_A_SHEET]
        heights = [
            h for row in page for h in (np.clip(row[0].thumbnail.shape[0] / row[0].thumbnail.shape[1], 0.2, 1.4), 0.25)
        ]
        figure = Figure((3.2 * across, 3.1 * sum(heights) + 0.55 * len(page)), 120, layout="constrained")
        grid = figure.add_gridspec(len(heights), across, height_ratios=heights)
        for y, row in enumerate(page):
            for x, (title, thumbnail, counts) in enumerate(row):
                above, below = figure.add_subplot(grid[2 * y, x]), figure.add_subplot(grid[2 * y + 1, x])
                above.imshow(thumbnail)
                above.set_title(title, fontsize=9, parse_math=False)
                above.set_axis_off()
                below.stairs(counts, fill=True, color="0.25")
                # A spike at black or white would flatten all the rest.
                below.set(xlim=(0, 256), ylim=(0, 1.1 * (counts[1:-1].max() or counts.max())), xticks=[], yticks=[])
        with drafting(path if number == 1 else path.with_stem(f"{path.stem}-{number}")) as draft:
            figure.savefig(draft, format=path.suffix[1:].lower())
