"""Compiled kernels on disk.

Numba's own cache misses edits to a callee in another file, refuses read-only folders, and shares one index among
processes, which can pair a signature with another's code. Here a folder is named by a digest of the whole package,
and a file in it by the kernel, its signature, the libraries and the CPU.
"""

import contextlib
import hashlib
import os
import shutil
import sys
from collections.abc import Iterator
from importlib import resources
from pathlib import Path
from typing import Any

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
        roots = ([own] if not getattr(sys, "frozen", False) else []) + (
            [Path(user, "fastenh")] if os.path.isabs(user) else []
        )
    return [root / f"kernels-{_RELEASE}" for root in roots if _RELEASE]


def _remove_old_releases(root: Path) -> None:
    for old in sorted(root.glob("kernels-*"), key=os.path.getmtime)[:-_KEPT_RELEASES]:
        shutil.rmtree(old, ignore_errors=True)


def load(name: str, key: object) -> bytes:
    """What was saved, from the first folder that has it whole; else nothing."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            stored = (folder / f"{name}-{_digest(key)}.nbc").read_bytes()
            if stored[:_CHECKSUM] == hashlib.sha256(stored[_CHECKSUM:]).digest():
                return stored[_CHECKSUM:]
    return b""


def save(name: str, key: object, payload: bytes) -> None:
    for folder in _folders():
        draft = folder / f"{os.urandom(16).hex()}.tmp"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(folder / f"{name}-{_digest(key)}.nbc")
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()
        else:
            with contextlib.suppress(OSError):
                _remove_old_releases(folder.parent)
            return
