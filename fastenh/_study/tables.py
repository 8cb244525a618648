"""The tables of a study: all its rows for the terminal and for programs, and their means."""

import csv
import io
import json
import math
import statistics
from typing import Any, NamedTuple

from .scoring import Row

_TEXT_DIGITS = 4
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


class Mean(NamedTuple):
    """The mean of one measure for one method, over the images that have a value."""

    value: float
    present: int  # the images that have a value
    total: int  # all images of the study

    @property
    def is_complete(self) -> bool:
        return self.present == self.total

    def text(self, digits: int) -> str:
        if self.present == 0:
            return "-"
        number = f"{self.value:.{digits}f}"
        return f"{number} ({self.present} of {self.total})" if self.present < self.total else number


Means = dict[str, dict[str, Mean]]  # by method, and then by measure


def means_by_method(rows: list[Row], columns: list[str], image_count: int) -> Means:
    rows_by_method: dict[str, list[Row]] = {}
    for row in rows:
        if row.get("method") is not None:
            rows_by_method.setdefault(row["method"], []).append(row)
    return {
        method: {column: _mean(method_rows, column, image_count) for column in columns}
        for method, method_rows in rows_by_method.items()
    }


def _mean(rows: list[Row], column: str, image_count: int) -> Mean:
    values = [row[column] for row in rows if row.get(column) is not None and not math.isnan(row[column])]
    return Mean(statistics.mean(values) if values else 0.0, len(values), image_count)


def as_text(rows: list[Row], columns: list[str], image_count: int) -> str:
    """The rows that have values, and each method's mean if there are several images."""
    rows = [row for row in rows if any(row.get(column) is not None for column in columns)]
    lines = [["image", "method", *columns]]
    for row in rows:
        cells = [_text_cell(row.get(column)) for column in columns]
        lines.append([row["image"], row["method"], *cells])
    if image_count > 1:
        for method, means in means_by_method(rows, columns, image_count).items():
            cells = [mean.text(_TEXT_DIGITS) for mean in means.values()]
            lines.append([f"mean of {image_count}", method, *cells])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(_aligned(line, widths) for line in lines)


def _text_cell(value: Any) -> str:
    if value is None:
        return ""
    return f"{value:.{_TEXT_DIGITS}f}" if isinstance(value, float) else str(value)


def _aligned(line: list[str], widths: list[int]) -> str:
    """The names of the image and the method stand to the left, and the numbers to the right."""
    names = [cell.ljust(width) for cell, width in zip(line[:2], widths[:2], strict=True)]
    numbers = [cell.rjust(width) for cell, width in zip(line[2:], widths[2:], strict=True)]
    return "  ".join(names + numbers)


def as_csv(rows: list[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_csv_cell(column) for column in rows[0])
    for row in rows:
        writer.writerow(_csv_cell(value) for value in row.values())
    return "\N{BYTE ORDER MARK}" + text.getvalue()  # Excel needs the mark to read UTF-8


def _csv_cell(value: Any) -> Any:
    """A spreadsheet would run a name such as =1+1.png as a formula, unless an apostrophe comes first."""
    looks_like_formula = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if looks_like_formula else value


def as_json(rows: list[Row]) -> str:
    objects = [{column: _json_value(value) for column, value in row.items()} for row in rows]
    return json.dumps(objects, indent=2, ensure_ascii=False)


def _json_value(value: Any) -> Any:
    """JSON has neither infinity nor NaN."""
    return None if isinstance(value, float) and not math.isfinite(value) else value
