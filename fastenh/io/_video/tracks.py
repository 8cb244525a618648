"""The streams beside the video, such as sound and subtitles. They are copied wherever the container allows it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import Any

from .._metadata.items import Content
from . import sound
from .survey import open_video, packets_of

# The muxer of transport streams takes any codec, but writes all others than these as data that nothing plays.
_TRANSPORT_STREAM_CODECS = (
    "aac",
    "aac_latm",
    "ac3",
    "eac3",
    "mp2",
    "mp3",
    "dts",
    "truehd",
    "pcm_bluray",
    "hdmv_pgs_subtitle",
    "h264",
    "hevc",
)
_ALLOW_EQUAL_TIMESTAMPS = "matroska", "webm"
_TRIAL_PACKETS = 4


@dataclass
class Track:
    """A stream of the output, other than its video."""

    stream: Any
    recoder: sound.Recoder | None = None  # without one, its packets are copied
    _last_timestamp: int | None = None

    def write(self, writer: Any, packet: Any) -> None:
        """Pass on a packet of the source's stream."""
        for each in [packet] if self.recoder is None else self.recoder.recode(packet):
            self._mux(writer, each)

    def _mux(self, writer: Any, packet: Any) -> None:
        if packet.size:
            if self.stream.type == "audio" and packet.dts is not None:
                self._retime(writer, packet)
            packet.stream = self.stream
            writer.mux(packet)

    def _retime(self, writer: Any, packet: Any) -> None:
        """Timestamps must rise, though two may fall on one tick of the output's clock, or the source's step back."""
        writer.start_encoding()  # only then has the muxer chosen its clock
        ticks_per_source_tick = packet.time_base / self.stream.time_base
        timestamp = round(packet.dts * ticks_per_source_tick)
        if self._last_timestamp is not None:
            least_step = 0 if writer.format.name in _ALLOW_EQUAL_TIMESTAMPS else 1
            timestamp = max(timestamp, self._last_timestamp + least_step)
        self._last_timestamp = timestamp
        packet.duration = round((packet.duration or 0) * ticks_per_source_tick)
        packet.time_base = self.stream.time_base
        packet.pts = packet.dts = timestamp

    def flush(self, writer: Any) -> None:
        for packet in () if self.recoder is None else self.recoder.flush():
            self._mux(writer, packet)


Way = Callable[[Any, Any], Track]  # adds a track to a writer, for a stream of the source


def _copying(writer: Any, stream: Any) -> Track:
    copy = writer.add_stream_from_template(stream)
    if stream.type == "audio" and writer.format.name == "mp4" and sound.is_unnamed(stream.codec_context.layout):
        copy.codec_context.layout = sound.usual_layout(stream.codec_context.layout)  # MP4 must name the channels
    return Track(copy)


def _encoding(av: Any, codec: str, writer: Any, stream: Any) -> Track:
    encoded = writer.add_stream(
        codec, sound.SAMPLE_RATE, layout=sound.layout_to_encode(stream.codec_context.layout, codec)
    )
    return Track(encoded, sound.Recoder(av, encoded))


def _may_copy(stream: Any, container: str) -> bool:
    decoder = stream.codec_context
    if decoder is None and stream.type != "attachment":
        return False
    source_containers = stream.container.format.name.split(",")
    if stream.type == "video" and container not in ("matroska", *source_containers):
        return False
    return container != "mpegts" or (decoder is not None and decoder.codec.canonical_name in _TRANSPORT_STREAM_CODECS)


def _ways(av: Any, stream: Any, container: str) -> Iterator[Way]:
    """The best first."""
    if _may_copy(stream, container):
        yield _copying
    if stream.type == "audio" and stream.codec_context is not None:
        yield from (partial(_encoding, av, name) for name in sound.encoders_for(container))


def _works(av: Any, way: Way, source: Path, index: int, container: str) -> bool:
    """Try it in memory, to the end of a file: FFmpeg objects to some things only when it writes the index."""
    try:
        with open_video(av, source) as reader, av.open(BytesIO(), "w", container) as trial:
            stream = reader.streams[index]
            if stream.type == "attachment":  # it cannot stand alone
                trial.add_stream("ffv1", 1)
            track = way(trial, stream)
            trial.start_encoding()
            for packet in islice(packets_of(reader, stream), _TRIAL_PACKETS) if stream.type == "audio" else ():
                track.write(trial, packet)
            track.flush(trial)
    except (ValueError, av.FFmpegError):
        return False
    return True


def add_tracks(av: Any, writer: Any, reader: Any, source: Path, lost: list[str]) -> dict[int, Track]:
    """Add a track for each stream but the video, and return them by their indices in the source.

    The names of the streams that are dropped or encoded again are added to `lost`.
    """
    container = writer.format.name
    video = reader.streams.best("video")
    tracks = {}
    for stream in (stream for stream in reader.streams if stream is not video):
        ways = _ways(av, stream, container)
        way = next((way for way in ways if _works(av, way, source, stream.index, container)), None)
        if way is None:
            # A timecode track is written anew from the tag that it was read into.
            if not ("timecode" in stream.metadata and container in ("mov", "mp4")):
                lost.append(Content(f"the {stream.type} track {stream.index}"))
            continue
        track = tracks[stream.index] = way(writer, stream)
        if track.recoder is not None:
            lost.append(f"the audio as {stream.codec_context.codec.canonical_name} (it is encoded again)")
        track.stream.metadata.update(stream.metadata)
        track.stream.disposition = stream.disposition
    return tracks
