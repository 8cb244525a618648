"""Compiled kernels on disk.

Numba's own cache misses edits to a callee in another file, refuses read-only folders, and shares one index among
processes, which can pair a signature with another's code. Here a folder is named by a digest of the whole package,
and a file in it by the kernel, its signature, the libraries and the CPU.
"""

import contextlib
import hashlib
import os
import pickle
import re
import shutil
import sys
from collections.abc import Callable, Iterator
from importlib import resources
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize

_KEPT_RELEASES = 4  # several may share one cache folder
_CHECKSUM = hashlib.sha256().digest_size


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _module_digests(folder: Any) -> Iterator[bytes]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith((".py", ".pyc")):
            yield hashlib.sha256(entry.read_bytes()).digest()
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _module_digests(entry)


def _package_digest() -> str | None:
    with contextlib.suppress(Exception):
        if modules := list(_module_digests(resources.files("fastenh"))):
            return _digest(modules)
    with contextlib.suppress(OSError):
        if getattr(sys, "frozen", False):  # the modules lie inside the program
            program = os.stat(sys.executable)
            return _digest(sys.executable, program.st_size, program.st_mtime_ns)
    return None


# Taken at import: after an upgrade under a running process, the files are no longer the code that it compiles.
_RELEASE = _package_digest()


def _folders() -> list[Path]:
    """Where kernels are looked for, and stored in the first that allows it."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        roots = [Path(chosen, "fastenh")]
    else:
        user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        own = Path(__file__).parent.parent / "__pycache__"
        roots = [own] * (not getattr(sys, "frozen", False)) + [Path(user, "fastenh")] * os.path.isabs(user)
    return [root / f"kernels-{_RELEASE}" for root in roots if _RELEASE]


def _remove_old_releases(root: Path) -> None:
    for old in sorted(root.glob("kernels-*"), key=os.path.getmtime)[:-_KEPT_RELEASES]:
        shutil.rmtree(old, ignore_errors=True)


class KernelCache(caching.NullCache):
    """The cache of one kernel. Whatever goes wrong with it only costs a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._module = function.__module__

    def _filename(self, signature: Any, codegen: Any) -> str:
        versions = sys.version, numba.__version__, np.__version__
        build = _digest(self._module, str(signature), codegen.magic_tuple(), versions, numba.config.BOUNDSCHECK)
        return f"{self._name}-{build}.nbc"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        for folder in _folders():
            with contextlib.suppress(Exception):
                stored = (folder / self._filename(sig, target_context.codegen())).read_bytes()
                if stored[:_CHECKSUM] == hashlib.sha256(stored[_CHECKSUM:]).digest():
                    needs_runtime, parts = pickle.loads(stored[_CHECKSUM:])
                    if needs_runtime:  # this loads all of Numba's implementations, which is most of a warm start
                        target_context.refresh()
                    return compiler.CompileResult._rebuild(target_context, *parts)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        for folder in _folders():
            draft = folder / f"{os.urandom(16).hex()}.tmp"
            try:
                needs_runtime = bool(re.search(r"^declare .*@\"?NRT_", cres.library.get_llvm_str(), re.MULTILINE))
                payload = serialize.dumps((needs_runtime, cres._reduce()))
                folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                draft.replace(folder / self._filename(sig, cres.codegen))
            except Exception:
                with contextlib.suppress(OSError):
                    draft.unlink()
            else:
                with contextlib.suppress(OSError):
                    _remove_old_releases(folder.parent)
                return
