"""What a study's methods and measures have in common: how a user names them, and how they get their labels."""

import importlib
import re
from collections.abc import Iterator, Mapping
from typing import Any

from .sources import is_path

_FUNCTION_NAME = re.compile(r"[\w.]+:[\w.]+")


def names_a_function(value: Any) -> bool:
    """Whether it is a text of the form MODULE:FUNCTION."""
    return isinstance(value, str) and _FUNCTION_NAME.fullmatch(value) is not None


def import_function(text: str) -> Any:
    module, name = text.split(":")
    try:
        function = importlib.import_module(module)
        for attribute in name.split("."):
            function = getattr(function, attribute)
    except (ImportError, AttributeError) as error:
        raise ValueError(f"cannot load {text}: {error}") from error
    if not callable(function):
        raise TypeError(f"{text} must be a function, not {type(function).__name__}")
    return function


def name_of(function: Any) -> str:
    """A function's name. A `functools.partial` has that of its function, and any other object that of its class."""
    name = getattr(function, "__name__", None)
    if name:
        return name
    wrapped = getattr(function, "func", None)
    return getattr(wrapped, "__name__", type(function).__name__)


def with_labels(given: Any) -> Iterator[tuple[str | None, Any]]:
    """The entries of a dict by label, of a list, or a single one. Only a dict gives them labels."""
    if isinstance(given, Mapping):
        return ((str(label), value) for label, value in given.items())
    values = [given] if is_path(given) or callable(given) else given
    return ((None, value) for value in values)


def add_labelled(entries: dict[str, Any], label: str, value: Any) -> None:
    """Add a value once. If another one has its label, it becomes "label (2)", "label (3)" and so on."""
    free_label = label
    number = 1
    while free_label in entries and entries[free_label] != value:
        number += 1
        free_label = f"{label} ({number})"
    entries[free_label] = value
