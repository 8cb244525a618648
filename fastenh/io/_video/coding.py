"""How a source's video is coded: whether it is lossless, and how many bits it spends."""

from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from .._codecs.isobmff import av1, hevc
from .formats import side_data
from .ledger import Stock
from .survey import frames_of, open_video

_LOSSLESS_H264_PROFILE = "4:4:4"  # only the profiles with this in their names can bypass the quantizer
_FRAMES_TO_CHECK = 8  # a lossy encoder may spend all it has on a first frame


class Coding(NamedTuple):
    is_lossless: bool
    bits: int  # of all its packets
    seconds: float


def _has_no_quantizer(frame: Any) -> bool:
    parameters = side_data(frame).get("VIDEO_ENC_PARAMS")
    if parameters is None:
        return False
    return not parameters.qp_map().any() if parameters.nb_blocks else parameters.qp == 0


def _is_lossless(av: Any, reader: Any, video: Any) -> bool:
    decoder = video.codec_context
    codec = decoder.codec.canonical_name
    if codec in ("hevc", "av1"):
        packet = next(packet for packet in reader.demux(video) if packet.size)
        if codec == "av1":
            return av1.quantizer(bytes(packet)) == av1.LOSSLESS
        return hevc.is_lossless(decoder.extradata or bytes(packet))
    if codec == "vp9" or (codec == "h264" and _LOSSLESS_H264_PROFILE in (decoder.profile or "")):
        decoder.options = {"export_side_data": "venc_params"}
        return all(map(_has_no_quantizer, islice(frames_of(av, reader), _FRAMES_TO_CHECK)))
    if codec == "mjpeg":
        return decoder.profile == "Lossless"
    # A codec that can be either, such as JPEG-LS or JPEG 2000, does not say which it was.
    return codec != "h264" and (decoder.codec.lossless or not decoder.codec.lossy)


def read_coding(av: Any, path: Path, stock: Stock) -> Coding:
    """Many containers state no bit rate, so it comes from the packets."""
    with open_video(av, path) as reader:
        video = reader.streams.best("video")
        rate = video.average_rate or video.guessed_rate
        last_frame = float(1 / rate) if rate else 0
        return Coding(_is_lossless(av, reader, video), stock.bits, stock.span + last_frame)
