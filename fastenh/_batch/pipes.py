"""`-` as standard input or output, for one still image."""

import sys
from functools import partial
from pathlib import Path

from ..io._codecs import FORMATS, HEAD_SIZE, NPY, identify, suffix_of
from ..io._codecs.codec import Codec
from ..io._files import decode, output_codec, write_file, write_stream
from .jobs import Job
from .settings import Settings
from .worker import Outcome, attempt, enhance_picture

PIPE = Path("-")
_INPUT, _OUTPUT = "standard input", "standard output"


def piped_job(inputs: list[Path], output: str | None) -> Job:
    if len(inputs) > 1 or (inputs[0] != PIPE and inputs[0].is_dir()):
        raise ValueError("a pipe (-) carries one image, so it goes with one input file")
    if output is None or (output != str(PIPE) and Path(output).is_dir()):
        raise ValueError("standard input has no name: give -o a file, or - for standard output")
    job = Job(inputs[0], Path(output))
    if job.is_video:
        raise ValueError("a pipe (-) carries a still image; a video needs files")
    if job.source == PIPE and sys.stdin.isatty():
        raise ValueError("standard input is a terminal: pipe an image into it")
    if job.target != PIPE:
        output_codec(job.target)
    elif sys.stdout.isatty():
        raise ValueError("standard output is a terminal: send it to a file or a pipe")
    return job


def _codec(job: Job, suffix: str | None) -> Codec:
    if job.target != PIPE:
        return output_codec(job.target)
    suffix = suffix or suffix_of(job.source)
    if suffix not in FORMATS:
        raise ValueError(f"name a --format for {_OUTPUT}, such as png")
    return FORMATS[suffix]


def _enhance(job: Job, settings: Settings, suffix: str | None) -> list[str]:
    if job.source == PIPE:
        content = sys.stdin.buffer.read()
        pages = settings.marked(decode(content, settings.pixel_limit, _INPUT), is_array=NPY.sniff(content))
        suffix = suffix or identify(content[:HEAD_SIZE]).suffixes[0]
    else:
        pages = settings.read(job.source)
    codec = _codec(job, suffix)
    results, notes = enhance_picture(pages, settings, codec)
    if job.target != PIPE:
        job.target.parent.mkdir(parents=True, exist_ok=True)
        return [*notes, write_file(job.target, results, settings.quality)]
    try:
        # With a buffer of its own, a reader that has gone does not make Python complain again at its exit.
        with open(sys.stdout.fileno(), "wb", closefd=False) as stream:
            return [*notes, write_stream(stream, results, settings.quality, codec)]
    except OSError as error:
        raise OSError(f"cannot write {_OUTPUT}: {error.strerror}") from None


def process_piped(job: Job, settings: Settings, suffix: str | None) -> Outcome:
    """`suffix` is that of standard output's format, if it is not the input's."""
    source = _INPUT if job.source == PIPE else job.source
    target = _OUTPUT if job.target == PIPE else job.target
    return attempt(partial(_enhance, job, settings, suffix), source, target)
