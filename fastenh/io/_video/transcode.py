"""The loop over a video's packets. Its frames are converted and encoded, and the other tracks are passed on."""

from typing import Any

from .._metadata.items import Content
from .canvas import Form, FormChanges
from .clock import packets_in_time
from .complaints import listening
from .frames import FrameConverter
from .ledger import Ledger
from .tracks import Track

_BEFORE_ANY_TIMESTAMP = -(1 << 62)
_LONGEST_DELAY = 0.2  # seconds by which a frame may be put off unnoticed


class _FrameWriter:
    """Converts decoded frames, and encodes them with the timestamps and durations that they came with."""

    def __init__(self, writer: Any, stream: Any, source_time_base: Any, convert: FrameConverter) -> None:
        self._writer = writer
        self._stream = stream
        self._convert = convert
        self._time_base = stream.codec_context.time_base
        self._ticks_per_source_tick = source_time_base / self._time_base
        self.has_run_backward = False
        self._last_timestamp = _BEFORE_ANY_TIMESTAMP
        self._durations: dict[int, int] = {}  # of the frames that the encoder still holds, by their timestamps

    def write(self, frame: Any) -> None:
        stated = frame.best_effort_timestamp
        timestamp = round((stated or 0) * self._ticks_per_source_tick)
        if stated is not None and (self._last_timestamp - timestamp) * self._time_base > _LONGEST_DELAY:
            self.has_run_backward = True
        # Timestamps must rise, though a file's may be missing or out of order.
        timestamp = max(timestamp, self._last_timestamp + 1)
        duration = round(frame.duration * self._ticks_per_source_tick)
        self._last_timestamp = timestamp
        self._durations[timestamp] = duration

        result = self._convert(frame)
        result.pts = timestamp
        result.time_base = self._time_base
        result.duration = duration
        self._mux(self._stream.encode(result))

    def flush(self) -> None:
        self._mux(self._stream.encode(None))

    def _mux(self, packets: list[Any]) -> None:
        for packet in packets:
            packet.duration = self._durations.pop(packet.pts, 0)
            self._writer.mux(packet)


def transcode(
    av: Any, reader: Any, writer: Any, stream: Any, tracks: dict[int, Track], convert: FrameConverter, ledger: Ledger
) -> None:
    """Write the reader's video to `stream`, and its other streams to `tracks`."""
    video = reader.streams.best("video")
    ledger.start_decoding(video)
    frames = _FrameWriter(writer, stream, video.time_base, convert)
    # Containers differ in whether a late start is part of the duration.
    is_another_container = writer.format.name not in reader.format.name.split(",")
    with listening(av) as complaints:
        for packet in packets_in_time(av, reader, starts_at_zero=is_another_container):
            if packet.stream is video:
                for frame in ledger.decode(packet, complaints):
                    if Form.of(frame, video) not in convert.canvas.forms:
                        raise FormChanges
                    frames.write(frame)
            elif packet.stream.index in tracks:
                ledger.pass_on(tracks[packet.stream.index], writer, packet)
    frames.flush()
    for track in tracks.values():
        track.flush(writer)
    if frames.has_run_backward:
        ledger.lost.append(Content("the times of some frames (its clock runs backward)"))
