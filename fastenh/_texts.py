"""Parameters as they are typed."""

import itertools
import re
from typing import Any

from . import io, targets

TARGET_FORMS = "uniform, concave:LEFT,RIGHT, gaussian:LEFT,RIGHT, mixed:MU[,BLACK,WHITE], like:FILE, or counts A,B,..."


def parse_value(text: str) -> Any:
    """What was typed, as None, a number, a tuple or a word. The parameter's own check judges it."""
    if "," in text:
        return tuple(parse_value(part.strip()) for part in text.split(","))
    for number in int, float:
        try:
            return number(text)
        except ValueError:
            pass
    return None if text.lower() == "none" else text


def _parse_target(text: str) -> Any:
    name, _, rest = text.partition(":")
    if name == "like":
        return targets.like(io.read(rest).pixels)
    values = [parse_value(part) for part in rest.split(",") if part]
    if name == "uniform" and not values:
        return targets.uniform()
    if name in ("concave", "gaussian") and len(values) == 2:
        return getattr(targets, name)(*values)
    if name == "mixed" and len(values) in (1, 3):
        return targets.mixed(values[0], tuple(values[1:]) or None)  # type: ignore[arg-type]
    if not rest and "," in text:
        return parse_value(text)
    raise ValueError(f"target must be {TARGET_FORMS}, not {text!r}")


def parse_parameter(name: str, text: str) -> Any:
    return _parse_target(text) if name == "target" else parse_value(text)


def sweep(text: str) -> dict[str, dict[str, Any]]:
    """For "ace:slope=2|4:kernel=gaussian", each combination as text, with its parameters."""
    # A value may hold colons of its own, as in target=gaussian:0.8,0.2.
    name, *settings = re.split(r":(?=[a-z_-]+=)", text)
    choices = [[(key, value) for value in values.split("|")] for key, values in (own.split("=", 1) for own in settings)]
    return {
        ":".join([name, *(f"{key}={value}" for key, value in chosen)]): {
            key.replace("-", "_"): parse_parameter(key, value) for key, value in chosen
        }
        for chosen in itertools.product(*choices)
    }
