"""What a JPEG's headers say of its picture, and of the scans that make it up."""

import struct
from typing import NamedTuple

from ..errors import DAMAGED, Unsupported
from .segments import SCAN, Segment

# The marker of the frame's header says how the picture is coded.
SEQUENTIAL = 0xC0, 0xC1  # baseline and extended
PROGRESSIVE = 0xC2
LOSSLESS = 0xC3
ARITHMETIC = 0xC9, 0xCA
_SUPPORTED = *SEQUENTIAL, PROGRESSIVE, LOSSLESS, *ARITHMETIC
_UNSUPPORTED = {
    **dict.fromkeys((0xC5, 0xC6, 0xC7, 0xCB, 0xCD, 0xCE, 0xCF), "hierarchical or lossless arithmetic JPEG"),
    0xF7: "JPEG-LS",
}
_NUMBER_OF_LINES = 0xDC

_FIELDS = struct.Struct(">BHHB")  # each component follows with three bytes, of which the second has its factors
_FACTORS = range(1, 5)
_COEFFICIENTS = 64  # in a block
_LEAST_SCAN_HEADER = 6  # bytes


class Frame(NamedTuple):
    marker: int
    bits: int
    height: int
    width: int
    factors: list[tuple[int, int]]  # each component's sampling factors, across and down
    scans: list[Segment]

    @property
    def is_progressive(self) -> bool:
        return self.marker in (PROGRESSIVE, ARITHMETIC[1])

    @property
    def is_for_pillow(self) -> bool:
        return self.bits == 8 and self.marker != LOSSLESS

    @property
    def least_size(self) -> int:
        """The bytes below which rows must be missing: in Huffman's code, each block takes a bit or more."""
        return 0 if self.marker in ARITHMETIC else self.height * self.width // (8 * _COEFFICIENTS)

    @property
    def has_all_scans(self) -> bool:
        """Whether each coefficient of each component has had its last bit."""
        finished = set()
        for scan in self.scans:
            components = scan.payload[1:-3:2]
            first, last, bit_places = scan.payload[-3:] if self.is_progressive else (0, _COEFFICIENTS, 0)
            lowest_bit = bit_places & 0xF
            if lowest_bit == 0:
                coefficients = range(first, min(last + 1, _COEFFICIENTS))
                finished |= {(component, index) for component in components for index in coefficients}
        return len(finished) == _COEFFICIENTS * len(self.factors)


def _check_factors(factors: list[tuple[int, int]]) -> None:
    if not factors:
        raise ValueError(DAMAGED)
    for direction in zip(*factors, strict=True):
        if any(factor not in _FACTORS for factor in direction):
            raise ValueError(DAMAGED)
        if any(max(direction) % factor for factor in direction):
            raise Unsupported("a JPEG whose chroma is subsampled by a fraction")


def frame_of(segments: list[Segment]) -> Frame:
    markers = [segment.marker for segment in segments]
    for marker in markers:
        if marker in _UNSUPPORTED:
            raise Unsupported(_UNSUPPORTED[marker])
    headers = [each for each in segments if each.marker in _SUPPORTED and len(each.payload) >= _FIELDS.size]
    scans = [each for each in segments if each.marker == SCAN and len(each.payload) >= _LEAST_SCAN_HEADER]
    if not headers or not scans:
        raise ValueError(DAMAGED)
    header = headers[0]
    bits, height, width, components = _FIELDS.unpack_from(header.payload)
    if height == 0 and _NUMBER_OF_LINES in markers:
        raise Unsupported("a JPEG that states its height behind its pixels")
    factors = [divmod(byte, 16) for byte in header.payload[_FIELDS.size + 1 :: 3][:components]]
    _check_factors(factors)
    return Frame(header.marker, bits, height, width, factors, scans)
