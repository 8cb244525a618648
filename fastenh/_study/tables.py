"""The tables of a study: all its rows for programs, and its means for people and papers."""

import csv
import io
import json
import math
import re
import statistics
from collections.abc import Callable
from typing import Any, NamedTuple

from .entrants import Measure
from .scoring import Row
from .trial import INPUT

_IN_LATEX = {sign: "\\" + sign for sign in "#$%&_{}"}
_IN_LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
_IN_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", '"': "''"}


class Mean(NamedTuple):
    """Of one method's values of one measure, over as many of the study's images as have one."""

    value: float
    present: int
    total: int

    def text(self, digits: int) -> str:
        share = f" ({self.present} of {self.total})" if self.present < self.total else ""
        return f"{self.value:.{digits}f}{share}" if self.present else "-"


def means(rows: list[Row], columns: list[str], total: int) -> dict[str, dict[str, Mean]]:
    """For each method."""
    found = {}
    for method in dict.fromkeys(row["method"] for row in rows if row.get("method") is not None):
        own = [row for row in rows if row.get("method") == method]
        values = {
            key: [row[key] for row in own if row.get(key) is not None and row[key] == row[key]] for key in columns
        }
        found[method] = {key: Mean(statistics.mean(values[key] or [0.0]), len(values[key]), total) for key in columns}
    return found


def as_text(rows: list[Row], columns: list[str], total: int) -> str:
    """The rows that have values, and each method's mean if there are several images."""
    rows = [row for row in rows if any(row.get(key) is not None for key in columns)]
    lines = [["image", "method", *columns]]
    for row in rows:
        values = (row.get(key) for key in columns)
        cells = (
            "" if value is None else f"{value:.4f}" if isinstance(value, float) else str(value) for value in values
        )
        lines.append([row["image"], row["method"], *cells])
    for method, own in means(rows, columns, total).items() if total > 1 else ():
        lines.append([f"mean of {total}", method, *(mean.text(4) for mean in own.values())])
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(cell.ljust(widths[k]) if k < 2 else cell.rjust(widths[k]) for k, cell in enumerate(line))
        for line in lines
    )


def _as_cell(value: Any) -> Any:
    """A spreadsheet would run a name such as =1+1.png as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r\n")) else value


def as_csv(rows: list[Row]) -> str:
    lines = [rows[0], *(row.values() for row in rows)]
    text = io.StringIO()
    csv.writer(text).writerows(map(_as_cell, line) for line in lines)
    return "\N{BYTE ORDER MARK}" + text.getvalue()  # Excel needs it to read UTF-8


def as_json(rows: list[Row]) -> str:
    """JSON has no infinity."""

    def finite(value: Any) -> Any:
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(
        [{key: finite(value) for key, value in row.items()} for row in rows], indent=2, ensure_ascii=False
    )


def _paper_lines(
    table: dict[str, dict[str, Mean]], measures: dict[str, Measure], escape: Callable[[str], str], bold: str
) -> list[list[str]]:
    """The header and the rows. The best is marked among the methods whose mean lacks no image."""
    lines = [[escape(label)] for label in ("method", *table)]
    for name, measure in measures.items():
        column = {method: own[name] for method, own in table.items()}
        largest = max((abs(mean.value) for mean in column.values() if math.isfinite(mean.value)), default=0)
        digits = 1 if largest >= 100 else 2 if largest >= 10 else 4 if name == "seconds" or largest < 0.1 else 3
        rivals = {
            method: round(mean.value, digits)
            for method, mean in column.items()
            if method != INPUT and mean.present == mean.total
        }
        best = measure.best(rivals.values()) if measure.best and rivals else None
        lines[0].append(escape(name))
        for line, (method, mean) in zip(lines[1:], column.items(), strict=True):
            line.append(
                bold % mean.text(digits) if best is not None and rivals.get(method) == best else mean.text(digits)
            )
    return lines


def _for_markdown(text: str) -> str:
    """An underscore within a word is no markup."""
    return re.sub(r"[\\`*\[\]<>|~$&]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))


def _for_latex(text: str) -> str:
    return "".join(_IN_LATEX.get(sign, sign) for sign in " ".join(text.split())).replace("--", "-{}-")


def as_markdown(table: dict[str, dict[str, Mean]], measures: dict[str, Measure], notes: list[str]) -> str:
    header, *rows = (f"| {' | '.join(line)} |" for line in _paper_lines(table, measures, _for_markdown, "**%s**"))
    return "\n".join(
        [header, "|---" + "|--:" * len(measures) + "|", *rows, "", *(f"- {_for_markdown(note)}" for note in notes), ""]
    )


def as_latex(table: dict[str, dict[str, Mean]], measures: dict[str, Measure], notes: list[str]) -> str:
    """A tabular that needs no package."""
    header, *rows = (" & ".join(line) + r" \\" for line in _paper_lines(table, measures, _for_latex, r"\textbf{%s}"))
    opening = rf"\begin{{tabular}}{{l{'r' * len(measures)}}}"
    comments = (f"% {_for_latex(note)}" for note in notes)
    return "\n".join([*comments, opening, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}", ""])
