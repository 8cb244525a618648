"""`fastenh info`: what this installation would run, and from where."""

import argparse
import importlib.util
import platform
from collections.abc import Iterator
from importlib import metadata, resources
from importlib.resources.abc import Traversable
from pathlib import Path

from .._runtime import release
from .._runtime.compiler import cache, dispatch, inventory, library, loader, store
from .._runtime.compiler.cpu import Target, numba_switch, usable_targets
from .._runtime.threads.limit import thread_count
from .._version import __version__

_LIBRARIES = "numpy", "llvmlite", "numba", "pyfftw", "scipy"


def _version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "not installed"


def _use_of(folder: Traversable, target: Target | None, count: int) -> str:
    """Whether this process would run the kernels in a target's folder, or why not."""
    if target is None or numba_switch("DISABLE_JIT"):
        return "not for this CPU or these settings"
    current = len(list(inventory.current(folder, target)))
    if not current:
        return "not for this kind of Python, or the source has changed"
    if folder.joinpath(library.INDEX).is_file():
        if library.opened(target.name) is None:
            return "their library is damaged, or cannot be loaded"
    elif not loader.may_make_code():
        return "this process may not load object files"
    elif importlib.util.find_spec("llvmlite") is None:
        return "loading them needs llvmlite"
    return "in use" if current == count else f"{current} in use, the others are of another source or Python"


def _stored_in(root: Traversable, usable: dict[str, Target]) -> str:
    parts = []
    for folder in sorted(root.iterdir(), key=lambda folder: folder.name) if root.is_dir() else []:
        if count := len(list(inventory.listed(folder))):
            parts.append(f"{count} for {folder.name} ({_use_of(folder, usable.get(folder.name), count)})")
    return f"{', '.join(parts)} in {root}" if parts else ""


def _cached_in(folder: str) -> str:
    usable = {store.cached_name(target): target for target in usable_targets()}
    try:
        cache.check_private(folder, *(name for name in usable if Path(folder, name).exists()))
        return _stored_in(Path(folder), usable)
    except PermissionError as error:
        return f"none that are used in {folder}: {error}"
    except OSError:
        return ""


def _facts() -> Iterator[tuple[str, object]]:
    yield "fastenh", f"{__version__} in {release.PACKAGE}"
    yield "python", platform.python_version()
    for name in _LIBRARIES:
        yield name, _version(name)
    yield "CPU level", "none: NUMBA_DISABLE_JIT is set" if numba_switch("DISABLE_JIT") else usable_targets()[0].name
    yield "threads", thread_count()
    built_in = _stored_in(resources.files("fastenh") / "_stored", {target.name: target for target in usable_targets()})
    yield "kernels in the package", built_in or "none: it is editable, or its build had FASTENH_BUILD=none or failed"
    for text in list(filter(None, map(_cached_in, cache.folders()))) or ["none"]:
        yield "kernels in the cache", text
    nowhere = "no folder, as none is writable and private: each process compiles them. Set NUMBA_CACHE_DIR"
    yield "new kernels go to", dispatch.writable_cache() or nowhere


def run(arguments: argparse.Namespace) -> bool:
    for name, value in _facts():
        print(f"{name}: {value}")
    return True
