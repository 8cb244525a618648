"""A kernel's call. It looks for machine code in the process, then on disk, and only then imports Numba."""

import contextlib
import functools
import inspect
import warnings
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from types import ModuleType
from typing import Any

from ..forks import KERNEL_LOCK
from . import cache, library, loader, store
from .cpu import numba_switch, usable_targets
from .kinds import Kind, holds_kernel, kind_of
from .source import KernelSource, Variant

compiled_count = 0  # in this process
addresses: dict[Variant, int] = {}  # of the kernels that this process has

_may_compile = ContextVar("fastenh_may_compile", default=True)


class NotStored(Exception):
    """A kernel would have had to be compiled within `stored_only`."""


@contextlib.contextmanager
def stored_only() -> Iterator[None]:
    token = _may_compile.set(False)
    try:
        yield
    finally:
        _may_compile.reset(token)


def _log_the_wait(message: str) -> None:
    import logging

    logging.getLogger("fastenh").warning("fastenh: %s", message)


announce: Callable[[str], None] = _log_the_wait  # the command puts its own here


def writable_cache() -> str | None:
    """The folder that new kernels go to."""
    return cache.writable(store.cached_name(usable_targets()[0]))


@functools.cache
def announce_once() -> None:
    if writable_cache() is None:
        announce(
            "compiling kernels for this machine, as every run will: no cache folder is both writable and private. "
            "Set NUMBA_CACHE_DIR to one that you own and that others cannot write"
        )
    else:
        announce("compiling kernels for this machine; later runs start at once")


def check_may_compile(subject: str) -> None:
    if not loader.may_make_code():
        raise ImportError(
            f"this call needs a kernel that is not stored in the package's library ({subject}), and this process may "
            "not make machine code, as under systemd's MemoryDenyWriteExecute. Install a wheel built with "
            "FASTENH_BUILD=all on a machine with a linker. `fastenh info` tells what is stored"
        )


def _backend(kernel: KernelSource) -> ModuleType:
    """The compiler, for a kernel that is about to be compiled."""
    global compiled_count
    if not _may_compile.get():
        raise NotStored(kernel.path)
    check_may_compile(kernel.path)
    try:
        from .backend import compiler
    except ImportError as error:
        raise ImportError(
            f"this call needs a kernel that is not stored ({kernel.path}), and compiling it needs Numba: "
            f"pip install numba ({error}). `fastenh info` tells what is stored"
        ) from error
    announce_once()
    compiled_count += 1
    return compiler


def _stored_address(variant: Variant) -> int | None:
    address = addresses.get(variant) or library.address_of(variant)
    if address is None and (code := store.load(variant)) is not None:
        with contextlib.suppress(loader.CannotLoad):
            return loader.link(code)
    return address


class Kernel(KernelSource):
    """What the decorators of `jit` make of a function."""

    _entries: tuple[Callable[..., Any], ...] = ()  # each returns NotImplemented for arguments that are not its kind

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if named:
            arguments = inspect.signature(self.py_func).bind(*arguments, **named).args
        for entry in self._entries:
            result = entry(*arguments)
            if result is not NotImplemented:
                return result
        with KERNEL_LOCK:
            entry = self._entry_for(arguments)
            self._entries += (entry,)
        return entry(*arguments)

    def _entry_for(self, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        kinds = tuple(map(kind_of, arguments))
        for target in usable_targets():
            variant = Variant(self.path, kinds, target)
            if (address := _stored_address(variant)) is not None:
                addresses[variant] = address
                return loader.function_at(address, arguments)
        return self._compiled(kinds, arguments)

    def _compiled(self, kinds: tuple[Kind, ...], arguments: tuple[Any, ...]) -> Callable[..., Any]:
        compiler = _backend(self)
        if numba_switch("DISABLE_JIT"):  # set in a way that only Numba sees
            return self.py_func
        if holds_kernel(kinds):  # a job that is not our own machine code; that has been warned of
            return compiler.plain_dispatcher(self)
        try:
            code = compiler.compile_variant(self, Variant(self.path, kinds, usable_targets()[0]))
            addresses[code.variant] = loader.link(code)
        except (compiler.Unsupported, loader.CannotLoad) as error:
            _warn_once(str(error))
            return compiler.plain_dispatcher(self)
        store.save(code)
        return loader.function_at(addresses[code.variant], arguments)


@functools.cache
def _warn_once(cause: str) -> None:
    warnings.warn(
        f"{cause}. fastenh works, but compiles its kernels in every process; an earlier Numba or a later fastenh "
        "would store them",
        stacklevel=2,
    )
