"""A method's flags, made from its class."""

import argparse
import dataclasses
from typing import Any

from .._texts import TARGET_FORMS, parse_parameter, parse_value
from ..solvers._base import Solver

_BIT_DEPTHS, _DEPTH_HELP = (8, 16), "write the value range over the whole of that depth"


class _EitherDepth(argparse.Action):
    """`mlhe` has a parameter of this name. It ends at 7, so the values tell the two apart."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: Any = None) -> None:
        if parse_value(values) in _BIT_DEPTHS:
            namespace.bit_depth = int(parse_value(values))
        else:
            namespace.depth = values


def add_parameter_flags(parser: argparse.ArgumentParser, method: type[Solver]) -> None:
    group = parser.add_argument_group("parameters")
    for field in dataclasses.fields(method):
        domain, default = field.metadata["domain"].description, field.default
        if field.name == "target":
            domain, default = TARGET_FORMS, "uniform"
        shown = ",".join(map(str, default)) if isinstance(default, tuple) else default
        text = f"{field.metadata['help']} ({domain}; default {shown})"
        action: Any = _EitherDepth if field.name == "depth" else "store"
        text += f"; or 8 or 16, to {_DEPTH_HELP}" if action is _EitherDepth else ""
        group.add_argument(
            "--" + field.name.replace("_", "-"), metavar="VALUE", help=text.replace("%", "%%"), action=action
        )


def add_depth_flag(parser: argparse.ArgumentParser, method: type[Solver]) -> None:
    parser.set_defaults(bit_depth=None)
    if "depth" not in {field.name for field in dataclasses.fields(method)}:
        parser.add_argument("--depth", dest="bit_depth", type=int, choices=_BIT_DEPTHS, help=_DEPTH_HELP)


def solver_from_flags(method: type[Solver], arguments: argparse.Namespace) -> Solver:
    typed = {field.name: getattr(arguments, field.name) for field in dataclasses.fields(method)}
    return method(**{name: parse_parameter(name, text) for name, text in typed.items() if text is not None})
