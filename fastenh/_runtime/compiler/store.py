"""Object files on disk: in the user's cache, and in the package if its wheel was built without a linker.

A file lies at `<target>/<symbol>.kernel`. It holds a checksum, a line with the kernel and its kinds, a line with the
symbols that it imports, and an object file. The checksum covers the symbol too, so a renamed file counts as damaged.
"""

import contextlib
import hashlib
import os
from collections.abc import Iterator

from .. import release
from . import cache
from .cpu import Target, changed_optimisations
from .source import MachineCode, Variant

SUFFIX = ".kernel"

_KEPT_VERSIONS = 4  # of one kernel, for several releases may share a cache
_CHECKSUM_SIZE = hashlib.sha256().digest_size


def cached_name(target: Target) -> str:
    """The folder of a cache that this process uses for a target. Code that was optimised otherwise lies apart."""
    settings = (f"-{variable.lower()}{value}" for variable, value in changed_optimisations().items())
    return target.name + "".join(settings)


def _checksum(variant: Variant, content: bytes) -> bytes:
    return hashlib.sha256(variant.symbol.encode() + content).digest()


def _copies(variant: Variant) -> Iterator[bytes]:
    name = variant.symbol + SUFFIX
    with contextlib.suppress(OSError):
        yield release.read(os.path.join(release.BUILT_IN, variant.target.name, name))
    for folder in cache.folders():
        with contextlib.suppress(OSError):
            yield cache.read(folder, cached_name(variant.target), name)


def load(variant: Variant) -> MachineCode | None:
    """From the first folder that has it whole."""
    for stored in _copies(variant) if variant.can_be_stored else ():
        content = stored[_CHECKSUM_SIZE:]
        if stored[:_CHECKSUM_SIZE] == _checksum(variant, content):
            _, imports, object_file = content.split(b"\n", 2)
            return MachineCode(variant, tuple(imports.decode().split()), object_file)
    return None


def file_of(code: MachineCode) -> bytes:
    content = f"{code.variant.description}\n{' '.join(code.imports)}\n".encode() + code.object_file
    return _checksum(code.variant, content) + content


def _remove_old_versions(folder: str, variant: Variant) -> None:
    versions = [entry for entry in os.scandir(folder) if entry.name.startswith(variant.name)]
    for old in sorted(versions, key=lambda entry: entry.stat().st_mtime_ns)[:-_KEPT_VERSIONS]:
        os.unlink(old.path)


def save(code: MachineCode) -> None:
    """To the cache, if there is one that can be written."""
    variant = code.variant
    for folder in cache.folders() if variant.can_be_stored else ():
        try:
            cache.write(folder, cached_name(variant.target), variant.symbol + SUFFIX, file_of(code))
        except OSError:
            continue
        with contextlib.suppress(OSError):
            _remove_old_versions(os.path.join(folder, cached_name(variant.target)), variant)
        return


def description_in(file: bytes) -> str:
    return file[_CHECKSUM_SIZE:].partition(b"\n")[0].decode(errors="replace")
