"""One file, from start to end. This runs here, or on a Dask worker."""

import contextlib
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._image.values import RangeError
from .._image.yuv import YUV
from .._interface import SolverInterface
from .._runtime.buffers import Array
from .._runtime.notices import collecting, notify_stopped_short
from .._runtime.threads.limit import threads
from ..io._codecs.codec import Codec
from ..io._enhancing import (
    Enhance,
    Stated,
    as_solver,
    channel_of,
    check_mask_shape,
    enhance_pages,
    ignoring,
    is_black,
    shares_mapping,
    solver_image,
)
from ..io._files import output_codec, read_file, write_file
from ..io._metadata.records import Page
from ..io._ranges import spread_over
from ..io._volumes import enhance_volumes
from ..solvers._core.solver import Solver
from .advice import darkness_advice, padding_advice, volume_advice
from .jobs import Job
from .settings import Settings

Tick = Callable[[], None]  # is called as the work goes on, and may raise to stop it


class Outcome(NamedTuple):
    failed: bool
    message: str  # empty if there is nothing to say
    warnings: tuple[str, ...] = ()


def _cause(error: BaseException, can_clip: bool) -> str:
    if isinstance(error, MemoryError):
        return "not enough memory"
    if isinstance(error, RangeError):
        return error.worded("--value-range LOW,HIGH", "--outside clip" if can_clip else None)
    if isinstance(error, OSError | ValueError | TypeError | ImportError):
        return str(error)
    return f"{type(error).__name__}: {error}"


def describe(error: BaseException, subject: object = "", can_clip: bool = True) -> str:
    """One line that names the subject and the cause. `can_clip` says whether the user has the flag --outside."""
    text = " ".join(_cause(error, can_clip).split())
    return text if str(subject) in text else f"{subject}: {text}"


def _solve(tick: Tick, solver: Any, image: Any, **layout: Any) -> Array:
    if not isinstance(solver, Solver):  # a stream
        return solver(image, **layout)
    result = solver.solve(image, callback=lambda _: tick(), **layout)
    if not result.converged:
        notify_stopped_short()
    return result.image


def _over_time(settings: Settings) -> Enhance | None:
    """What smooths the mapping over a sequence, if anything does."""
    from ..solvers._auto import Auto
    from ..solvers._relight import Relight

    is_steady = not settings.fitted and (settings.steady or isinstance(settings.solver, Auto | Relight))
    return settings.solver.stream() if is_steady else None


def _enhance_video(job: Job, settings: Settings, tick: Tick) -> list[str]:
    from ..io._video.encoder import Request
    from ..io._video.enhance import enhance_video
    from ..io._video.frames import Enhancer

    if settings.stack or settings.volume:
        flag = "--stack" if settings.stack else "--volume"
        raise ValueError(f"{flag} needs all pages at once; for a video, take --steady or --fit")
    hidden = None if settings.mask is None else is_black(read_file(settings.mask, settings.pixel_limit)[0])
    stream = _over_time(settings)
    enhance = stream or settings.solver_of(0)

    def choose(frame: Page) -> tuple[SolverInterface, Stated]:
        return as_solver(enhance), settings.range_of(frame.pixels.dtype)

    def enhance_frame(image: Array) -> Array:
        tick()
        frame = Page(image)
        if hidden is not None:
            frame = ignoring(frame, hidden, f"the mask {settings.mask}")
        frame = settings.with_nodata(frame)
        if stream is not None and settings.value_range == "image":  # only the stream can move the range smoothly
            dtype = image.dtype if settings.bit_depth else None
            return np.asarray(stream(solver_image(frame), value_range="image", dtype=dtype))
        (result,) = enhance_pages([frame], choose, False, settings.outside, partial(_solve, lambda: None))
        return (
            spread_over(result.pixels, result.metadata.value_range, image.dtype)
            if settings.bit_depth
            else result.pixels
        )

    def enhance_in_place(frame: YUV) -> None:
        tick()
        if hidden is not None:
            check_mask_shape(f"the mask {settings.mask}", hidden.shape, frame.y.shape)
        _solve(lambda: None, enhance, frame, out=frame, mask=None if hidden is None else ~hidden, outside="clip")

    enhancer = Enhancer(enhance_frame, enhance_in_place if settings.takes_yuv else None)
    limits = Request(settings.quality, settings.bit_depth, settings.codec, settings.preset), settings.pixel_limit
    return [enhance_video(*job, enhancer, *limits, settings.keeps_content(job), salvages=settings.allow_loss)]


def _enhance_volumes(pages: list[Page], settings: Settings) -> list[Page]:
    solver = settings.solver_of(0)
    solver._check_takes_volumes("pass --no-volume to take the slices as images, as batch does")
    value_range = settings.range_of(pages[0].pixels.dtype)
    return enhance_volumes(pages, solver, value_range, settings.outside, settings.spacing)


def _enhance_images(pages: list[Page], settings: Settings, tick: Tick) -> tuple[list[Page], list[str]]:
    is_shared, remark = shares_mapping(pages, settings.solver, settings.stack)
    notes = [remark]
    if settings.stack is None:
        notes.append(volume_advice(pages[0]))
    is_animation = pages[0].metadata.animation.duration is not None
    stream = _over_time(settings) if is_animation else None

    def choose(page: Page) -> tuple[SolverInterface, Stated]:
        solver = settings.solver_of(channel_of(page))
        value_range = settings.range_of(page.pixels.dtype, channel_of(page))
        return solver if is_shared or stream is None else as_solver(stream), value_range

    return enhance_pages(pages, choose, is_shared, settings.outside, partial(_solve, tick)), notes


def enhance_picture(
    pages: list[Page], settings: Settings, codec: Codec, tick: Tick = lambda: None
) -> tuple[list[Page], list[str]]:
    """The pages to write with a codec, and the warnings."""
    notes: list[str] = []
    if settings.takes_as_volume(pages):
        results = _enhance_volumes(pages, settings)
    else:
        results, notes = _enhance_images(pages, settings, tick)
    if settings.value_range is None:
        notes.append(padding_advice(pages))
    if not (settings.solver._is_identity or settings.bit_depth):
        notes.append(darkness_advice(pages, results, codec))
    return [settings.at_depth(page) for page in results], notes


def _enhance_still(job: Job, settings: Settings, tick: Tick) -> list[str]:
    results, notes = enhance_picture(settings.read(job.source), settings, output_codec(job.target), tick)
    return [*notes, write_file(job.target, results, settings.quality, settings.keeps_content(job))]


def attempt(work: Callable[[], list[str]], source: object, target: object) -> Outcome:
    """Do some work, which returns its warnings. Those may repeat, or be empty."""
    try:
        with collecting() as notices:
            notes = work()
    except Exception as error:
        return Outcome(failed=True, message=describe(error, source))
    warnings = tuple(note for note in dict.fromkeys(notices + notes) if note)
    return Outcome(False, f"warning: {target}: {'; '.join(warnings)}" if warnings else "", warnings)


def outcome_of(job: Job, work: Callable[[], list[str]]) -> Outcome:
    with contextlib.suppress(OSError, ValueError):  # the work will name the cause
        if job.source.exists():
            job.target.parent.mkdir(parents=True, exist_ok=True)
    return attempt(work, *job)


def process(job: Job, settings: Settings, thread_count: int = 1, tick: Tick = lambda: None) -> Outcome:
    """Do one job. `tick` is called for each iteration of a solve, or each frame of a video."""
    enhance = _enhance_video if job.is_video else _enhance_still
    with threads(thread_count):
        return outcome_of(job, partial(enhance, job, settings, tick))
