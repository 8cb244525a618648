"""The parameters of methods, read from the text that a user types."""

import itertools
import re
from collections.abc import Callable
from typing import Any

from .io import read
from .solvers import METHODS
from .targets import Target, concave, gaussian, like, mixed, uniform

LikeFile = Callable[[str], Target]  # makes the target of the example at a path

TARGET_FORMS = "uniform, concave:LEFT,RIGHT, gaussian:LEFT,RIGHT, mixed:MU[,BLACK,WHITE], like:FILE, or counts A,B,..."
# A colon starts a setting only if NAME= follows, for a value may hold colons too, as in target=gaussian:0.8,0.2.
_BEFORE_SETTING = re.compile(r":(?=[A-Za-z_][\w-]*=)")


def parse_value(text: str) -> Any:
    """What was typed, as None, a number, a tuple or a word. The parameter's own check judges it."""
    if "," in text:
        return tuple(parse_value(part.strip()) for part in text.split(","))
    for number_type in int, float:
        try:
            return number_type(text)
        except ValueError:
            pass
    return None if text.lower() == "none" else text


def _like_file(path: str) -> Target:
    return like(read(path))


def _parse_target(text: str, like_file: LikeFile) -> Any:
    """A target histogram, from one of `TARGET_FORMS`."""
    name, _, arguments = text.partition(":")
    if name == "like":
        return like_file(arguments)
    values = [parse_value(part) for part in arguments.split(",") if part]
    match name, values:
        case "uniform", []:
            return uniform()
        case "concave", [left, right]:
            return concave(left, right)
        case "gaussian", [left, right]:
            return gaussian(left, right)
        case "mixed", [mu]:
            return mixed(mu, None)
        case "mixed", [mu, black, white]:
            return mixed(mu, (black, white))
    if not arguments and "," in text:  # a list of counts
        return parse_value(text)
    raise ValueError(f"target must be {TARGET_FORMS}, not {text!r}")


def parse_parameter(name: str, text: str, like_file: LikeFile = _like_file) -> Any:
    if name == "solver" and text in METHODS:
        return METHODS[text]()
    return _parse_target(text, like_file) if name == "target" else parse_value(text)


def settings_of(text: str) -> tuple[str, list[tuple[str, str]]]:
    """The name in a text such as "ace:slope=2:kernel=gaussian", and each parameter with the text of its value."""
    name, *settings = _BEFORE_SETTING.split(text)
    return name, [(key, value) for key, _, value in (setting.partition("=") for setting in settings)]


def sweep(text: str) -> dict[str, dict[str, Any]]:
    """Each combination in a text such as "ace:slope=2|4:kernel=gaussian": its own text, and its parameters."""
    method, settings = settings_of(text)
    choices = [[(key, value) for value in values.split("|")] for key, values in settings]
    variants = {}
    for combination in itertools.product(*choices):
        label = method + "".join(f":{key}={value}" for key, value in combination)
        variants[label] = {key.replace("-", "_"): parse_parameter(key, value) for key, value in combination}
    return variants
