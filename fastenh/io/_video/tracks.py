"""The streams beside the video, such as sound and subtitles. They are copied wherever the container allows it."""

from dataclasses import dataclass
from io import BytesIO
from typing import Any

from .._metadata.items import Content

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
_SAMPLE_RATE = 48000  # of sound that is encoded again
_LAYOUTS = {1: "mono", 2: "stereo", 6: "5.1", 8: "7.1"}  # by the number of channels


@dataclass
class Track:
    """A stream of the output, other than its video."""

    stream: Any
    is_copied: bool  # or else encoded again
    _last_timestamp: int | None = None

    def write(self, writer: Any, packet: Any) -> None:
        """Pass on a packet of the source's stream."""
        if not self.is_copied:
            writer.mux([encoded for sound in packet.decode() for encoded in self.stream.encode(sound)])
        elif packet.size:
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
        if not self.is_copied:
            writer.mux(self.stream.encode(None))


def add_tracks(av: Any, writer: Any, reader: Any, video: Any, lost: list[str]) -> dict[int, Track]:
    """Add a track for each stream but `video`, and return them by their indices in the source.

    The names of the streams that are dropped or encoded again are added to `lost`.
    """
    container = writer.format.name
    tracks = {}
    for stream in reader.streams:
        if stream is video:
            continue
        if _can_copy(av, stream, container):
            track = Track(writer.add_stream_from_template(stream), is_copied=True)
        elif stream.type == "audio" and stream.codec_context is not None:
            track = Track(_add_audio_encoder(writer, stream.codec_context.layout), is_copied=False)
            lost.append(f"the audio as {stream.codec_context.codec.canonical_name} (it is encoded again)")
        elif "timecode" in stream.metadata and container in ("mov", "mp4"):
            continue  # a timecode track is written anew from the tag that it was read into
        else:
            lost.append(Content(f"the {stream.type} track {stream.index}"))
            continue
        track.stream.metadata.update(stream.metadata)
        track.stream.disposition = stream.disposition
        tracks[stream.index] = track
    return tracks


def _add_audio_encoder(writer: Any, layout: Any) -> Any:
    codec = "libopus" if writer.format.name == "webm" else "aac"
    return writer.add_stream(codec, _SAMPLE_RATE, layout=_LAYOUTS.get(layout.nb_channels, layout.name))


def _can_copy(av: Any, stream: Any, container: str) -> bool:
    decoder = stream.codec_context
    if decoder is None and stream.type != "attachment":
        return False
    source_containers = stream.container.format.name.split(",")
    if stream.type == "video" and container not in ("matroska", *source_containers):
        return False
    if container == "mpegts" and (decoder is None or decoder.codec.canonical_name not in _TRANSPORT_STREAM_CODECS):
        return False
    return _muxer_accepts(av, stream, container)


def _muxer_accepts(av: Any, stream: Any, container: str) -> bool:
    """Try it in memory, because FFmpeg objects only once it starts to write."""
    try:
        with av.open(BytesIO(), "w", container) as trial:
            if stream.type == "attachment":  # it cannot stand alone
                trial.add_stream("ffv1", 1)
            trial.add_stream_from_template(stream)
            trial.start_encoding()
    except (ValueError, av.FFmpegError):
        return False
    return True
