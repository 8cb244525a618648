"""Machine code on disk: in the package, where a wheel put it, and in the user's cache. Both have one form.

A file lies at `kernels-<digest of the package>/<target>/<symbol>.kernel`. It holds a checksum, a line with the kernel
and its kinds, a line with the symbols that it imports, and an object file. The checksum covers the file's place too,
so one that was renamed or copied from another release counts as damaged.
"""

import contextlib
import hashlib
import os
from collections.abc import Iterator
from typing import Any

from .. import release
from .cpu import Target
from .source import MachineCode, Variant

SUFFIX = ".kernel"

_KEPT_RELEASES = 4  # several may share one cache
_CHECKSUM_SIZE = hashlib.sha256().digest_size


def _cache_roots() -> list[str]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [os.path.join(chosen, "fastenh")]
    roots = [] if release.IS_FROZEN else [os.path.join(release.PACKAGE, "__pycache__")]
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if os.path.isabs(user_cache):
        roots.append(os.path.join(user_cache, "fastenh"))
    return roots


def _of_this_release(roots: list[str]) -> list[str]:
    if release.DIGEST is None or release.is_mixed():
        return []
    return [os.path.join(root, release.FOLDER_PREFIX + release.DIGEST) for root in roots]


def cache_folders() -> list[str]:
    """New kernels go to the first of them that allows it."""
    return _of_this_release(_cache_roots())


def built_in_folders() -> list[str]:
    return _of_this_release([release.BUILT_IN])


def _checksum(variant: Variant, content: bytes) -> bytes:
    return hashlib.sha256(f"{release.DIGEST} {variant.symbol}".encode() + content).digest()


def _read(path: str) -> bytes:
    if path.startswith(release.BUILT_IN) and not os.path.isdir(release.PACKAGE):  # the package is zipped
        return __spec__.loader.get_data(path)  # type: ignore[name-defined,union-attr]
    with open(path, "rb", buffering=0) as file:
        return file.read()


def load(variant: Variant) -> MachineCode | None:
    """From the first folder that has it whole."""
    for folder in _of_this_release([release.BUILT_IN, *_cache_roots()]):
        with contextlib.suppress(OSError):
            stored = _read(os.path.join(folder, variant.target.name, variant.symbol + SUFFIX))
            content = stored[_CHECKSUM_SIZE:]
            if stored[:_CHECKSUM_SIZE] == _checksum(variant, content):
                _, imports, object_file = content.split(b"\n", 2)
                return MachineCode(variant, tuple(imports.decode().split()), object_file)
    return None


def _remove_old_releases(root: str) -> None:
    import shutil

    releases = [entry for entry in os.scandir(root) if entry.name.startswith(release.FOLDER_PREFIX)]
    for old in sorted(releases, key=lambda entry: entry.stat().st_mtime_ns)[:-_KEPT_RELEASES]:
        shutil.rmtree(old.path, ignore_errors=True)


def _write_whole(path: str, data: bytes) -> None:
    os.makedirs(os.path.dirname(path), exist_ok=True)
    draft = f"{path}.{os.urandom(8).hex()}.tmp"
    try:
        with open(draft, "wb") as file:
            file.write(data)
        os.replace(draft, path)
    finally:
        with contextlib.suppress(OSError):
            os.unlink(draft)


def save(code: MachineCode) -> None:
    """To the cache, if there is one that can be written."""
    variant = code.variant
    content = f"{(variant.path, variant.kinds)!r}\n{' '.join(code.imports)}\n".encode() + code.object_file
    for folder in cache_folders():
        try:
            path = os.path.join(folder, variant.target.name, variant.symbol + SUFFIX)
            _write_whole(path, _checksum(variant, content) + content)
        except OSError:
            continue
        with contextlib.suppress(OSError):
            _remove_old_releases(os.path.dirname(folder))
        return


def writable_cache() -> str | None:
    """The folder that `save` would write to."""
    for folder in cache_folders():
        with contextlib.suppress(OSError):
            os.makedirs(folder, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


def counts_in(folder: str) -> dict[str, int]:
    """How many kernels a folder holds for each target."""
    from importlib import resources
    from pathlib import Path

    root: Any = Path(folder)
    if folder.startswith(release.BUILT_IN):  # it may be zipped
        root = resources.files("fastenh") / "_stored" / root.name
    targets = sorted(root.iterdir(), key=lambda target: target.name) if root.is_dir() else []
    return {target.name: sum(file.name.endswith(SUFFIX) for file in target.iterdir()) for target in targets}


def variants_in(folder: str, target: Target) -> Iterator[Variant]:
    """Those that a folder on disk holds for a target."""
    import ast

    for entry in os.scandir(os.path.join(folder, target.name)):
        if entry.name.endswith(SUFFIX):
            description, _, _ = _read(entry.path)[_CHECKSUM_SIZE:].partition(b"\n")
            path, kinds = ast.literal_eval(description.decode())
            yield Variant(path, kinds, target)
