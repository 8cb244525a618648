"""A wheel's kernels as a plain shared library for each target. Running them takes neither Numba nor llvmlite.

An index lies beside the library. Its first line is the library's checksum, and each other names a kernel in it.
"""

import ctypes
import functools
import os
import zlib

from .. import release
from .source import Variant

NAME = "kernels.so"
INDEX = "kernels.txt"

_BLOCK = 1 << 16  # bytes


def checksum(path: str) -> str:
    """The system's loader would end the process on a damaged library."""
    total = 0
    with open(path, "rb", buffering=0) as file:
        while block := file.read(_BLOCK):
            total = zlib.crc32(block, total)
    return f"{total:08x}"


def _open_file(path: str, expected: str) -> ctypes.CDLL | None:
    return ctypes.CDLL(path) if checksum(path) == expected else None


def _open_zipped(path: str, expected: str) -> ctypes.CDLL | None:
    import tempfile

    with tempfile.NamedTemporaryFile() as copy:
        copy.write(release.read(path))
        copy.flush()
        return _open_file(copy.name, expected)


@functools.cache
def opened(target: str) -> ctypes.CDLL | None:
    """The package's library for the target of that name, if it has one that this process can load."""
    path = os.path.join(release.BUILT_IN, target, NAME)
    try:
        expected, _, _ = release.read(os.path.join(release.BUILT_IN, target, INDEX)).partition(b"\n")
        return (_open_file if os.path.isdir(release.PACKAGE) else _open_zipped)(path, expected.decode())
    except (OSError, ValueError):
        return None


def address_of(variant: Variant) -> int | None:
    """That of the kernel's definition as a Python method."""
    library = opened(variant.target.name)
    if library is None or not variant.can_be_stored:
        return None
    try:
        return ctypes.addressof(ctypes.c_char.in_dll(library, variant.symbol))
    except ValueError:
        return None
