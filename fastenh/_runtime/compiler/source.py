"""A kernel as Python source, and as machine code."""

import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..release import is_mixed, short_digest, source_digest
from .cpu import Target
from .kinds import Kind, class_paths


class KernelSource:
    """A function with the options that it is compiled with."""

    def __init__(self, function: Callable[..., Any], *, keeps_gil: bool, regroups_sums: bool, is_inline: bool) -> None:
        self.py_func = function  # Numba's name for it, which tools that watch its compilations expect
        self.path = f"{function.__module__}:{function.__qualname__}"
        self.keeps_gil = keeps_gil
        self.regroups_sums = regroups_sums
        self.is_inline = is_inline

    def __repr__(self) -> str:
        return f"<kernel {self.path}>"


class Variant(NamedTuple):
    """One kernel for one kind of arguments and one kind of CPU."""

    path: str
    kinds: tuple[Kind, ...]
    target: Target

    @property
    def name(self) -> str:
        """What its symbol starts with, in any version of its source."""
        # The entry reads the fields of Python's and NumPy's objects, so their layout is part of the code.
        layout = sys.implementation.name, sys.platform, object.__basicsize__, np.__version__.partition(".")[0]
        name = self.path.rpartition(".")[2].replace(":", "_")
        return f"{name}_{short_digest(self.path, self.kinds, self.target.name, layout)}"

    @property
    def symbol(self) -> str:
        """Its name in a process and on disk."""
        return f"{self.name}_{short_digest(self._source_digests())}"

    @property
    def description(self) -> str:
        return repr((self.path, self.kinds))

    @property
    def can_be_stored(self) -> bool:
        """Whether its symbol tells the source that this process runs."""
        return all(self._source_digests()) and not is_mixed()

    def _source_digests(self) -> list[str | None]:
        """The kernel's module need not import the classes of its arguments, whose fields it reads."""
        paths = sorted({self.path, *class_paths(self.kinds)})
        return [source_digest(path.partition(":")[0]) for path in paths]


class MachineCode(NamedTuple):
    variant: Variant
    imports: tuple[str, ...]  # the symbols that it needs from the process
    object_file: bytes
