"""The command's arguments."""

import argparse
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from .. import METHODS, __version__
from .._runtime.parameters import Domain, integer, number, several
from .._texts import parse_value
from ..io._formats import FORMATS, QUALITY
from . import compare
from .flags import add_depth_flag, add_parameter_flags

_USAGE = """Enhance the contrast of images and videos.

  fastenh photo.jpg -o better.jpg          the method auto
  fastenh relight photo.jpg -o better.jpg  for backlit and dark photographs
  fastenh ace --slope 4 photos/ -o out/    a method, with its parameters as flags
  fastenh compare photo.jpg -o sheet.png   several methods, measured

`fastenh METHOD --help` lists a method's flags."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would stop working when a flag is added.
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _within(domain: Domain) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            return domain.check("it", parse_value(text))
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse


def _suffix(text: str) -> str:
    if (suffix := "." + text.lower().lstrip(".")) not in [*FORMATS, ".zarr"]:
        raise argparse.ArgumentTypeError(f"it must be one of {' '.join(known[1:] for known in FORMATS)}, not {text!r}")
    return suffix


def _add_input_arguments(parser: argparse.ArgumentParser) -> None:
    ends = several(2, number(-1e308)).where(lambda pair: pair[0] < pair[1], "two rising numbers")
    parser.add_argument("inputs", nargs="+", type=Path, metavar="INPUT", help="files and folders")
    parser.add_argument("-r", "--recursive", action="store_true", help="look in the folders of folders too")
    parser.add_argument("--value-range", type=_within(ends), metavar="LOW,HIGH", help="black and white, such as 0,4095")
    parser.add_argument(
        "--max-pixels",
        type=_within(integer(1)),
        metavar="N",
        help="refuse a file that claims more (default: 1e9, and no limit with --tiled)",
    )


def _add_output_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", help="a file, or a folder in which the inputs' tree is mirrored")
    parser.add_argument("--in-place", action="store_true", help="replace the inputs")
    parser.add_argument("--skip-existing", action="store_true", help="pass over inputs whose output is there")
    parser.add_argument(
        "--allow-loss", action="store_true", help="replace an input although part of its content is lost"
    )
    parser.add_argument("--nodata", type=float, metavar="VALUE", help="leave the pixels of this value alone")
    parser.add_argument("--mask", type=Path, metavar="FILE", help="leave the pixels alone that are black in this image")
    parser.add_argument(
        "--outside",
        choices=["raise", "clip"],
        default="raise",
        help="clip takes values beyond --value-range as its ends, as a CT window does (default: refuse them)",
    )
    parser.add_argument(
        "--format", type=_suffix, help="the outputs' format in a folder, such as png (default: each input's)"
    )
    parser.add_argument(
        "--quality",
        type=_within(integer(1, 100)),
        default=QUALITY,
        metavar="N",
        help=f"of lossy formats, from 1 to 100 (default: {QUALITY}, or lossless if the input is)",
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask cluster, or on a new one here with 'local'"
    )


def _add_sharing_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("one mapping for many pixels, with the methods that can fit")
    group.add_argument(
        "--fit", type=Path, metavar="FILE", help="fit on that image, and apply the result to every input"
    )
    group.add_argument(
        "--stack",
        action=argparse.BooleanOptionalAction,
        help="a file's pages, or an array's first axis, share one mapping for each channel "
        "(default: where the file declares a z or time axis)",
    )
    group.add_argument("--steady", action="store_true", help="in video and animations, smooth the mapping over time")
    group.add_argument("--tiled", action="store_true", help="go through a huge TIFF, Zarr array or .npy in tiles")


def parse(words: list[str]) -> argparse.Namespace:
    parser = _Parser(prog="fastenh", description=_USAGE)
    parser.add_argument("--version", action="version", version=f"fastenh {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="METHOD", required=True)
    texts = {name: inspect.getdoc(method) or "" for name, method in METHODS.items()}
    texts["compare"] = "Run several methods, print their measures and times, and draw their results."
    for name, text in texts.items():
        commands.add_parser(name, help=text.partition("\n")[0], description=text)
    if not words or words[0] in ("-h", "--help", "--version"):
        parser.parse_args(words or ["--help"])
    name, *rest = words if words[0] in texts else ["auto", *words]
    if words[0] not in texts and re.fullmatch(r"\w[\w-]*", words[0]) and not Path(words[0]).exists():
        raise ValueError(f"{words[0]!r} is no file and no method; the methods are {', '.join(METHODS)}")
    command = commands.choices[name]
    _add_input_arguments(command)
    if name == "compare":
        compare.add_arguments(command)
    else:
        _add_output_arguments(command)
        _add_sharing_arguments(command)
        add_parameter_flags(command, METHODS[name])
        add_depth_flag(command, METHODS[name])
    # argparse would take a value such as -1000,3000 for a flag.
    rest = re.sub("(--value-range|--nodata)\0", r"\1=", "\0".join(rest)).split("\0") if rest else []
    return command.parse_intermixed_args(rest, argparse.Namespace(command=name))
