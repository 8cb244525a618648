"""Which kernels a folder holds, and which of them belong to this source and this Python."""

import ast
import contextlib
from collections.abc import Iterator
from importlib.resources.abc import Traversable

from . import library, store
from .cpu import Target
from .source import Variant


def listed(folder: Traversable) -> Iterator[tuple[str, str]]:
    """The symbol and the description of each kernel in a target's folder, which may be zipped."""
    for file in folder.iterdir() if folder.is_dir() else ():
        if file.name.endswith(store.SUFFIX):
            yield file.name.removesuffix(store.SUFFIX), store.description_in(file.read_bytes())
        elif file.name == library.INDEX:
            for line in file.read_bytes().decode(errors="replace").splitlines()[1:]:
                symbol, _, description = line.partition(" ")
                yield symbol, description


def current(folder: Traversable, target: Target) -> Iterator[Variant]:
    for symbol, description in listed(folder):
        with contextlib.suppress(SyntaxError, TypeError, ValueError):  # it is damaged
            path, kinds = ast.literal_eval(description)
            variant = Variant(path, kinds, target)
            if variant.symbol == symbol:
                yield variant
