"""From object files to the shared library of a wheel, with the building machine's linker."""

import contextlib
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from .._runtime.compiler import library
from .._runtime.compiler.source import MachineCode

# No C library is linked, so that the result is bound to no version of one: the process supplies what it imports.
_ELF_OPTIONS = "-s", "-z", "text", "-z", "noexecstack"


def _linkers() -> list[list[str]]:
    """The commands to try. They take the output and the object files."""
    compiler = shlex.split(os.environ.get("CC") or "cc")
    if sys.platform == "darwin":
        return [[*compiler, "-bundle", "-undefined", "dynamic_lookup"]]
    if sys.platform == "win32":
        return []
    through_compiler = [*compiler, "-shared", "-nostdlib", "-Wl," + ",".join(_ELF_OPTIONS)]
    return [through_compiler, [os.environ.get("LD") or "ld", "-shared", *_ELF_OPTIONS]]


def _succeeds(command: list[str], folder: str) -> bool:
    with contextlib.suppress(OSError):
        return subprocess.run(command, cwd=folder, capture_output=True).returncode == 0
    return False


def link(codes: list[MachineCode], folder: Path) -> bool:
    """Write the library and its index into a folder, and tell whether there was a linker that could."""
    with tempfile.TemporaryDirectory() as scratch:
        names = [f"{number}.o" for number in range(len(codes))]
        for name, code in zip(names, codes, strict=True):
            Path(scratch, name).write_bytes(code.object_file)
        linked = Path(scratch, library.NAME)
        loading = [sys.executable, "-c", "import ctypes, sys; ctypes.CDLL(sys.argv[1])", str(linked)]
        if not any(
            _succeeds([*linker, "-o", linked.name, *names], scratch) and _succeeds(loading, scratch)
            for linker in _linkers()
        ):
            return False
        (folder / library.NAME).write_bytes(linked.read_bytes())
    checksum = library.checksum(str(folder / library.NAME))
    lines = [f"{code.variant.symbol} {code.variant.description}" for code in codes]
    (folder / library.INDEX).write_text("\n".join([checksum, *lines]) + "\n", "utf-8")
    return True
