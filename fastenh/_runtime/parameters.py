"""Parameters that state their own domain and help, for checks, docstrings and the command line."""

import dataclasses
import inspect
import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Domain:
    """The values of a parameter. `accept` gives the form to store, or raises ValueError or TypeError."""

    description: str
    accept: Callable[[Any], Any]

    def check(self, name: str, value: Any) -> Any:
        try:
            return self.accept(value)
        except (TypeError, ValueError):
            found = " ".join(repr(value).split())
            raise ValueError(f"{name} must be {self.description}, not {found[:80]}") from None

    def __or__(self, other: "Domain") -> "Domain":
        def accept(value: Any) -> Any:
            try:
                return self.accept(value)
            except (TypeError, ValueError):
                return other.accept(value)

        return Domain(f"{self.description}, or {other.description}", accept)

    def where(self, condition: Callable[[Any], bool], description: str) -> "Domain":
        def accept(value: Any) -> Any:
            value = self.accept(value)
            if not condition(value):
                raise ValueError
            return value

        return Domain(description, accept)


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise TypeError
    return float(value)


_NUMBER = Domain("a number", _number)
_ANYTHING = Domain("anything", lambda value: value)
_LARGEST_INTEGER = 1e18  # kernels hold it in 64 bits
NONE = _ANYTHING.where(lambda value: value is None, "None")


def _span(low: float, high: float) -> str:
    return f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"


def number(low: float, high: float = math.inf) -> Domain:
    return _NUMBER.where(lambda value: low <= value <= high, f"a number {_span(low, high)}")


def positive(high: float = math.inf) -> Domain:
    limit = "" if high == math.inf else f" and at most {high:g}"
    return _NUMBER.where(lambda value: 0 < value <= high, f"a number above 0{limit}")


def integer(low: int, high: float = math.inf) -> Domain:
    whole = number(low, min(high, _LARGEST_INTEGER)).where(float.is_integer, "")
    return Domain(f"a whole number {_span(low, high)}", lambda value: int(whole.accept(value)))


def choice(*names: str) -> Domain:
    description = "one of " + ", ".join(map(repr, names))
    return _ANYTHING.where(lambda value: isinstance(value, str) and value in names, description)


def several(count: int, each: Domain) -> Domain:
    items = Domain("", lambda values: tuple(map(each.accept, values)))
    return items.where(lambda values: len(values) == count, f"{count} values, each {each.description}")


def parameter(default: Any, domain: Domain, help: str, *, kw_only: bool = False) -> Any:
    """A dataclass field that `check_parameters` checks."""
    return dataclasses.field(default=default, kw_only=kw_only, metadata={"domain": domain, "help": help})


def check_parameters(instance: Any) -> None:
    for field in dataclasses.fields(instance):
        if domain := field.metadata.get("domain"):  # a subclass may have plain fields
            object.__setattr__(instance, field.name, domain.check(field.name, getattr(instance, field.name)))


def meaning(field: dataclasses.Field[Any]) -> str:
    """What a parameter does, as a sentence."""
    text = field.metadata["help"]
    return f"{text[0].upper()}{text[1:]}." if text else ""


def document_parameters(cls: type) -> None:
    """Give a class's docstring a section on its parameters. The class is about to become a dataclass."""
    entries = [
        f"{name} : {field.metadata['domain'].description}; default {field.default!r}\n    {meaning(field)}"
        for name, field in vars(cls).items()
        if isinstance(field, dataclasses.Field) and "domain" in field.metadata
    ]
    if entries and cls.__doc__:
        description, sections = split_docstring(cls.__doc__)
        parameters = "\n".join(["Parameters", "----------", *entries])
        cls.__doc__ = f"{description}\n\n{parameters}{sections}"


def split_docstring(docstring: str) -> tuple[str, str]:
    """The description, and from the blank line before them, the sections in NumPy's style."""
    text = inspect.cleandoc(docstring)
    underline = text.find("\n---")
    end = len(text) if underline < 0 else text.rfind("\n\n", 0, underline)
    return text[:end], text[end:]
