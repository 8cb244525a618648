"""What threads need to work together without the GIL. `backend.threading` has the machine code.

Only machine code calls most of these, so they have no form in Python. Locks and memory are given by address.
"""

from typing import Any, NamedTuple

from ..buffers import Array


class Portion(NamedTuple):
    """The first argument of a `pass_kernel`: the items that it is to work on, and the number of its thread."""

    start: int
    stop: int
    thread: int


# A request is a named tuple that ends with `thread`, such as a `Portion`. Given one with this thread as its first
# argument, a kernel's entry runs nothing. It returns a job: bytes that hold the kernel and its other arguments.
BINDING_THREAD = -1


def run_job(job: int, request: Any) -> bool:
    """Call the kernel of the job at this address, and tell whether it failed."""
    raise NotImplementedError


def call_job(job: Any, request: Any) -> None:
    """Call a job of `jobs.bound` from within a kernel, which fails if it does."""
    arguments, kernel = job
    kernel(request, *arguments)


def acquire(lock: int, waits: bool) -> bool:
    """Take one of Python's own locks, and tell whether that worked."""
    raise NotImplementedError


def release(lock: int) -> None:
    raise NotImplementedError


def swap_if(words: Array, index: int, expected: int, new: int) -> int:
    """Set a word to `new` if it is `expected`, in one step that no other thread can divide. Returns what it was."""
    raise NotImplementedError


def read_word(words: Array, index: int) -> int:
    """A word that another thread may be writing."""
    raise NotImplementedError


def write_word(words: Array, index: int, value: Any) -> None:
    """Set a word that another thread may be reading or writing."""
    raise NotImplementedError


def words_at(address: int, count: int) -> Any:
    """Memory as an array of int64."""
    raise NotImplementedError
