"""The bytes of a video file that FFmpeg passes over in silence, such as a second recording behind the first."""

import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .clock import is_transport_stream

Extent = tuple[int, int]  # the place and the size of a packet

_BLOCK = 1 << 20  # bytes
_FILLERS = b"\0\xff "
# What a container itself may take, when it is compressed.
_HEADER_SIZE = 1500  # bytes
_SIZE_FOR_A_STREAM = 300
_SIZE_FOR_A_PACKET = 16
# A transport stream has cells of one size, each with this mark. The larger ones start with a time.
_SYNC_BYTE = 0x47
_CELL_SIZES = 188, 192, 204
_PROBED_CELLS = 8


def _between(file: BinaryIO, extents: list[Extent], size: int) -> Iterator[bytes]:
    """All that lies in no packet. Packets that name one place lie behind each other."""
    reach = 0
    for start, length in [*sorted(extents), (size, 0)]:
        for place in range(reach, start, _BLOCK):
            file.seek(place)
            yield file.read(min(start - place, _BLOCK))
        reach = max(reach, start) + length


def _described_size(reader: Any) -> int:
    """Of what FFmpeg has read beside the packets."""
    texts = [reader.metadata, *(stream.metadata for stream in reader.streams), reader.chapters()]
    headers = [stream.codec_context.extradata for stream in reader.streams if stream.codec_context is not None]
    attachments = [stream.data for stream in reader.streams if stream.type == "attachment"]
    return len(repr(texts)) + sum(len(block or b"") for block in headers + attachments)


def _beside_packets(path: Path, reader: Any, extents: list[Extent]) -> int:
    """Padding and indexes compress to little, and coded pictures do not."""
    packer = zlib.compressobj(1)
    placed = [extent for extent in extents if extent[0] >= 0]
    with path.open("rb") as file:
        blocks = _between(file, placed, path.stat().st_size)
        found = sum(len(packer.compress(block.translate(None, _FILLERS))) for block in blocks) + len(packer.flush())
    found -= _described_size(reader) + sum(size for place, size in extents if place < 0)
    own = _HEADER_SIZE + _SIZE_FOR_A_STREAM * len(reader.streams) + _SIZE_FOR_A_PACKET * len(extents)
    return found if found > own else 0


def _outside_cells(path: Path) -> int:
    """A transport stream's packets lie spread over cells, so its cells are counted in their place."""
    data = np.memmap(path, np.uint8, "r")
    layouts = [(first, size) for size in _CELL_SIZES for first in range(size)]
    first, size = max(layouts, key=lambda layout: np.sum(data[layout[0] :: layout[1]][:_PROBED_CELLS] == _SYNC_BYTE))
    unmarked = np.count_nonzero(data[first::size] != _SYNC_BYTE)
    return int(unmarked) * size + (len(data) - first + (4 if size == _CELL_SIZES[1] else 0)) % size


def unread_bytes(path: Path, reader: Any, extents: list[Extent]) -> int:
    """About how many there are, given the extents of all packets."""
    return _outside_cells(path) if is_transport_stream(reader) else _beside_packets(path, reader, extents)
