"""Pixels as kernels reach them: a run of one row at a time, as planes of floats that stay in the first cache.

A view calls a job, so a kernel is compiled once for all layouts and types. The jobs of this room stack: one knows the
steps through memory, and those over it scale values, fill holes or convert colours.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import at, cast, inline, job_kernel, stack_like
from ..._runtime.compiler.jobs import bound
from ..._runtime.compiler.native import BINDING_THREAD, call_job

RUN = 256  # pixels at most. Plane p of a run's values starts at p × RUN
PLANES = 4  # The values have room for so many, and a job may spoil them all.

_NO_BYTES = np.empty(0, np.uint8)


class Run(NamedTuple):
    """What a job is asked to read into `values`, or to write from them."""

    y: int
    left: int
    length: int
    values: Array
    thread: int


class View(NamedTuple):
    """Pixels to read, or to write. Its job takes values of one float type, which its maker must name."""

    job: Any
    height: int
    width: int
    channels: int
    top: int = 0  # where it starts among its job's pixels
    left: int = 0
    # For `short_cuts`: gray, RGB or RGBA bytes, with no gaps in a row. For other pixels, both steps are 0.
    packed_bytes: Array = _NO_BYTES
    row_step: int = 0
    pixel_step: int = 0

    def window(self, rows: slice, columns: slice = slice(None)) -> "View":
        top, bottom, _ = rows.indices(self.height)
        left, right, _ = columns.indices(self.width)
        return self._replace(height=bottom - top, width=right - left, top=self.top + top, left=self.left + left)


BINDINGS = {real: Run(0, 0, 0, np.empty(PLANES * RUN, real), BINDING_THREAD) for real in (np.float32, np.float64)}


def real_for(dtype: np.dtype[Any]) -> Any:
    """The float type that holds a sample without loss."""
    return np.float64 if dtype.itemsize == 8 else np.float32


def view_of(shape: tuple[int, ...], real: Any, kernel: Callable[..., None], *arguments: Any) -> View:
    """The view of (H, W, C) pixels whose job is `kernel(run, *arguments)`."""
    height, width, channels = shape
    return View(bound(kernel, BINDINGS[real], *arguments), height, width, channels)


def view_over(view: View, real: Any, kernel: Callable[..., None], *arguments: Any) -> View:
    """The view whose job is `kernel(run, view, *arguments)`."""
    return view_of((view.height, view.width, view.channels), real, kernel, view, *arguments)


@inline
def load_pixels(view: View, y: int, left: int, length: int, values: Array) -> None:
    call_job(view.job, Run(view.top + y, view.left + left, cast(length, view.top), values, 0))


@inline
def load_run(view: View, y: int, left: int, values: Array) -> int:
    """Read the run at (y, left), and return its length."""
    length = min(view.width - left, RUN)
    load_pixels(view, y, left, length, values)
    return length


@inline
def store_pixels(view: View, y: int, left: int, length: int, values: Array, thread: int) -> None:
    """A thread writes its rows in order, from left to right."""
    call_job(view.job, Run(view.top + y, view.left + left, length, values, thread))


@inline
def copy_planes(source: Array, planes: int, length: int, target: Array) -> None:
    for first in range(0, planes * RUN, RUN):
        for i in range(length):
            target[at(first + i)] = source[at(first + i)]


@job_kernel
def _load_converted(run: Run, view: View, of_its_type: Array) -> None:
    values = stack_like(of_its_type)
    load_pixels(view, run.y, run.left, run.length, values)
    copy_planes(values, view.channels, run.length, run.values)


@job_kernel
def _store_converted(run: Run, view: View, of_its_type: Array) -> None:
    values = stack_like(of_its_type)
    copy_planes(run.values, view.channels, run.length, values)
    store_pixels(view, run.y, run.left, run.length, values, run.thread)


def reading_in(wanted: Any, view: View, real: Any) -> View:
    """A view that reads values of the type `real`, as one that reads those of the type `wanted`."""
    return view if wanted is real else view_over(view, wanted, _load_converted, BINDINGS[real].values)


def writing_from(given: Any, view: View, real: Any) -> View:
    """A view that writes values of the type `real`, as one that writes those of the type `given`."""
    return view if given is real else view_over(view, given, _store_converted, BINDINGS[real].values)
