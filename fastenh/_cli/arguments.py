"""The arguments that all commands share."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._runtime.parameters import Domain, choice, integer, number, several
from .._texts import parse_value

Flags = argparse._ActionsContainer  # a parser, or a group of its arguments

_ANY_NUMBER = number(-1e308)
_VALUE_RANGE = several(2, _ANY_NUMBER).where(lambda pair: pair[0] < pair[1], "two rising numbers") | choice("image")


def value_in(domain: Domain) -> Callable[[str], Any]:
    """A `type` for argparse, which reads a value and checks that it lies in the domain."""

    def parse(text: str) -> Any:
        try:
            return domain.check("it", parse_value(text))
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse


def _matches(word: str) -> list[Path]:
    """The shells of Windows leave patterns to the program. No name there can hold * or ?, but it can hold brackets."""
    if sys.platform == "win32" and ("*" in word or "?" in word):
        import glob

        return [Path(name) for name in sorted(glob.glob(word.replace("[", "[[]"))) or [word]]
    return [Path(word)]


class _Inputs(argparse.Action):
    def __call__(self, parser: Any, namespace: argparse.Namespace, words: Any, option: str | None = None) -> None:
        setattr(namespace, self.dest, [path for word in words for path in _matches(word)])


def add_input_arguments(parser: Flags) -> None:
    parser.add_argument("inputs", nargs="+", action=_Inputs, metavar="INPUT", help="files and folders")
    parser.add_argument("-r", "--recursive", action="store_true", help="look in the folders of folders too")
    parser.add_argument(
        "--value-range",
        type=value_in(_VALUE_RANGE),
        metavar="LOW,HIGH",
        help="black and white, such as 0,4095; or image, for the range in use",
    )
    parser.add_argument(
        "--max-pixels",
        type=value_in(integer(1)),
        metavar="N",
        help="refuse a file that claims more (default: 1e9, and no limit with --tiled)",
    )


def add_scheduler_argument(parser: Flags) -> None:
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask cluster, or on a new one here with 'local'"
    )
