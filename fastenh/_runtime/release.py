"""Which source this process runs. Stored kernels are filed under a digest of the whole package."""

import contextlib
import hashlib
import os
import sys
from collections.abc import Iterator
from typing import Any

PACKAGE = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
BUILT_IN = os.path.join(PACKAGE, "_stored")  # where a wheel has its kernels
FOLDER_PREFIX = "kernels-"
IS_FROZEN = bool(getattr(sys, "frozen", False))

_MODULE_SUFFIXES = ".py", ".pyc"
_SKIPPED_FOLDERS = "__pycache__", "_stored"

_stamps: dict[str, tuple[int, int]] = {}  # of each module's file, when the digest was taken
_unchanged_modules: set[str] = set()


def short_digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _stamp(status: os.stat_result) -> tuple[int, int]:
    return status.st_size, status.st_mtime_ns


def _modules_on_disk(folder: str) -> Iterator[bytes]:
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        if entry.name.endswith(_MODULE_SUFFIXES):
            _stamps[entry.path] = _stamp(entry.stat())
            with open(entry.path, "rb", buffering=0) as file:
                yield file.read()
        elif entry.name not in _SKIPPED_FOLDERS and entry.is_dir():
            yield from _modules_on_disk(entry.path)


def _modules_in_archive(folder: Any) -> Iterator[bytes]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith(_MODULE_SUFFIXES):
            yield entry.read_bytes()
        elif entry.name not in _SKIPPED_FOLDERS and entry.is_dir():
            yield from _modules_in_archive(entry)


def _source_digest() -> str | None:
    if os.path.isdir(PACKAGE):
        modules = _modules_on_disk(PACKAGE)
    else:
        from importlib import resources  # slow to import, and needed only here

        modules = _modules_in_archive(resources.files("fastenh"))
    digests = [hashlib.sha256(module).digest() for module in modules]
    return short_digest(digests) if digests else None


def _frozen_digest() -> str:
    """The modules lie inside the program. Our hook for PyInstaller has bundled only the kernels that match them."""
    with contextlib.suppress(OSError, ValueError):
        (bundled,) = os.listdir(BUILT_IN)
        return bundled.removeprefix(FOLDER_PREFIX)
    return short_digest(sys.executable, _stamp(os.stat(sys.executable)))


def _digest() -> str | None:
    with contextlib.suppress(Exception):
        return _frozen_digest() if IS_FROZEN else _source_digest()
    return None


# Taken when the package is imported: after an upgrade under a running process, the files are no longer its code.
DIGEST = _digest()


def is_mixed() -> bool:
    """Whether a module has been imported whose file changed after the digest was taken. No digest describes that."""
    if not _stamps:
        return False
    for name in sys.modules.copy().keys() - _unchanged_modules:
        path = getattr(sys.modules.get(name), "__file__", None) if name.startswith("fastenh.") else None
        try:
            if path is not None and _stamps.get(os.path.abspath(path)) != _stamp(os.stat(path)):
                return True
        except OSError:
            return True
        _unchanged_modules.add(name)
    return False
