"""`fastenh info`: what this installation would run, and from where."""

import argparse
import os
import platform
from collections.abc import Iterator
from importlib import metadata

from .._runtime import release
from .._runtime.compiler import store
from .._runtime.compiler.cpu import numba_switch, usable_targets
from .._runtime.threads.limit import thread_count
from .._version import __version__

_LIBRARIES = "numpy", "llvmlite", "numba", "pyfftw", "scipy"


def _version(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "not installed"


def _stored_in(folder: str) -> str:
    usable = [target.name for target in usable_targets()]
    parts = [
        f"{count} for {name} ({'in use' if name in usable else 'not for this CPU or these settings'})"
        for name, count in store.counts_in(folder).items()
    ]
    return f"{', '.join(parts)} in {folder}" if parts else ""


def _facts() -> Iterator[tuple[str, object]]:
    yield "fastenh", f"{__version__} in {release.PACKAGE}"
    yield "python", platform.python_version()
    for library in _LIBRARIES:
        yield library, _version(library)
    yield "CPU level", "none: NUMBA_DISABLE_JIT is set" if numba_switch("DISABLE_JIT") else usable_targets()[0].name
    yield "threads", thread_count()
    built_in = [_stored_in(folder) for folder in store.built_in_folders()]
    if any(built_in):
        yield "kernels in the package", built_in[0]
    elif os.path.isdir(release.BUILT_IN):
        yield "kernels in the package", "none that match, for the source has changed since they were stored"
    else:
        yield "kernels in the package", "none: it is editable, or its build had FASTENH_BUILD=none or no compiler"
    cached = [text for folder in store.cache_folders() if (text := _stored_in(folder))]
    for text in cached or ["none"]:
        yield "kernels in the cache", text
    yield "new kernels go to", store.writable_cache() or "no folder, as none is writable: each process compiles them"


def run(arguments: argparse.Namespace) -> bool:
    for name, value in _facts():
        print(f"{name}: {value}")
    return True
