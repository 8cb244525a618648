"""The times of packets, as one run from the start of the recording."""

from collections.abc import Iterator
from typing import Any

from .survey import packets_of

_LONGEST_GAP = 10  # seconds. A longer one in a transport stream is a jump of its clock
_LONGEST_STEP_BACK = 0.1  # seconds


def is_transport_stream(reader: Any) -> bool:
    return reader.format.name == "mpegts"


class _Clock:
    """A transport stream's clock starts anywhere, wraps around, and jumps where two recordings were joined."""

    def __init__(self, origin: float) -> None:
        self._shift = -origin  # seconds, since the latest jump of any stream
        self._shifts: dict[int, float] = {}  # of each stream, for they do not reach a jump together
        self._latest: dict[int, tuple[float, float]] = {}  # each stream's last time, and the end of that packet

    def shift_of(self, packet: Any) -> float:
        index = packet.stream.index
        if packet.dts is None or packet.stream.type not in ("video", "audio"):  # others have long gaps by right
            return self._shifts.get(index, self._shift)
        time = float(packet.dts * packet.time_base)
        shift = self._shifts.get(index, self._shift)
        if not self._follows(index, time + shift):
            if not self._follows(index, time + self._shift):
                self._shift = max(end for _, end in self._latest.values()) - time
            shift = self._shift
        self._shifts[index] = shift
        self._latest[index] = time + shift, time + shift + float((packet.duration or 0) * packet.time_base)
        return shift

    def _follows(self, index: int, time: float) -> bool:
        return index not in self._latest or -_LONGEST_STEP_BACK <= time - self._latest[index][0] <= _LONGEST_GAP


def packets_in_time(av: Any, reader: Any, starts_at_zero: bool) -> Iterator[Any]:
    """All packets. Those of a transport stream always start at zero, and have no jumps."""
    start = (reader.start_time or 0) / av.time_base
    clock = _Clock(start) if is_transport_stream(reader) else None
    steady_shift = -max(start, 0) if starts_at_zero else 0
    for packet in packets_of(reader):
        shift = steady_shift if clock is None else clock.shift_of(packet)
        if shift and packet.time_base:
            ticks = round(shift / float(packet.time_base))
            packet.pts, packet.dts = (None if time is None else time + ticks for time in (packet.pts, packet.dts))
        yield packet
