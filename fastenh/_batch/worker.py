"""One file, from start to end. This runs here, or on a Dask worker."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._runtime.jit import Array
from .._runtime.pool import threads
from ..io._files import output_format, read_file, write_file
from ..io._picture import Enhance, Picture
from ..io._ranges import used_range
from ..io._video import enhance_video
from ..solvers import Auto, Relight, Solver
from ..solvers._stream import steady
from .jobs import Job
from .settings import Settings

Tick = Callable[[], None]

_DIM = 1 << 14  # 16-bit values that all lie below it come from a sensor of fewer bits

# The library's errors speak of its keywords.
_FLAGS = {"value_range=(low, high)": "--value-range LOW,HIGH", "outside='clip'": "--outside clip"}


class Outcome(NamedTuple):
    failed: bool
    message: str  # empty if there is nothing to say


def describe(error: BaseException, subject: object = "") -> str:
    """One line that names the subject and the cause."""
    text = "not enough memory" if isinstance(error, MemoryError) else " ".join(str(error).split())
    if not isinstance(error, OSError | ValueError | TypeError | ImportError | MemoryError):
        text = f"{type(error).__name__}: {text}"
    for keyword, flag in _FLAGS.items():
        text = text.replace(keyword, flag)
    return text if str(subject) in text else f"{subject}: {text}"


def _solve(solver: Solver, notes: list[str], tick: Tick, image: Array, **layout: Any) -> Array:
    result = solver.solve(image, callback=lambda _: tick(), **layout)
    if not result.converged:
        notes.append("the solve stopped short of its goal")
    return result.image


def _over_time(settings: Settings) -> Enhance | None:
    """What smooths the mapping over a sequence, if anything does."""
    is_steady = not settings.fitted and (settings.steady or isinstance(settings.solver, Auto | Relight))
    return steady(settings.solver) if is_steady else None


def _enhance_video(job: Job, settings: Settings, tick: Tick) -> list[str]:
    if settings.stack:
        raise ValueError("--stack needs all pages at once; for a video, take --steady or --fit")
    if settings.bit_depth:
        raise ValueError("--depth is for images; a video keeps its own")
    hidden = None if settings.mask is None else read_file(settings.mask, settings.pixel_limit)._is_black()
    notes: list[str] = []
    enhance = _over_time(settings) or partial(_solve, settings.solver_of(0), notes, lambda: None)

    def enhance_frame(image: Array) -> Array:
        tick()
        frame = Picture(image) if hidden is None else Picture(image)._ignoring(hidden, f"the mask {settings.mask}")
        frame = settings.with_nodata(frame)
        return frame.apply(enhance, settings.range_of(image.dtype), outside=settings.outside).pixels

    limits = settings.quality, settings.pixel_limit, settings.keeps_content(job)
    lost = enhance_video(job.source, job.target, enhance_frame, *limits)
    return [*notes, lost]


def _looks_black(picture: Picture, result: Picture, job: Job) -> str:
    """A warning if 16 bits hold data of fewer, and the result is as dark as they are."""
    if picture.pixels.dtype != np.uint16:
        return ""
    before, after = (max((used_range(page._image()) or (0, 0))[1] for page in own.pages) for own in (picture, result))
    if "value_range" in result.metadata:
        is_for_viewing = "16-bit" in output_format(job.target).holds
        advice = "its --value-range is a small part of 16 bits; --depth 8 or 16 spreads it"
        return advice if is_for_viewing and after < _DIM else ""
    white = next(2**bits - 1 for bits in (8, 10, 12, 14, 16) if before < 2**bits)
    advice = f"its values end at {before} of 65535, so it looks dark; try --value-range 0,{white} --depth 8"
    return advice if 0 < before < _DIM and after < 3 * _DIM else ""


def _enhance_picture(job: Job, settings: Settings, tick: Tick) -> list[str]:
    picture = settings.read(job.source)
    shares, remark = picture._shares(settings.solver, settings.stack)
    notes, shape = [remark], picture.pixels.shape
    if settings.stack is None and picture.metadata.get("may_be_volume") and shape[2] >= min(shape[:2]):
        advice = "pass --stack" + ("; if channels, --tiled" if shape[0] <= 4 else "")
        notes.append(f"the array {shape} was taken as {shape[2]} bands; if it is {shape[0]} slices, {advice}")
    stream = _over_time(settings) if "duration" in picture.metadata else None

    def choose(page: Picture) -> tuple[Any, Any]:
        channel = page.metadata.get("channel", 0)
        solver = settings.solver_of(channel)
        enhance = solver if shares else stream or partial(_solve, solver, notes, tick)
        return enhance, settings.range_of(page.pixels.dtype, channel)

    result = picture._apply(choose, shares, settings.outside)
    if not (settings.solver._is_identity or settings.bit_depth):
        notes.append(_looks_black(picture, result, job))
    first, *others = map(settings.at_depth, result.pages)
    lost = write_file(
        job.target, replace(first, more_pages=tuple(others)), settings.quality, settings.keeps_content(job)
    )
    return [*notes, lost]


def outcome_of(job: Job, work: Callable[[], list[str]]) -> Outcome:
    """Do a job's work, which returns its warnings."""
    try:
        with contextlib.suppress(OSError):  # writing will name the cause
            if job.source.exists():
                job.target.parent.mkdir(parents=True, exist_ok=True)
        note = "; ".join(dict.fromkeys(filter(None, work())))
    except Exception as error:
        return Outcome(True, describe(error, job.source))
    return Outcome(False, note and f"warning: {job.target}: {note}")


def process(job: Job, settings: Settings, thread_count: int = 1, tick: Tick = lambda: None) -> Outcome:
    """Do one job. `tick` is called for each iteration of a solve, or each frame of a video."""
    with threads(thread_count):
        return outcome_of(job, partial(_enhance_video if job.is_video else _enhance_picture, job, settings, tick))
