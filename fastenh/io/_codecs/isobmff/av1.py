"""The quantizer of an AV1 key frame, which no decoder of ours tells. Fields have the names that AV1 gives them."""

from collections.abc import Iterator
from typing import NamedTuple

from .bits import Bits

LOSSLESS = 0  # the quantizer that loses nothing

# Kinds of unit.
_SEQUENCE_HEADER = 1
_FRAME_HEADERS = 3, 6

_HEADER_REACH = 512  # bytes
_CHOSEN_BY_FRAME = 2
_SHOWN_KEY_FRAME = 0b0001  # show_existing_frame, frame_type and show_frame
_WIDEST_TILE = 4096
_LARGEST_TILE = 4096 * 2304
_MOST_TILES_ACROSS = 64


class _Sequence(NamedTuple):
    is_reduced: bool  # the short headers of a still picture
    width: int
    height: int
    superblock: int
    screen_content_tools: int
    integer_motion: int
    frame_id_bits: int
    order_hint_bits: int
    has_superresolution: bool


def _units(data: bytes) -> Iterator[tuple[int, Bits]]:
    """The kind and the start of each open bitstream unit."""
    position = 0
    while position < len(data):
        header = data[position]
        position += 2 if header & 4 else 1  # obu_extension_flag
        size = len(data)
        if header & 2:  # obu_has_size_field
            size = 0
            for index, byte in enumerate(data[position : position + 8]):
                size |= (byte & 0x7F) << 7 * index
                position += 1
                if byte < 0x80:
                    break
        yield header >> 3 & 15, Bits(data[position : position + min(size, _HEADER_REACH)])
        position += size


def _skip_operating_points(bits: Bits) -> bool:
    """False if there is a decoder model, which adds fields that we do not follow."""
    if bits.take(1):  # timing_info_present_flag
        bits.take(64)
        if bits.take(1):  # equal_picture_interval
            bits.skip_golomb()
        if bits.take(1):  # decoder_model_info_present_flag
            return False
    has_display_delay = bits.take(1)
    for _ in range(bits.take(5) + 1):
        bits.take(12)  # operating_point_idc
        if bits.take(5) > 7:  # seq_level_idx
            bits.take(1)
        if has_display_delay and bits.take(1):
            bits.take(4)
    return True


def _sequence(bits: Bits) -> _Sequence | None:
    bits.take(4)  # seq_profile, still_picture
    is_reduced = bool(bits.take(1))
    if is_reduced:
        bits.take(5)  # seq_level_idx
    elif not _skip_operating_points(bits):
        return None
    width_bits = bits.take(4) + 1
    height_bits = bits.take(4) + 1
    width = bits.take(width_bits) + 1
    height = bits.take(height_bits) + 1
    frame_id_bits = bits.take(4) + bits.take(3) + 3 if not is_reduced and bits.take(1) else 0
    superblock = 128 if bits.take(1) else 64
    bits.take(2)  # enable_filter_intra, enable_intra_edge_filter
    tools = motion = _CHOSEN_BY_FRAME
    order_hint_bits = 0
    if not is_reduced:
        bits.take(4)  # enable_interintra_compound to enable_dual_filter
        has_order_hint = bits.take(1)
        bits.take(2 * has_order_hint)  # enable_jnt_comp, enable_ref_frame_mvs
        if not bits.take(1):  # seq_choose_screen_content_tools
            tools = bits.take(1)
        if tools and not bits.take(1):  # seq_choose_integer_mv
            motion = bits.take(1)
        if has_order_hint:
            order_hint_bits = bits.take(3) + 1
    has_superresolution = bool(bits.take(1))
    return _Sequence(
        is_reduced, width, height, superblock, tools, motion, frame_id_bits, order_hint_bits, has_superresolution
    )


def _doublings(start: int, target: int) -> int:
    """How often `start` must be doubled to reach `target`."""
    return ((target - 1) // start).bit_length()


def _take_tile_count(bits: Bits, least_log2: int, superblocks: int) -> int:
    log2 = least_log2
    while log2 < _doublings(1, min(superblocks, _MOST_TILES_ACROSS)) and bits.take(1):
        log2 += 1
    return log2


def _skip_uniform_tiles(bits: Bits, sequence: _Sequence) -> None:
    columns = -(-sequence.width // sequence.superblock)
    rows = -(-sequence.height // sequence.superblock)
    least_across = _doublings(_WIDEST_TILE // sequence.superblock, columns)
    least_in_all = _doublings(_LARGEST_TILE // sequence.superblock**2, columns * rows)
    across = _take_tile_count(bits, least_across, columns)
    down = _take_tile_count(bits, max(least_in_all - across, 0), rows)
    if across + down:
        bits.take(across + down + 2)  # context_update_tile_id, tile_size_bytes_minus_1


def _frame_quantizer(bits: Bits, sequence: _Sequence) -> int | None:
    if not sequence.is_reduced and bits.take(4) != _SHOWN_KEY_FRAME:
        return None
    has_fixed_probabilities = bits.take(1)  # disable_cdf_update
    tools = bits.take(1) if sequence.screen_content_tools == _CHOSEN_BY_FRAME else sequence.screen_content_tools
    if tools and sequence.integer_motion == _CHOSEN_BY_FRAME:
        bits.take(1)
    bits.take(sequence.frame_id_bits)
    if not sequence.is_reduced and bits.take(1):  # frame_size_override_flag
        return None
    bits.take(sequence.order_hint_bits)
    if sequence.has_superresolution and bits.take(1):
        return None
    if bits.take(1):  # render_and_frame_size_different
        bits.take(32)
    bits.take(tools)  # allow_intrabc
    if not sequence.is_reduced and not has_fixed_probabilities:
        bits.take(1)  # disable_frame_end_update_cdf
    if not bits.take(1):  # uniform_tile_spacing_flag
        return None
    _skip_uniform_tiles(bits, sequence)
    return bits.take(8)  # base_q_idx


def quantizer(data: bytes) -> int | None:
    """That of the first frame, from 0 to 255. None if the headers are of a rare kind that we do not follow."""
    sequence = None
    for kind, bits in _units(data):
        if kind == _SEQUENCE_HEADER:
            sequence = _sequence(bits)
        elif kind in _FRAME_HEADERS and sequence is not None:
            return _frame_quantizer(bits, sequence)
    return None


def coded_size(data: bytes) -> tuple[int, int] | None:
    """The width and height of the frames. None if the headers are of a rare kind that we do not follow."""
    sequence = next((_sequence(bits) for kind, bits in _units(data) if kind == _SEQUENCE_HEADER), None)
    return None if sequence is None else (sequence.width, sequence.height)
