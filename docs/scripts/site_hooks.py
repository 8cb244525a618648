"""What the site adds to the pages: typeset formulas, the reference, and the text of the examples."""

import inspect
import re
from pathlib import Path

from latex2mathml.converter import convert

import fastenh

EXAMPLES = Path(__file__).parent.parent.parent / "examples"
FORMULA = re.compile(r"^```math\n(.*?)\n```$", re.MULTILINE | re.DOTALL)
EXAMPLE_LINK = re.compile(r"\]\((?:\.\./)+examples/(\w+)\.py\)")


def entry(module, name):
    """Of a class's members only the methods are shown, for its docstring has the fields."""
    value = getattr(module, name)
    members = vars(value) if inspect.isclass(value) else {}
    functions = [member for member in members if inspect.isfunction(members[member])]
    methods = [member for member in functions if member == "__call__" or not member.startswith("_")]
    return f"::: {module.__name__}.{name}\n    options:\n      members: {methods or False}"


def entries(module, names):
    return [entry(module, name) for name in names if callable(getattr(module, name))]


def reference():
    classes = [solver.__name__ for solver in fastenh.METHODS.values()]
    modules = [value for name in fastenh.__all__ if inspect.ismodule(value := getattr(fastenh, name))]
    others = ["enhance", *(name for name in fastenh.__all__ if name not in ("enhance", *classes))]
    parts = ["## fastenh", *entries(fastenh, others), "## Methods", *entries(fastenh, sorted(classes))]
    for module in modules:
        parts += [f"## {module.__name__}", inspect.getdoc(module), *entries(module, module.__all__)]
    return parts


def examples():
    return [f"## {path.name}\n\n```python\n{path.read_text('utf-8')}```" for path in sorted(EXAMPLES.glob("*.py"))]


def on_page_markdown(markdown, page, **context):
    # Browsers draw MathML themselves, so the site needs no script from elsewhere.
    markdown = FORMULA.sub(lambda match: f"<div>{convert(match[1], display='block')}</div>", markdown)
    markdown = EXAMPLE_LINK.sub(r"](examples.md#\1py)", markdown)
    generate = {"reference.md": reference, "examples.md": examples}.get(page.file.src_uri, list)
    return "\n\n".join([markdown, *generate()])
