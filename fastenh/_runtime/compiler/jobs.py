"""A kernel with all but its first argument, for other kernels to call. They need not be compiled for each such one."""

from collections.abc import Callable
from typing import Any

from .dispatch import Kernel

_BYTES_HEAD = bytes.__basicsize__ - 1  # The content follows so far behind an object's address; ctypes is slow to tell.


class _Job(int):
    """The address of a job. It keeps the job alive, and the arrays that the job points to."""

    held: Any


def bound(kernel: Callable[..., Any], binding: Any, *arguments: Any) -> Any:
    """What `native.call_job` takes. `binding` is an empty request of the kind that it will get, for `BINDING_THREAD`.

    Where kernels are not our own machine code, as under NUMBA_DISABLE_JIT, it is the arguments and the kernel.
    """
    code = kernel(binding, *arguments) if isinstance(kernel, Kernel) else None
    if code is None:
        return arguments, kernel  # Numba warns of a tuple that starts with a function
    job = _Job(id(code) + _BYTES_HEAD)
    job.held = code, arguments
    return job
