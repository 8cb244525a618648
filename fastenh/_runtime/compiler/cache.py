"""The folders in which compiled kernels are kept. Their files are run as code, so only we may be able to write them."""

import contextlib
import os
import stat

from .. import release

_FOLDER_MODE = 0o755
_FILE_MODE = 0o644
_ROOT_USER = 0


def folders() -> list[str]:
    """New kernels go to the first of them that allows it."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [os.path.join(chosen, "fastenh")]
    found = [] if release.IS_FROZEN else [os.path.join(release.PACKAGE, "__pycache__", "kernels")]
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if os.path.isabs(user_cache):
        found.append(os.path.join(user_cache, "fastenh"))
    return found


def _trusted_users() -> set[int]:
    """Those who could change the package's code anyway."""
    users = {os.geteuid(), _ROOT_USER}
    with contextlib.suppress(OSError):
        users.add(os.stat(release.PACKAGE).st_uid)
    return users


def _check_private(path: str, status: os.stat_result, may_be_sticky: bool = False) -> None:
    if not hasattr(os, "geteuid"):  # Windows has no such bits
        return
    if status.st_uid not in _trusted_users():
        raise PermissionError(f"another user owns {path}")
    if status.st_mode & stat.S_IWOTH and not (may_be_sticky and status.st_mode & stat.S_ISVTX):
        raise PermissionError(f"anyone can write {path}")


def check_private(folder: str, *names: str) -> None:
    """Raise unless a cache is private, with the folder that holds it and the named folders in it."""
    holder = os.path.dirname(folder)
    _check_private(holder, os.stat(holder), may_be_sticky=True)  # as in /tmp, where none can move another's folder
    for path in folder, *(os.path.join(folder, name) for name in names):
        _check_private(path, os.stat(path))


def read(folder: str, target: str, name: str) -> bytes:
    path = os.path.join(folder, target, name)
    with open(path, "rb", buffering=0) as file:
        _check_private(path, os.fstat(file.fileno()))
        check_private(folder, target)
        return file.read()


def _prepare(folder: str, target: str) -> None:
    """Make the folders, private under any umask."""
    holder = os.path.dirname(folder)
    os.makedirs(holder, _FOLDER_MODE, exist_ok=True)
    _check_private(holder, os.stat(holder), may_be_sticky=True)
    for path in folder, os.path.join(folder, target):
        os.makedirs(path, _FOLDER_MODE, exist_ok=True)
        _check_private(path, os.stat(path))


def write(folder: str, target: str, name: str, data: bytes) -> None:
    """The file appears whole or not at all."""
    _prepare(folder, target)
    draft = os.path.join(folder, target, f"{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb", opener=lambda path, flags: os.open(path, flags, _FILE_MODE)) as file:
            file.write(data)
        os.replace(draft, os.path.join(folder, target, name))
    finally:
        with contextlib.suppress(OSError):
            os.unlink(draft)


def writable(target: str) -> str | None:
    """The cache that a target's new kernels would go to."""
    for folder in folders():
        with contextlib.suppress(OSError):
            _prepare(folder, target)
            if os.access(os.path.join(folder, target), os.W_OK):
                return folder
    return None
