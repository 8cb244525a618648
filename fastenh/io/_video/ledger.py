"""The account of what went into a conversion against what came out, for every container."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._codecs.errors import DAMAGED
from .._metadata.items import Content
from .clock import is_transport_stream, packets_in_time
from .complaints import Complaints, listening
from .survey import open_video
from .tracks import Track
from .unread import Extent, unread_bytes

_TOLERANCE = 0.5  # seconds by which two durations may differ, for a last frame need not state its own
_PARSER_DELAY = 2  # packets by which FFmpeg's mark of a broken count may come early
# In these codecs, and in those of single pictures, each packet is a frame or a field. Others have hidden frames.
_A_FRAME_A_PACKET = "h264", "hevc", "av1", "vp9", "mpeg1video", "mpeg2video", "ffv1"


@dataclass
class Stock:
    """What a file's packets come to."""

    frames: int = 0  # the video's packets, but for those that a trimmed clip hides
    packets: int = 0  # all of the video's
    bits: int = 0  # of those
    start: float = float("inf")  # of the frames, in seconds
    last: float = float("-inf")  # the start of the last one
    end: float = 0.0  # of any stream
    corrupt: int = 0  # packets
    _suspects: list[int] = field(default_factory=list)  # the numbers of a transport stream's corrupt frames
    extents: list[Extent] = field(default_factory=list)

    @classmethod
    def of(cls, av: Any, reader: Any) -> "Stock":
        stock = cls()
        video = reader.streams.best("video")
        for packet in packets_in_time(av, reader, starts_at_zero=False):
            if not packet.size:
                continue
            stock._add(packet, packet.stream is video)
            if not is_transport_stream(reader):
                stock.corrupt += packet.is_corrupt
            elif packet.stream is video:
                stock._follow_cells(packet)
        stock.corrupt += len(stock._suspects)
        return stock

    def _follow_cells(self, packet: Any) -> None:
        """The count of cells also breaks where whole recordings were joined. Then a key frame follows at once."""
        if packet.is_keyframe:
            self._suspects = [number for number in self._suspects if number < self.packets - _PARSER_DELAY]
        if packet.is_corrupt:
            self._suspects.append(self.packets)

    def _add(self, packet: Any, is_video: bool) -> None:
        self.extents.append((-1 if packet.pos is None else packet.pos, packet.size))
        ticks = packet.dts if packet.pts is None else packet.pts
        time = None if ticks is None else float(ticks * packet.time_base)
        if time is not None:
            self.end = max(self.end, time + float((packet.duration or 0) * packet.time_base))
        if is_video:
            self.packets += 1
            self.bits += 8 * packet.size
            self.frames += not packet.is_discard
            if time is not None and not packet.is_discard:
                self.start = min(self.start, time)
                self.last = max(self.last, time)

    @property
    def span(self) -> float:
        """From the first frame to the last."""
        return max(self.last - self.start, 0)


class Ledger:
    """`lost` names all that does not reach the output. Certain damage is an error, unless it `salvages`."""

    def __init__(self, av: Any, path: Path, salvages: bool) -> None:
        """Go through the packets, which tells much before any frame is encoded."""
        self._av = av
        self._salvages = salvages
        self.lost: list[str] = []
        with listening(av) as complaints, open_video(av, path) as reader:
            video = reader.streams.best("video")
            indexed = len(video.index_entries)
            self.stock = Stock.of(av, reader)
            self._check_stated(reader, video, indexed)
            self._note_complaints(complaints.take(reader.format.name))
            is_trimmed = 0 < indexed < video.frames and reader.format.name != "avi"
            if not is_trimmed and (unread := unread_bytes(path, reader, self.stock.extents)):
                self.lost.append(Content(f"about {unread:,} bytes that belong to no track"))
            codec = video.codec_context.codec
            self._counts_frames = codec.intra_only or codec.canonical_name in _A_FRAME_A_PACKET
        self._decoded = 0
        self._has_fields = False

    def _damage(self, finding: str) -> None:
        if not self._salvages:
            raise ValueError(f"{DAMAGED}: {finding}; --allow-loss writes what is left")
        self.lost.append(Content(f"what is damaged ({finding})"))

    def _note_complaints(self, texts: list[str]) -> None:
        """Only the first is named, for one fault brings many."""
        if texts and not any(name.startswith("what is damaged") for name in self.lost):
            self.lost.append(Content(f"what is damaged ({texts[0]})"))

    def _check_stated(self, reader: Any, video: Any, indexed: int) -> None:
        """The packets against what the container says of them."""
        stock = self.stock
        if stock.corrupt:
            self._damage(f"{stock.corrupt} of its packets are not whole")
        elif reader.format.name == "avi":  # it counts the frames that were dropped too, so it states a duration
            stated = float(video.frames * video.time_base)
            step = stock.span / max(stock.frames - 1, 1) or stated
            if stated - stock.span > 1.9 * step:
                self.lost.append(Content(f"what is damaged (it ends after {stock.span:.1f} of {stated:.1f} seconds)"))
        elif video.frames:
            expected = min(video.frames, indexed or video.frames)  # the index leaves out what a trimmed clip hides
            if stock.packets < expected:
                self._damage(f"{stock.packets} of {expected} frames are there")
        elif not is_transport_stream(reader):
            stated = (reader.duration or 0) / self._av.time_base
            if stock.end < stated - _TOLERANCE:
                self._damage(f"it ends after {stock.end:.1f} of {stated:.1f} seconds")

    def start_decoding(self, video: Any) -> None:
        """FFmpeg's own threads would complain where this one does not listen."""
        video.codec_context.thread_count = 1
        video.codec_context.options = {"err_detect": "crccheck"}
        self._decoded = 0

    def decode(self, packet: Any, complaints: Complaints) -> Iterator[Any]:
        """The frames of one of the video's packets."""
        complaints.take()
        try:
            frames = packet.decode()
        except self._av.FFmpegError as error:
            frames = []
            if self._decoded:  # a recording may start in the middle of a group of frames
                self._damage(f"a frame cannot be decoded ({error.strerror})")
        self._note_complaints(complaints.take())
        for frame in frames:
            self._note_complaints(["a frame is marked as corrupt"] if frame.is_corrupt else [])
            self._decoded += 1
            self._has_fields |= bool(frame.interlaced_frame)
            yield frame

    def pass_on(self, track: Track, writer: Any, packet: Any) -> None:
        try:
            track.write(writer, packet)
        except self._av.InvalidDataError:  # from the decoder of sound that is encoded again
            self._note_complaints([f"track {packet.stream.index} cannot all be decoded"])

    def close(self, written: Path) -> None:
        """Compare with the output, which is complete."""
        with open_video(self._av, written) as reader:
            result = Stock.of(self._av, reader)
        packets_a_frame = 2 if self._has_fields and 2 * self._decoded <= self.stock.frames + 1 else 1
        expected = self.stock.frames // packets_a_frame if self._counts_frames else self._decoded
        if result.frames < expected:
            self.lost.append(Content(f"{expected - result.frames} of its {expected} frames"))
        elif abs(result.span - self.stock.span) > _TOLERANCE + self.stock.span / max(expected, 1):
            self.lost.append(Content(f"its length ({self.stock.span:.1f} seconds are now {result.span:.1f})"))
