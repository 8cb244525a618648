"""A method's flags, made from its class."""

import argparse
import dataclasses
import os
from typing import Any

from .._texts import TARGET_FORMS, LikeFile, parse_parameter, parse_value
from ..solvers._core.solver import Solver
from .arguments import Flags

_BIT_DEPTHS = (8, 16)
_BIT_DEPTH_HELP = "write the value range over the whole of that depth"


class _ParameterOrBitDepth(argparse.Action):
    """`--depth` is the output's bit depth, and also a parameter of `mlhe`. That ends at 7, so the value tells which."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: Any = None) -> None:
        value = parse_value(values)
        if value in _BIT_DEPTHS:
            namespace.bit_depth = int(value)
        else:
            namespace.depth = values


def _help(field: dataclasses.Field[Any]) -> str:
    domain = field.metadata["domain"].description
    default = field.default
    if field.name == "target":
        domain = TARGET_FORMS
        default = "uniform"
    if isinstance(default, tuple):
        default = ",".join(map(str, default))
    text = f"{field.metadata['help']} ({domain}; default {default})"
    if field.name == "depth":
        text += f"; or 8 or 16, to {_BIT_DEPTH_HELP}"
    return text.replace("%", "%%")  # argparse formats it with %


def add_parameter_flags(parser: argparse.ArgumentParser, method: type[Solver]) -> None:
    group = parser.add_argument_group("parameters")
    for field in dataclasses.fields(method):
        flag = "--" + field.name.replace("_", "-")
        action: Any = _ParameterOrBitDepth if field.name == "depth" else "store"
        group.add_argument(flag, metavar="VALUE", help=_help(field), action=action)


def add_depth_flag(parser: Flags, method: type[Solver]) -> None:
    """Add `--depth` for the output's bit depth, unless a parameter has brought that flag already."""
    parser.set_defaults(bit_depth=None)
    if "depth" not in {field.name for field in dataclasses.fields(method)}:
        parser.add_argument("--depth", dest="bit_depth", type=int, choices=_BIT_DEPTHS, help=_BIT_DEPTH_HELP)


def solver_from_flags(method: type[Solver], arguments: argparse.Namespace, like_file: LikeFile) -> Solver:
    parameters = {}
    for field in dataclasses.fields(method):
        text = getattr(arguments, field.name)
        if text is not None:
            parameters[field.name] = parse_parameter(field.name, text, like_file)
    return method(**parameters)


def parameters_from_flags(method: type[Solver], arguments: argparse.Namespace) -> dict[str, Any]:
    """All of them, defaults too, as plain values. A target is its text, with the real path of an example."""
    parameters = {}
    for field in dataclasses.fields(method):
        text = getattr(arguments, field.name)
        if field.name == "target":
            kind, _, path = (text or "").partition(":")
            parameters[field.name] = f"like:{os.path.realpath(path)}" if kind == "like" else text or "uniform"
        else:
            parameters[field.name] = field.default if text is None else parse_value(text)
    return parameters
