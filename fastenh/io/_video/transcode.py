"""The loop over a video's packets. Its frames are converted and encoded, and the other tracks are passed on."""

from typing import Any

from ..._runtime.threads.limit import thread_count
from .frames import FrameConverter
from .tracks import Track

_BEFORE_ANY_TIMESTAMP = -(1 << 62)
_DURATION_TOLERANCE = 0.5  # seconds by which a whole video may end before the duration that it states


class _FrameWriter:
    """Converts decoded frames, and encodes them with the timestamps and durations that they came with."""

    def __init__(self, writer: Any, stream: Any, source_time_base: Any, convert: FrameConverter) -> None:
        self._writer = writer
        self._stream = stream
        self._convert = convert
        self._time_base = stream.codec_context.time_base
        self._ticks_per_source_tick = source_time_base / self._time_base
        self._last_timestamp = _BEFORE_ANY_TIMESTAMP
        self._durations: dict[int, int] = {}  # of the frames that the encoder still holds, by their timestamps

    def write(self, frame: Any) -> None:
        timestamp = round((frame.best_effort_timestamp or 0) * self._ticks_per_source_tick)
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
    av: Any, reader: Any, writer: Any, stream: Any, tracks: dict[int, Track], convert: FrameConverter
) -> None:
    """Write the reader's video to `stream`, and its other streams to `tracks`. A damaged source is a ValueError."""
    video = reader.streams.best("video")
    video.codec_context.thread_count = thread_count()
    frames = _FrameWriter(writer, stream, video.time_base, convert)
    video_packets = 0
    end_time = 0.0
    for packet in reader.demux():
        if packet.pts is not None:
            end_time = max(end_time, float((packet.pts + (packet.duration or 0)) * packet.time_base))
        if packet.is_corrupt:
            raise ValueError("it is damaged or cut short")
        if packet.stream is video:
            if packet.size > 0:
                video_packets += 1
            for frame in packet.decode():
                frames.write(frame)
        elif packet.stream.index in tracks:
            tracks[packet.stream.index].write(writer, packet)
    _check_complete(av, reader, video, video_packets, end_time)
    frames.flush()
    for track in tracks.values():
        track.flush(writer)


def _check_complete(av: Any, reader: Any, video: Any, packets: int, end_time: float) -> None:
    # The index leaves out the frames that a trimmed clip hides.
    expected = min(video.frames, len(video.index_entries) or video.frames)
    if packets < expected and reader.format.name != "avi":  # AVI counts dropped frames too
        raise ValueError(f"it is cut short: {packets} of {expected} frames are there")
    # Matroska states no number of frames, but only a duration.
    duration = (reader.duration or 0) / av.time_base
    if not video.frames and end_time < duration - _DURATION_TOLERANCE:
        raise ValueError(f"it is cut short: it ends after {end_time:.1f} of {duration:.1f} seconds")
