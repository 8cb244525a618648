"""What FFmpeg says is wrong with a file. It conceals most damage, and only its log tells of that."""

import contextlib
from collections.abc import Iterator
from typing import Any

# Sound files cause these.
_HARMLESS = "unable to decode APP fields", "Referenced QT chapter track not found", "UDTA parsing failed"


class Complaints:
    """The errors that this thread has logged within `listening`."""

    def __init__(self, log: list[tuple[int, str, str]]) -> None:
        self._log = log

    def take(self, speaker: str | None = None) -> list[str]:
        """Those since the last call: all, or those of the demuxer or decoder of that name."""
        texts = [text.strip() for _, name, text in self._log if speaker in (None, name)]
        self._log.clear()
        return [text for text in texts if text and not text.startswith(_HARMLESS)]


@contextlib.contextmanager
def listening(av: Any) -> Iterator[Complaints]:
    # PyAV has these settings only for the whole process. Only the command and its workers come here.
    av.logging.set_level(av.logging.ERROR)
    av.logging.set_skip_repeated(False)
    with av.logging.Capture() as log:
        yield Complaints(log)
