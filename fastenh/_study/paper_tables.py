"""The tables of a study that go into a paper: in Markdown or LaTeX, with the best marked."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from .measures import Measure
from .tables import Mean, Means
from .trial import INPUT_LABEL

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
# pdfLaTeX reads accents from UTF-8, but not these.
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
_MATH_NAMES = dict(zip("αβγδεζηθικλμνξπρστφχψω", _GREEK.split(), strict=True))
_MATH_NAMES |= dict(zip("ΓΔΘΛΣΦΩ", ["Gamma", "Delta", "Theta", "Lambda", "Sigma", "Phi", "Omega"], strict=True))
_MATH_NAMES |= {"≤": "leq", "≥": "geq", "≈": "approx", "∞": "infty"}
_LATEX_ESCAPES |= {sign: f"$\\{name}$" for sign, name in _MATH_NAMES.items()}


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _escape_markdown(text: str) -> str:
    return _MARKDOWN_MARKUP.sub(r"\\\g<0>", _one_line(text))


def _escape_latex(text: str) -> str:
    escaped = "".join(_LATEX_ESCAPES.get(sign, sign) for sign in _one_line(text))
    return escaped.replace("--", "-{}-")  # LaTeX would join two hyphens into a dash


class Markup(NamedTuple):
    escape: Callable[[str], str]
    marks: tuple[str, str]  # %-templates for the best and the second
    arrows: dict[str, str]
    subscript: str  # a template for re.sub

    def header(self, name: str, measure: Measure) -> str:
        title = re.sub(r"_(\w)", self.subscript, measure.title) or self.escape(name)
        return f"{title} {self.arrows[measure.arrow]}" if measure.arrow else title


MARKDOWN = Markup(_escape_markdown, ("**%s**", "<u>%s</u>"), {"↑": "↑", "↓": "↓"}, r"_\1")
LATEX = Markup(
    _escape_latex, (r"\textbf{%s}", r"\underline{%s}"), {"↑": r"$\uparrow$", "↓": r"$\downarrow$"}, r"$_\\mathrm{\1}$"
)


class Table(NamedTuple):
    header: list[str]
    blocks: list[list[list[str]]]  # of lines of cells
    label_columns: int


def of_means(means: Means, measures: dict[str, Measure], markup: Markup) -> Table:
    """A line for each method, and a column for each measure."""
    lines = [[markup.escape(method)] for method in means]
    for name, measure in measures.items():
        column = {method: means[method][name] for method in means}
        cells = _marked(column, measure, _digits(name, list(column.values())), markup)
        for line, cell in zip(lines, cells, strict=True):
            line.append(cell)
    return Table(["Method", *(markup.header(*entry) for entry in measures.items())], [lines], label_columns=1)


def by_image(
    images: list[tuple[str, Means]], methods: list[str], measures: dict[str, Measure], markup: Markup
) -> Table:
    """A block for each measure, with a line for each image, and a column for each method."""
    blocks = []
    for name, measure in measures.items():
        rows = [
            {method: means[method][name] if method in means else Mean(0, 0, 1) for method in methods}
            for _, means in images
        ]
        digits = _digits(name, [mean for row in rows for mean in row.values()])
        block = [
            ["", markup.escape(image), *_marked(row, measure, digits, markup)]
            for (image, _), row in zip(images, rows, strict=True)
        ]
        block[0][0] = markup.header(name, measure)
        blocks.append(block)
    return Table(["Measure", "Image", *map(markup.escape, methods)], blocks, label_columns=2)


def as_markdown(table: Table, notes: list[str]) -> str:
    lines = [table.header, *(line for block in table.blocks for line in block)]
    header, *rows = [f"| {' | '.join(line)} |" for line in lines]
    alignment = "|---" * table.label_columns + "|--:" * (len(table.header) - table.label_columns) + "|"
    bullets = [f"- {_escape_markdown(note)}" for note in notes]
    return "\n".join([header, alignment, *rows, "", *bullets, ""])


def as_latex(table: Table, notes: list[str]) -> str:
    """A tabular that needs no package."""
    alignment = "l" * table.label_columns + "r" * (len(table.header) - table.label_columns)
    lines = [f"% {_escape_latex(note)}" for note in notes]
    lines += [r"\begin{tabular}{" + alignment + "}", r"\hline"]
    for block in [[table.header], *table.blocks]:
        lines += [" & ".join(line) + r" \\" for line in block]
        lines.append(r"\hline")
    return "\n".join([*lines, r"\end{tabular}", ""])


def _digits(name: str, means: list[Mean]) -> int:
    """The number of decimals that shows about four digits of the largest value."""
    if name in ("iterations", "converged") and all(mean.value == round(mean.value) for mean in means):
        return 0
    largest = max((abs(mean.value) for mean in means if math.isfinite(mean.value)), default=0)
    if largest >= 100:
        return 1
    if largest >= 10:
        return 2
    if largest < 0.1 or name == "seconds":
        return 4
    return 3


def _marked(means: dict[str, Mean], measure: Measure, digits: int, markup: Markup) -> list[str]:
    """Each method's cell. Printed values compete, and only those that lack no image."""
    rivals = {
        method: round(mean.value, digits)
        for method, mean in means.items()
        if method != INPUT_LABEL and mean.is_complete and measure.best is not None
    }
    ranking = sorted(set(rivals.values()), reverse=measure.best is max)
    marks: dict[float | None, str] = dict(zip(ranking, markup.marks, strict=False))
    return [marks.get(rivals.get(method), "%s") % mean.text(digits) for method, mean in means.items()]
