"""Whether HEVC is coded without loss, which no decoder of ours tells. Fields have the names that H.265 gives them."""

import re

from .bits import Bits

# The header of a picture parameter set, after the start code or the length that comes before any unit.
_PICTURE_PARAMETERS = re.compile(rb"(?:\0\0\x01|\0[\x03-\xff])\x44\x01(.{1,32})", re.DOTALL)


def is_lossless(configuration: bytes) -> bool:
    """Whether the parameter sets, as an hvcC box or a stream has them, let blocks bypass the quantizer."""
    found = _PICTURE_PARAMETERS.search(configuration)
    if found is None:
        return False
    bits = Bits(found[1])
    bits.skip_golomb(2)  # the numbers of this set and of the sequence's
    bits.take(7)  # dependent_slice_segments_enabled_flag to cabac_init_present_flag
    bits.skip_golomb(3)  # the counts of references, and init_qp_minus26
    bits.take(2)  # constrained_intra_pred_flag, transform_skip_enabled_flag
    if bits.take(1):  # cu_qp_delta_enabled_flag
        bits.skip_golomb()
    bits.skip_golomb(2)  # the offsets of the chroma's quantizers
    bits.take(3)  # pps_slice_chroma_qp_offsets_present_flag to weighted_bipred_flag
    return bool(bits.take(1))  # transquant_bypass_enabled_flag
