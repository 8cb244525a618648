"""Which source this process runs. A stored kernel is filed under a digest of its module and all its imports."""

import contextlib
import functools
import hashlib
import os
import re
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

PACKAGE = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
BUILT_IN = os.path.join(PACKAGE, "_stored")  # where a wheel has its kernels
IS_FROZEN = bool(getattr(sys, "frozen", False))

_MODULE_SUFFIXES = ".py", ".pyc"
_SKIPPED_FOLDERS = "__pycache__", "_stored"
# The package's own imports are all relative, and parsing its modules in full would take longer than a short run.
_IMPORT = re.compile(rb"from (\.+)([\w.]*) import (\([^)]*\)|.*)")
_NAME = re.compile(r"\w+")

_importer: Any = __spec__.loader  # type: ignore[name-defined]
_unchanged_modules: set[str] = set()


class _Module(NamedTuple):
    digest: bytes
    imports: frozenset[str]


class _Changed(Exception):
    """A file is no longer the one that was there when the package was imported."""


def short_digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def read(path: str) -> bytes:
    """A file of the package, which may be zipped."""
    if hasattr(_importer, "archive"):
        return _importer.get_data(path)
    with open(path, "rb", buffering=0) as file:
        return file.read()


def _stamp(status: os.stat_result) -> tuple[int, int]:
    return status.st_size, status.st_mtime_ns


def _stamps_in(folder: str) -> Iterator[tuple[str, tuple[int, int]]]:
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.endswith(_MODULE_SUFFIXES):
                yield entry.path, _stamp(entry.stat())
            elif entry.name not in _SKIPPED_FOLDERS and entry.is_dir():
                yield from _stamps_in(entry.path)


# Taken when the package is imported: after an upgrade under a running process, the files are no longer its code.
_STAMPS = dict(_stamps_in(PACKAGE))


def _is_unchanged(path: str) -> bool:
    try:
        return _STAMPS.get(path) == _stamp(os.stat(path))
    except OSError:
        return False


def _content(path: str) -> bytes | None:
    """A file as it was when the package was imported, if it was there."""
    if _STAMPS and path not in _STAMPS:
        return None
    content = None
    with contextlib.suppress(OSError):
        content = read(path)
    if _STAMPS and not _is_unchanged(path):
        raise _Changed(path)
    return content


def _imported(source: bytes, package: list[str]) -> Iterator[str]:
    """The modules that a source imports from. A name that it takes from a package may be a module too."""
    for dots, path, names in _IMPORT.findall(source):
        module = ".".join([*package[: len(package) + 1 - len(dots)], *filter(None, [path.decode()])])
        yield module
        if _is_package(module):
            yield from (f"{module}.{name}" for name in _NAME.findall(names.decode()))


def _place(module: str) -> str:
    return os.path.join(PACKAGE, *module.split(".")[1:])


@functools.cache
def _is_package(module: str) -> bool:
    return _content(os.path.join(_place(module), "__init__.py")) is not None


@functools.cache
def _module(name: str) -> _Module | None:
    is_package = _is_package(name)
    source = _content(os.path.join(_place(name), "__init__.py") if is_package else _place(name) + ".py")
    if source is None:
        return None
    package = name.split(".") if is_package else name.split(".")[:-1]
    return _Module(hashlib.sha256(source).digest(), frozenset(_imported(source, package)))


def modules_behind(name: str) -> dict[str, bytes]:
    """The digests of a module and of all that it imports, directly or not."""
    digests = {}
    waiting = {name}
    while waiting:
        module = _module(current := waiting.pop())
        if module is not None:
            digests[current] = module.digest
            waiting.update(module.imports.difference(digests))
    return digests


@functools.cache
def _program_digest() -> str:
    """For a package without its source: of the file that holds all its modules, or else of their bytecode."""
    holder = sys.executable if IS_FROZEN else getattr(_importer, "archive", None)
    if holder is not None:
        return short_digest(holder, _stamp(os.stat(holder)))
    return short_digest([_content(path) for path in sorted(_STAMPS)])


@functools.cache
def source_digest(module: str) -> str | None:
    """What changes whenever the code of one of the module's kernels may. None if that cannot be told."""
    if not module.startswith("fastenh."):
        return None
    try:
        digests = modules_behind(module)
        return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest() if digests else _program_digest()
    except (_Changed, OSError):
        return None


def is_mixed() -> bool:
    """Whether a module has been imported whose file changed after the package was. No digest describes that."""
    if not _STAMPS or IS_FROZEN:
        return False
    for name in sys.modules.copy().keys() - _unchanged_modules:
        path = getattr(sys.modules.get(name), "__file__", None) if name.startswith("fastenh.") else None
        if path is not None and not _is_unchanged(os.path.abspath(path)):
            return True
        _unchanged_modules.add(name)
    return False
