"""Write each solver's parameters into its page: python docs/scripts/parameter_tables.py"""

import dataclasses
import re
from pathlib import Path

import fastenh
from fastenh._runtime.parameters import meaning

PAGES = Path(__file__).parent.parent / "methods"
HEADER = "| Parameter | Default | Meaning | Values |\n|---|---|---|---|\n"
TABLE = re.compile(re.escape(HEADER) + r"(\|.*\n)*")


def row(field):
    default = repr(field.default).replace("'", '"')
    values = re.sub(r"'(.*?)'", r'`"\1"`', field.metadata["domain"].description)
    if field.name == "color" and "naik-murthy" in values:
        return f"| `color` | `{default}` | How a colour image is treated. | [as everywhere](../choosing.md#colour) |\n"
    return f"| `{field.name}` | `{default}` | {meaning(field)} | {values} |\n"


def with_current_table(method, text):
    table = HEADER + "".join(map(row, dataclasses.fields(fastenh.METHODS[method])))
    return TABLE.sub(lambda _: table, text)


if __name__ == "__main__":
    for method in fastenh.METHODS:
        page = PAGES / f"{method}.md"
        page.write_text(with_current_table(method, page.read_text("utf-8")), "utf-8")
