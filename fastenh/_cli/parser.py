"""The command line: which command it names, and that command's arguments."""

import argparse
import re
from pathlib import Path
from typing import Any, NoReturn

from .._runtime.parameters import split_docstring
from .._version import __version__
from ..solvers import METHODS
from .arguments import add_input_arguments

_USAGE = """Enhance the contrast of images and videos.

  fastenh photo.jpg -o better.jpg          the method auto
  fastenh relight photo.jpg -o better.jpg  for backlit and dark photographs
  fastenh ace --slope 4 photos/ -o out/    a method, with its parameters as flags
  fastenh compare photo.jpg -o sheet.png   several methods, measured

`fastenh METHOD --help` lists a method's flags."""
_OTHER_COMMANDS = {
    "compare": "Run several methods, print their measures and times, and draw their results.",
    "info": "Show the versions, the CPU level, the threads, and which kernels are stored where.",
}
_SIGNED_FLAGS = ("--value-range", "--nodata")  # their values may be negative


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would stop working when a flag is added.
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _description(command: str) -> str:
    if command in _OTHER_COMMANDS:
        return _OTHER_COMMANDS[command]
    description, _ = split_docstring(METHODS[command].__doc__ or "")
    return description


def _show_overview(flag: str) -> None:
    """Print the help or the version, and exit."""
    parser = _Parser(prog="fastenh", description=_USAGE)
    parser.add_argument("--version", action="version", version=f"fastenh {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="METHOD", required=True)
    if flag != "--version":  # listing the methods imports them all
        for name in *METHODS, *_OTHER_COMMANDS:
            commands.add_parser(name, help=_description(name).partition("\n")[0])
    parser.parse_args([flag])


def parse(words: list[str]) -> argparse.Namespace:
    """The arguments of a command line. Their `command` is its name, and `run` the function that carries it out."""
    if not words or words[0] in ("-h", "--help", "--version"):
        _show_overview(words[0] if words else "--help")
    name, rest = _split_command(words)
    parser = _Parser(prog=f"fastenh {name}", description=_description(name), add_help=False)
    # Each command is imported only when it is given.
    if name == "info":
        from . import info

        parser.set_defaults(run=info.run)
    elif name == "compare":
        from . import compare

        add_input_arguments(parser)
        compare.add_arguments(parser)
        parser.set_defaults(run=compare.run)
    else:
        from . import enhance

        enhance.add_arguments(parser, METHODS[name])
        parser.usage = "%(prog)s [parameters] INPUT [INPUT ...] -o OUTPUT [options]"
        parser.set_defaults(run=enhance.run)
    parser.add_argument_group("help").add_argument("-h", "--help", action="help", help="show this and exit")
    return parser.parse_intermixed_args(
        _attach_signed_values(_without_separator(rest)), argparse.Namespace(command=name)
    )


def _split_command(words: list[str]) -> tuple[str, list[str]]:
    """The command's name, which is "auto" if none is given, and the words that are its arguments."""
    first = words[0]
    # A file or folder called "info" was an input before there was such a command, and with more words it still is.
    is_info = first == "info" and set(words[1:]) <= {"-h", "--help"}
    if first in METHODS or first == "compare" or is_info:
        return first, words[1:]
    looks_like_a_method = re.fullmatch(r"\w[\w-]*", first)
    if looks_like_a_method and not Path(first).exists():
        raise ValueError(f"{first!r} is no file and no method; the methods are {', '.join(METHODS)}")
    return "auto", words


def _without_separator(words: list[str]) -> list[str]:
    """The words after `--` as paths that look like no flag. Intermixed parsing forgets the separator."""
    if "--" not in words:
        return words
    index = words.index("--")
    return words[:index] + [f"./{word}" if word.startswith("-") else word for word in words[index + 1 :]]


def _attach_signed_values(words: list[str]) -> list[str]:
    """Join `--nodata -1` into `--nodata=-1`, because argparse would take a value such as -1000,3000 for a flag."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1] in _SIGNED_FLAGS:
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
