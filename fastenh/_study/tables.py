"""The tables of a study: all its rows for the terminal and for programs, and its means for papers."""

import csv
import io
import json
import math
import re
import statistics
from collections.abc import Callable
from typing import Any, NamedTuple

from .measures import Measure
from .scoring import Row
from .trial import INPUT_LABEL

_TEXT_DIGITS = 4
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
# An underscore is markup only at the edge of a word. [^\W_] is a letter or a digit.
_MARKDOWN_MARKUP = re.compile(r"[\\`*\[\]<>|~$&]|(?<![^\W_])_|_(?![^\W_])")
_LATEX_ESCAPES = {sign: "\\" + sign for sign in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    '"': "''",
}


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


def as_markdown(means: Means, measures: dict[str, Measure], notes: list[str]) -> str:
    cells = _paper_cells(means, measures, _escape_markdown, bold="**%s**")
    header, *rows = [f"| {' | '.join(line)} |" for line in cells]
    alignment = "|---" + "|--:" * len(measures) + "|"
    bullets = [f"- {_escape_markdown(note)}" for note in notes]
    return "\n".join([header, alignment, *rows, "", *bullets, ""])


def as_latex(means: Means, measures: dict[str, Measure], notes: list[str]) -> str:
    """A tabular that needs no package."""
    cells = _paper_cells(means, measures, _escape_latex, bold=r"\textbf{%s}")
    header, *rows = [" & ".join(line) + r" \\" for line in cells]
    opening = r"\begin{tabular}{l" + "r" * len(measures) + "}"
    comments = [f"% {_escape_latex(note)}" for note in notes]
    return "\n".join([*comments, opening, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}", ""])


def _paper_cells(
    means: Means, measures: dict[str, Measure], escape: Callable[[str], str], bold: str
) -> list[list[str]]:
    """The header, and a line for each method. The best of each column is put in the %-template `bold`."""
    header = [escape(name) for name in ("method", *measures)]
    lines = {method: [escape(method)] for method in means}
    for name, measure in measures.items():
        column = {method: means[method][name] for method in means}
        digits = _paper_digits(name, column)
        winners = _winners(measure, column, digits)
        for method, mean in column.items():
            text = mean.text(digits)
            lines[method].append(bold % text if method in winners else text)
    return [header, *lines.values()]


def _paper_digits(name: str, column: dict[str, Mean]) -> int:
    """The number of decimals that shows about four digits of a column's largest value."""
    largest = max((abs(mean.value) for mean in column.values() if math.isfinite(mean.value)), default=0)
    if largest >= 100:
        return 1
    if largest >= 10:
        return 2
    if largest < 0.1 or name == "seconds":
        return 4
    return 3


def _winners(measure: Measure, column: dict[str, Mean], digits: int) -> set[str]:
    """The methods whose printed mean is the best. Only those compete whose mean lacks no image."""
    rivals = {
        method: round(mean.value, digits)
        for method, mean in column.items()
        if method != INPUT_LABEL and mean.is_complete
    }
    if measure.best is None or not rivals:
        return set()
    best = measure.best(rivals.values())
    return {method for method, value in rivals.items() if value == best}


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _escape_markdown(text: str) -> str:
    return _MARKDOWN_MARKUP.sub(r"\\\g<0>", _one_line(text))


def _escape_latex(text: str) -> str:
    escaped = "".join(_LATEX_ESCAPES.get(sign, sign) for sign in _one_line(text))
    return escaped.replace("--", "-{}-")  # LaTeX would join two hyphens into a dash
